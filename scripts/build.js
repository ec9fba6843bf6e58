// Builds dist/: the command, the library, the page and the assets. `--types` adds the declarations.
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { parseArgs } from 'node:util'
import * as esbuild from 'esbuild'
import { licenceNotices } from './licences.js'

const root = path.resolve(import.meta.dirname, '..')
const dist = path.join(root, 'dist')

/** Native code cannot be bundled. The last two are accelerators that `ws` tries to load and does without. */
const NATIVE_PACKAGES = ['utp-native', 'koffi', 'node-datachannel', 'bufferutil', 'utf-8-validate']

/** Bundled CommonJS packages call `require` for Node's own modules, and ES modules have none. */
const REQUIRE_SHIM =
  "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);"

/**
 * Like an alias, but the stand-in itself still gets the real package.
 * @param {RegExp} filter
 * @param {string} file
 * @returns {esbuild.Plugin}
 */
function standIn(filter, file) {
  return {
    name: 'stand-in',
    setup: build => build.onResolve({ filter }, ({ importer }) => (importer === file ? undefined : { path: file }))
  }
}

function bundleProgram() {
  return esbuild.build({
    absWorkingDir: root,
    entryPoints: {
      cli: 'src/cli/main.ts',
      index: 'src/index.ts',
      getaddrinfo: 'src/net/getaddrinfo.ts',
      'port-mapping': 'src/net/port-mapping/worker.ts'
    },
    outdir: dist,
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.20',
    external: NATIVE_PACKAGES,
    alias: { 'body-parser': './scripts/no-body-parser.cjs', 'cross-fetch-ponyfill': './scripts/no-fetch.js' },
    plugins: [standIn(/^mime-types$/, path.join(root, 'scripts/lazy-mime-types.cjs'))],
    banner: { js: REQUIRE_SHIM },
    // Node 20 parses all it loads at every start. Without comments there is less of it, and all in ASCII, which
    // V8 holds in half the space. Names stay and lines are short, so that a stack trace can still be read.
    minifyWhitespace: true,
    legalComments: 'none',
    lineLimit: 160,
    metafile: true
  })
}

function bundlePage() {
  return esbuild.build({
    absWorkingDir: root,
    entryPoints: { main: 'public/main.tsx' },
    outdir: path.join(dist, 'public'),
    bundle: true,
    splitting: true,
    format: 'esm',
    target: 'es2022',
    jsx: 'automatic',
    jsxImportSource: 'preact',
    loader: { '.svg': 'file', '.png': 'file', '.woff2': 'file' },
    minify: true,
    legalComments: 'none',
    metafile: true
  })
}

/**
 * Copies whatever in a folder is not source code.
 * @param {string} name
 */
function copyStaticFiles(name) {
  const folder = path.join(root, name)
  for (const file of fs.readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    const source = path.join(folder, file)
    if (/(\.tsx?|\.css|tsconfig\.json)$/.test(file) || !fs.statSync(source).isFile()) continue
    fs.cpSync(source, path.join(dist, name, file))
  }
}

/** @param {string} script */
function makeExecutable(script) {
  const code = fs.readFileSync(script, 'utf8')
  if (!code.startsWith('#!')) fs.writeFileSync(script, `#!/usr/bin/env node\n${code}`)
  fs.chmodSync(script, 0o755)
}

function emitDeclarations() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  execFileSync(process.execPath, [tsc, '-p', path.join(root, 'scripts/tsconfig.types.json')], { stdio: [0, 2, 2] })
}

const { values: options } = parseArgs({ options: { types: { type: 'boolean' } } })

fs.rmSync(dist, { recursive: true, force: true })
fs.mkdirSync(dist)
copyStaticFiles('public')
copyStaticFiles('assets')
// esbuild has printed its errors by now, and a stack would only bury them.
const bundles = await Promise.all([bundleProgram(), bundlePage()]).catch(() => process.exit(1))
makeExecutable(path.join(dist, 'cli.js'))
const inputs = bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs).map(file => path.resolve(root, file)))
fs.writeFileSync(path.join(dist, 'THIRD-PARTY-LICENCES.txt'), licenceNotices(inputs))
if (options.types) emitDeclarations()
