import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import ts from 'typescript-eslint'

/** Imports point one way. Each folder may import itself, `common`, and the folders named here. */
const LAYERS = {
  common: [],
  metainfo: [],
  scheduler: ['metainfo'],
  swarm: ['metainfo'],
  storage: ['metainfo'],
  engine: ['scheduler', 'swarm', 'storage', 'metainfo'],
  media: [],
  http: ['media', 'engine'],
  cli: ['http', 'media', 'engine']
}

const WEBTORRENT_PACKAGES = {
  regex: '^(bittorrent-|ut_|utp-native|node-datachannel|@thaunknown/|@silentbot1/)',
  message: "Only src/swarm imports webtorrent's packages."
}
const ENGINE_INTERNALS = {
  regex: '\\.\\./engine/(?!index\\.js$)',
  message: 'Use the public API, engine/index.js, and nothing behind it.'
}
const INPUT_AND_OUTPUT = { regex: '^node:', message: 'The scheduler does no I/O.' }

const layerRules = Object.entries(LAYERS).map(([folder, allowed]) => {
  const forbidden = Object.keys(LAYERS).filter(other => ![folder, 'common', ...allowed].includes(other))
  const patterns = [
    { regex: `\\.\\./(${forbidden.join('|')})/`, message: `src/${folder} may not import that folder.` },
    ...(folder === 'swarm' ? [] : [WEBTORRENT_PACKAGES]),
    ...(folder === 'engine' ? [] : [ENGINE_INTERNALS]),
    ...(folder === 'scheduler' ? [INPUT_AND_OUTPUT] : [])
  ]
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } }
})

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  ts.configs.strict,
  // tsc knows the globals of each folder.
  { rules: { 'no-undef': 'off', eqeqeq: 'error' } },
  {
    files: ['{src,public,bench}/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/consistent-type-assertions': ['error', { assertionStyle: 'never' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true }
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }]
    }
  },
  layerRules,
  {
    files: ['src/scheduler/**'],
    rules: { 'no-restricted-globals': ['error', 'setTimeout', 'setInterval', 'setImmediate', 'performance', 'Date'] }
  }
)
