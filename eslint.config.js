import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import ts from 'typescript-eslint'
import { noImportCycles } from './scripts/no-import-cycles.js'

/** Imports point one way. Each folder may import itself, `common`, and the folders named here. */
const LAYERS = {
  common: [],
  net: [],
  metainfo: ['net'],
  scheduler: ['metainfo'],
  swarm: ['metainfo', 'net'],
  storage: ['metainfo'],
  engine: ['scheduler', 'swarm', 'storage', 'metainfo', 'net'],
  media: [],
  playback: ['media', 'engine'],
  http: ['playback', 'media', 'engine', 'net'],
  dlna: ['http', 'playback', 'media', 'engine', 'net'],
  cli: ['dlna', 'http', 'playback', 'media', 'engine', 'net']
}

const WEBTORRENT_PACKAGES = {
  regex: '^bittorrent-',
  message: "Only src/swarm imports webtorrent's packages."
}
const ONE_WAY_OUT = 'Only src/net opens a socket to the outside or looks up a name.'
const SOCKETS = [
  {
    regex:
      '^((node:)?(dns|dgram|tls|https|http2)(/|$)|ws$|undici|socks|utp-native|node-datachannel|koffi|@silentbot1/)',
    allowTypeImports: true,
    message: ONE_WAY_OUT
  },
  {
    regex: '^(node:)?(net|http)$',
    // The local servers listen, and do not dial.
    allowImportNames: ['isIP', 'isIPv4', 'isIPv6', 'BlockList', 'createServer'],
    allowTypeImports: true,
    message: ONE_WAY_OUT
  }
]
const ENGINE_INTERNALS = {
  regex: '\\.\\./engine/(?!index\\.js$)',
  message: 'Use the public API, engine/index.js, and nothing behind it.'
}
const SCHEDULER_INTERNALS = {
  regex: '\\.\\./scheduler/(?!index\\.js$)',
  message: "Use the scheduler's interface, scheduler/index.js, and nothing behind it."
}
const INPUT_AND_OUTPUT = { regex: '^node:', message: 'The scheduler does no I/O.' }

const layerRules = Object.entries(LAYERS).map(([folder, allowed]) => {
  const forbidden = Object.keys(LAYERS).filter(other => ![folder, 'common', ...allowed].includes(other))
  const patterns = [
    { regex: `\\.\\./(${forbidden.join('|')})/`, message: `src/${folder} may not import that folder.` },
    ...(folder === 'swarm' ? [] : [WEBTORRENT_PACKAGES]),
    ...(folder === 'net' ? [] : SOCKETS),
    ...(folder === 'engine' ? [] : [ENGINE_INTERNALS]),
    ...(folder === 'scheduler' ? [INPUT_AND_OUTPUT] : [SCHEDULER_INTERNALS])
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
    plugins: { local: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'local/no-import-cycles': 'error',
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
    files: ['src/**'],
    ignores: ['src/net/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['fetch', 'WebSocket', 'EventSource'].map(name => ({ name, message: ONE_WAY_OUT }))
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'ImportExpression[source.value=/^((node:)?(dns|dgram|tls|net|http[s2]?)\\b|ws$|utp-native|node-datachannel|koffi)/]',
          message: ONE_WAY_OUT
        }
      ]
    }
  },
  {
    files: ['src/scheduler/**'],
    rules: {
      'no-restricted-globals': ['error', 'setTimeout', 'setInterval', 'setImmediate', 'performance', 'Date', 'fetch']
    }
  }
)
