import { isBuiltin } from 'node:module'
import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import ts from 'typescript-eslint'
import { noImportCycles, restrictImports } from './scripts/import-rules.js'

/** Imports point one way. Each folder may import itself, `common`, and the folders named here. */
const LAYERS = {
  common: [],
  executable: [],
  net: [],
  settings: ['net'],
  metainfo: ['net'],
  scheduler: ['metainfo'],
  swarm: ['metainfo', 'net'],
  storage: ['metainfo'],
  engine: ['scheduler', 'swarm', 'storage', 'metainfo', 'settings', 'net'],
  'other-clients': ['storage', 'metainfo'],
  media: [],
  playback: ['media', 'engine'],
  app: ['playback', 'media', 'engine', 'settings', 'net'],
  http: ['app', 'playback', 'media', 'engine', 'settings', 'net'],
  adapters: ['http', 'app', 'playback', 'media', 'engine', 'settings', 'net'],
  cli: ['other-clients', 'adapters', 'http', 'app', 'playback', 'media', 'engine', 'settings', 'net']
}

/** Other folders import only the `index.ts` of these. */
const SEALED = ['engine', 'scheduler']

const ONE_WAY_OUT = 'Only src/net opens a socket to the outside or looks up a name.'
const SOCKETS = /^((node:)?(net|dns|dgram|tls|http[s2]?)|ws|undici|socks|utp-native|node-datachannel|koffi)(\/|$)/
/** What any folder may take from `net` and `http`. The local servers listen, and do not dial. */
const LISTENING = ['isIP', 'isIPv4', 'isIPv6', 'BlockList', 'createServer']

/** A file at the top of src/ is an entry point, which may import any folder, and which no folder imports. */
function objectionToFile({ from, to }) {
  const [layer, part] = from.split('/').slice(1, -1)
  const [toLayer, toPart] = to.split('/').slice(1, -1)
  if (layer !== undefined && !(layer in LAYERS)) return `Give src/${layer} its place among the layers.`
  if (layer !== undefined && ![layer, 'common', ...LAYERS[layer]].includes(toLayer)) {
    return `src/${layer} may not import ${toLayer ? `src/${toLayer}` : 'an entry point'}.`
  }
  if (layer === 'adapters' && toLayer === layer && part && toPart !== part) return 'An adapter never imports another.'
  if (toLayer !== layer && SEALED.includes(toLayer) && to !== `src/${toLayer}/index.js`) {
    return `Use the interface, ${toLayer}/index.js, and nothing behind it.`
  }
}

function objectionToModule({ from, to, values }) {
  const [, layer] = from.split('/')
  if (layer === 'scheduler' && isBuiltin(to)) return 'The scheduler does no I/O.'
  if (/^(node:)?os$/.test(to) && values.includes('homedir') && from !== 'src/common/user-folders.ts')
    return 'It throws for a user who has no home; use homeFolder().'
  const allowed = /^(node:)?(net|http)$/.test(to) ? LISTENING : []
  if (layer !== 'net' && SOCKETS.test(to) && values.some(name => !allowed.includes(name))) return ONE_WAY_OUT
}

const local = {
  rules: {
    'no-import-cycles': noImportCycles,
    'import-layers': restrictImports(import.meta.dirname, found =>
      found.to.startsWith('src/') ? objectionToFile(found) : objectionToModule(found)
    )
  }
}

export default defineConfig(
  { ignores: ['dist', 'release'] },
  js.configs.recommended,
  ts.configs.strict,
  // tsc knows the globals of each folder.
  { rules: { 'no-undef': 'off', eqeqeq: 'error' } },
  {
    files: ['{src,public,bench}/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local },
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
  { files: ['src/**/*.ts'], rules: { 'local/import-layers': 'error' } },
  {
    files: ['src/**'],
    ignores: ['src/net/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['fetch', 'WebSocket', 'EventSource'].map(name => ({ name, message: ONE_WAY_OUT }))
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
