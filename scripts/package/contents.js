// What is packed into the executable, under the names by which src/executable/main.ts loads it.
import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { ACCELERATORS, bundle, COMPACT, dist, FOR_NODE, inputs, PROGRAMS } from '../bundle.js'
import { licenceNotices } from '../licences.js'
import { root } from '../setup.js'

const require = createRequire(import.meta.url)

/** For each native package, its file that looks for the binary on the disk, and the code that takes its place. */
const FINDERS = {
  'utp-native': { file: /utp-native.lib.binding\.js$/, code: 'module.exports = BINARY' },
  'node-datachannel': { file: /lib.node-datachannel\.cjs$/, code: 'exports.default = BINARY' },
  koffi: { file: /koffi.src.static\.cjs$/, code: 'exports.loadStatic = () => BINARY' }
}

/** These are large and seldom needed, so they are kept out of the command's script, all of which is read at each start. */
const SEPARATE_DATA = ['#built/page', '#built/subtitle-files']
const SEPARATE_PACKAGES = ['sql.js/dist/sql-wasm-inline.js', 'iconv-lite']

/** @satisfies {import('esbuild').BuildOptions} */
const SCRIPT = { ...FOR_NODE, ...COMPACT, format: 'cjs', write: false }

/**
 * As a function of its module and the executable's contents.
 * @param {string | undefined} code
 */
function wrap(code) {
  const scope = 'const { exports } = module, { require } = PLAYHEAD_PACKED, __filename = process.execPath;'
  return `(function (module, PLAYHEAD_PACKED) { 'use strict'; ${scope} return (() => {${code}\n})() })`
}

/**
 * @param {string} entry
 * @param {import('esbuild').BuildOptions} [options]
 */
async function script(entry, options) {
  const [file] = await bundle({
    ...SCRIPT,
    entryPoints: [entry],
    // A script that comes from a code cache cannot use import().
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__filename' },
    ...options
  })
  return wrap(file?.text)
}

/**
 * @param {string} name
 * @param {{ file: RegExp, code: string }} finder
 */
function nativeScript(name, { file, code }) {
  const contents = code.replace('BINARY', `PLAYHEAD_PACKED.require('${name}.node')`)
  const setup = (/** @type {import('esbuild').PluginBuild} */ build) =>
    build.onLoad({ filter: file }, () => ({ contents }))
  return script(require.resolve(name), { plugins: [{ name, setup }] })
}

/** The binary that each native package loads on this machine. koffi is used only on Linux. */
export function installedAddons() {
  const names = Object.keys(FINDERS).filter(name => name !== 'koffi' || process.platform === 'linux')
  const binaryOf = (/** @type {string} */ name) => {
    try {
      require(name)
    } catch (error) {
      const [reason] = String(error).split('\n')
      throw new Error(`${name} cannot be loaded (${reason}). Run "npm ci" with a C++ compiler at hand.`, {
        cause: error
      })
    }
    return (
      Object.keys(require.cache).find(file => file.endsWith('.node') && path.relative(root, file).includes(name)) ?? ''
    )
  }
  return Object.fromEntries(names.map(name => [name, binaryOf(name)]))
}

/** The script that Node itself starts. */
export async function loader() {
  const [file] = await bundle({ ...SCRIPT, entryPoints: ['src/executable/main.ts'] })
  return file?.text ?? ''
}

/**
 * Needs dist/ to be built. A name that ends in `.js` is a script.
 * @param {Record<string, string>} addons The binary of each native package.
 * @param {string} nodeNotice
 */
export async function contents(addons, nodeNotice) {
  /** @type {Map<string, string | Buffer>} */
  const files = new Map()
  const external = [...ACCELERATORS, ...SEPARATE_DATA, ...SEPARATE_PACKAGES]
  files.set('cli.js', await script('src/cli/main.ts', { external }))
  for (const [name, entry] of Object.entries(PROGRAMS)) files.set(`programs/${name}.js`, await script(entry))
  for (const name of SEPARATE_PACKAGES) files.set(`${name}.js`, await script(require.resolve(name)))
  for (const name of SEPARATE_DATA) {
    const { default: value } = await import(pathToFileURL(require.resolve(name)).href)
    files.set(`${name}.js`, wrap(`module.exports = ${JSON.stringify(value)}`))
  }
  for (const [name, finder] of Object.entries(FINDERS)) {
    const binary = addons[name]
    if (binary === undefined) continue
    files.set(`${name}.js`, await nativeScript(name, finder))
    files.set(`${name}.node`, fs.readFileSync(binary))
  }

  for (const name of fs.readdirSync(path.join(dist, 'assets'))) {
    files.set(`assets/${name}`, fs.readFileSync(path.join(dist, 'assets', name)))
  }
  files.set('LICENSE', fs.readFileSync(path.join(root, 'LICENSE')))
  const built = fs.readFileSync(path.join(dist, 'THIRD-PARTY-LICENCES.txt'), 'utf8')
  files.set('THIRD-PARTY-LICENCES.txt', licenceNotices(inputs, [built, nodeNotice]))
  return files
}
