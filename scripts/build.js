// Builds dist/: the command, the library, and what both take from `#built/`. `--types` adds the declarations.
import fs from 'node:fs'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { gzipSync } from 'node:zlib'
import * as lightningcss from 'lightningcss'
import { ACCELERATORS, bundle, COMPACT, dist, FOR_NODE, inputs, PROGRAMS } from './bundle.js'
import { licenceNotices } from './licences.js'
import { root } from './setup.js'

/** The oldest that the page is built for, as major and minor versions. Televisions of 2022 have this Chromium. */
const BROWSERS = { chrome: [85, 0], safari: [14, 1], firefox: [115, 0] }

const FOR_BROWSERS = {
  target: Object.entries(BROWSERS).map(([name, version]) => name + version.join('.')),
  minify: true,
  write: false
}

/** What the worker that draws subtitles fetches from beside itself. */
const SUBTITLE_FILES = [
  'jassub/dist/wasm/jassub-worker.wasm',
  'jassub/dist/default.woff2',
  'libbitsub/pkg/libbitsub_bg.wasm'
]

/**
 * Writes the module `#built/<name>`. As a module, a file goes wherever a bundler takes the code that uses it.
 * @param {string} name
 * @param {unknown} value
 */
function writeBuilt(name, value) {
  fs.writeFileSync(path.join(dist, 'built', `${name}.js`), `export default ${JSON.stringify(value)}\n`)
}

async function buildPage() {
  const files = await bundle({
    entryPoints: { main: 'public/main.tsx', icon: 'public/icon.svg' },
    splitting: true,
    format: 'esm',
    jsx: 'automatic',
    jsxImportSource: 'preact',
    loader: { '.svg': 'copy', '.png': 'file', '.woff2': 'file' },
    ...FOR_BROWSERS
  })
  const entries = files.map(file => {
    const bytes = file.path.endsWith('.css') ? lowerStyles(file) : file.contents
    return [path.basename(file.path), Buffer.from(bytes).toString('latin1')]
  })
  writeBuilt('page', Object.fromEntries(entries))
}

/** These are ten times the size of the page, so they are a module of their own, which few films need. */
async function buildSubtitleWorker() {
  const [worker] = await bundle({
    entryPoints: ['public/player/drawn/worker/main.ts'],
    alias: { 'jassub-libass': 'jassub/dist/wasm/jassub-worker.js' },
    // Older browsers have no modules in workers.
    format: 'iife',
    define: { 'import.meta.url': 'self.location.href' },
    ...FOR_BROWSERS
  })
  const pack = (/** @type {Uint8Array | string} */ bytes) => gzipSync(bytes).toString('base64')
  const files = SUBTITLE_FILES.map(file => [
    path.basename(file),
    pack(fs.readFileSync(path.join(root, 'node_modules', file)))
  ])
  writeBuilt('subtitle-files', { 'subtitle-worker.js': pack(worker?.text ?? ''), ...Object.fromEntries(files) })
}

/**
 * esbuild lowers nesting, but leaves light-dark() and logical properties.
 * @param {import('esbuild').OutputFile} file
 */
function lowerStyles({ path: filename, contents: code }) {
  const targets = Object.entries(BROWSERS).map(([name, [major = 0, minor = 0]]) => [name, (major << 16) | (minor << 8)])
  return lightningcss.transform({ filename, code, minify: true, targets: Object.fromEntries(targets) }).code
}

/** @param {[name: string, entry: string]} program */
async function buildProgram([name, entry]) {
  const [file] = await bundle({ ...FOR_NODE, ...COMPACT, entryPoints: [entry], format: 'cjs', write: false })
  // Node runs such text as a script, and Deno as an ES module.
  const text = `(require => {${file?.text}})(process.getBuiltinModule('node:module').createRequire(process.execPath))`
  writeBuilt(name, { name, text })
}

/** With its packages inside, for its start-up time. */
async function buildCommand() {
  await bundle({
    ...FOR_NODE,
    ...COMPACT,
    entryPoints: { cli: 'src/cli/main.ts' },
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    external: ACCELERATORS,
    // Bundled CommonJS packages call `require` for Node's own modules, and ES modules have none.
    banner: {
      js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);"
    }
  })
  const script = path.join(dist, 'cli.js')
  const code = fs.readFileSync(script, 'utf8')
  if (!code.startsWith('#!')) fs.writeFileSync(script, `#!/usr/bin/env node\n${code}`)
  fs.chmodSync(script, 0o755)
}

/** With its packages outside, so that an app shares them and can update them. */
async function buildLibrary() {
  fs.copyFileSync(path.join(root, 'scripts/require-in-bundles.js'), path.join(dist, 'built/require.js'))
  await bundle({
    ...FOR_NODE,
    entryPoints: { index: 'src/index.ts' },
    chunkNames: 'library/[name]-[hash]',
    splitting: true,
    packages: 'external',
    external: ['#built/*'],
    banner: { js: "import { supplyRequire } from '#built/require'; supplyRequire();" }
  })
}

const { values: options } = parseArgs({ options: { types: { type: 'boolean' } } })

fs.rmSync(dist, { recursive: true, force: true })
fs.mkdirSync(path.join(dist, 'built'), { recursive: true })
fs.cpSync(path.join(root, 'assets'), path.join(dist, 'assets'), { recursive: true })
await Promise.all([buildLibrary(), buildPage(), buildSubtitleWorker(), ...Object.entries(PROGRAMS).map(buildProgram)])
await buildCommand()
fs.writeFileSync(path.join(dist, 'THIRD-PARTY-LICENCES.txt'), licenceNotices(inputs))
if (options.types) (await import('./declarations.js')).emitDeclarations()
