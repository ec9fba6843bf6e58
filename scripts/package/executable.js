// Makes the one file: a copy of Node, with playhead injected as its single executable application.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { root } from '../setup.js'
import { contents, installedAddons, loader } from './contents.js'
import { startWine, windowsAddons } from './windows.js'

const POSTJECT = path.join(root, 'node_modules/postject/dist/cli.js')
const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2'
const ADVICE = 'Use a build from nodejs.org: put it on the PATH, or name it with "npm run package -- --node FILE".'

/** What every Linux or macOS has. */
const SYSTEM_LIBRARIES = {
  linux: /(^|\/)(linux-(vdso|gate)|ld-[\w-]+|lib(c|m|dl|rt|pthread|atomic|gcc_s|stdc\+\+))\.so[^/]*$/,
  darwin: /^\/(usr\/lib|System)\//
}

const DESCRIBE = `JSON.stringify({
  version: process.version, platform: process.platform, arch: process.arch, execPath: process.execPath,
  built: process.config.variables, libraries: process.platform === 'win32' ? [] : process.report.getReport().sharedObjects
})`

/**
 * @typedef {object} NodeBuild
 * @property {string} version
 * @property {string} platform
 * @property {string} arch
 * @property {string} execPath
 * @property {Record<string, unknown>} built
 * @property {string[]} libraries
 */

/**
 * Throws unless a copy of this Node would run on a machine that has nothing else of it.
 * @param {string} node
 * @param {NodeBuild} build
 */
export function checkNode(node, { version, platform, execPath, built, libraries }) {
  const system = platform === 'darwin' ? SYSTEM_LIBRARIES.darwin : SYSTEM_LIBRARIES.linux
  const needed = libraries.filter(file => file !== execPath && !system.test(file)).map(file => path.basename(file))
  if (needed.length > 0 || built.node_shared) {
    throw new Error(`${node} cannot make a file that runs alone: it needs ${needed.join(', ') || 'libnode'}. ${ADVICE}`)
  }
  const [major = 0, minor = 0] = version.slice(1).split('.').map(Number)
  // Node 21 lacks process.getBuiltinModule, which came back in 22.3.
  const isRecent = major === 20 ? minor >= 20 : major * 100 + minor >= 2203
  if (!isRecent || !built.single_executable_application) {
    throw new Error(`${node} (${version}) cannot make a single executable of playhead. ${ADVICE}`)
  }
}

/**
 * Where Node's ZIP, its tarball and its Linux packages have it.
 * @param {string} node
 */
function nodeLicence(node) {
  const places = ['LICENSE', '../LICENSE', '../share/doc/nodejs/LICENSE', '../share/licenses/nodejs/LICENSE']
  const files = places.map(place => path.join(path.dirname(fs.realpathSync(node)), place)).filter(fs.existsSync)
  const text = files.map(file => fs.readFileSync(file, 'utf8')).find(text => text.startsWith('Node.js is licensed'))
  if (!text) throw new Error(`The executable has to carry Node's LICENSE, which is not beside ${node}. ${ADVICE}`)
  return text
}

/**
 * Even as a single executable, Node obeys NODE_OPTIONS, and `--env-file` anywhere among the arguments. Node 20 has no
 * switch for either, so their names are changed, in its table of strings, to ones that nobody gives.
 * @param {Buffer} binary
 */
function ignoreNodeOptions(binary) {
  for (const name of ['NODE_OPTIONS', '--env-file', '--env-file-if-exists']) {
    // Later copies are in V8's caches.
    const at = binary.indexOf(`\0${name}\0`)
    if (at >= 0) binary.write('\x01', at + 1 + name.search(/\w/))
  }
  return binary
}

/**
 * Node's signature would no longer match, and Windows trusts a broken signature less than none.
 * @param {Buffer} binary
 */
function withoutAuthenticode(binary) {
  // The entry for the certificate table, in a PE32+ header. The table is the end of the file.
  const entry = binary.readUInt32LE(0x3c) + 168
  const start = binary.readUInt32LE(entry)
  return start === 0 ? binary : binary.fill(0, entry, entry + 8).subarray(0, start)
}

/** A folder to work in, in which the target system's programs can be run. */
class BuildFolder {
  /**
   * @param {string} parent
   * @param {NodeJS.ProcessEnv} [wine] The variables of a Wine prefix, if the programs need one.
   */
  constructor(parent, wine) {
    this.wine = wine
    this.root = fs.mkdtempSync(path.join(wine ? path.join(wine.WINEPREFIX ?? '', 'drive_c') : parent, '.making-'))
  }

  /** @param {string} name */
  path(name) {
    return path.join(this.root, name)
  }

  /**
   * Gives all that the program printed.
   * @param {string} program
   * @param {string[]} args
   * @param {NodeJS.ProcessEnv} [variables]
   */
  attempt(program, args, variables) {
    // Node under Wine cannot use a pipe from Linux.
    const log = fs.openSync(this.path('log'), 'w')
    const env = { ...process.env, ...this.wine, NODE_OPTIONS: '', LD_PRELOAD: '', ...variables }
    const [command, all] = this.wine && program.endsWith('.exe') ? ['wine', [program, ...args]] : [program, args]
    const { status, error } = spawnSync(command, all, { cwd: this.root, env, stdio: ['ignore', log, log] })
    fs.closeSync(log)
    return { hasSucceeded: status === 0, printed: error?.message ?? fs.readFileSync(this.path('log'), 'utf8').trim() }
  }

  /** @param {Parameters<BuildFolder['attempt']>} commandLine */
  run(...commandLine) {
    const { hasSucceeded, printed } = this.attempt(...commandLine)
    if (!hasSucceeded) throw new Error(`${commandLine[0]} failed: ${printed}`)
    return printed
  }
}

/**
 * @param {BuildFolder} buildFolder
 * @param {string} node
 * @param {Map<string, string | Buffer>} files
 */
async function makeBlob(buildFolder, node, files) {
  /** @type {Record<string, string>} */
  const assets = {}
  for (const [index, [name, bytes]] of [...files].entries()) {
    assets[name] = String(index)
    if (name.endsWith('.js')) assets[name.replace(/js$/, 'cache')] = `${index}.cache`
    fs.writeFileSync(buildFolder.path(String(index)), bytes)
  }
  fs.writeFileSync(buildFolder.path('main.js'), await loader())
  const config = { main: 'main.js', output: 'blob', assets, useCodeCache: true, disableExperimentalSEAWarning: true }
  fs.writeFileSync(buildFolder.path('config.json'), JSON.stringify(config))
  fs.copyFileSync(path.join(import.meta.dirname, 'compile.js'), buildFolder.path('compile.mjs'))
  buildFolder.run(node, ['compile.mjs'])
  buildFolder.run(node, ['--experimental-sea-config', 'config.json'])
  return buildFolder.path('blob')
}

/**
 * @param {BuildFolder} buildFolder
 * @param {string} node
 * @param {string} file
 */
async function assemble(buildFolder, node, file) {
  // Wine sees only its own drive.
  const runnable = buildFolder.wine ? buildFolder.path('node.exe') : node
  if (buildFolder.wine) fs.copyFileSync(node, runnable)
  const printed = buildFolder.run(runnable, ['--print', DESCRIBE.replaceAll('\n', '')])
  // A warning may come first.
  const [description] = /^\{"version".*/m.exec(printed) ?? []
  if (!description) throw new Error(`${node} is not Node. ${ADVICE}`)
  /** @type {NodeBuild} */
  const build = JSON.parse(description)
  checkNode(node, build)
  const target = `${build.platform}-${build.arch}`
  if (target !== (buildFolder.wine ? 'win32-x64' : `${process.platform}-${process.arch}`)) {
    throw new Error(
      `${node} is for ${target}, whose native packages are not installed here. Package on such a machine.`
    )
  }
  const addons = buildFolder.wine ? windowsAddons() : installedAddons()
  const files = await contents(addons, `Node.js ${build.version}\n\n${nodeLicence(node)}`)
  const blob = await makeBlob(buildFolder, runnable, files)

  const binary = ignoreNodeOptions(fs.readFileSync(node))
  fs.writeFileSync(file, build.platform === 'win32' ? withoutAuthenticode(binary) : binary, { mode: 0o755 })
  if (build.platform === 'darwin') buildFolder.run('codesign', ['--remove-signature', file])
  const flags = ['--sentinel-fuse', FUSE, '--macho-segment-name', 'NODE_SEA']
  buildFolder.run(process.execPath, [POSTJECT, file, 'NODE_SEA_BLOB', blob, ...flags])
  if (build.platform === 'darwin') buildFolder.run('codesign', ['--sign', '-', file])

  buildFolder.run(file, ['--version'], { NODE_OPTIONS: '--no-such-option' })
  for (const name of Object.keys(addons)) {
    const { printed } = buildFolder.attempt(file, [name, ''], { PLAYHEAD_CHILD_PROGRAM: 'native-trial' })
    if (printed !== 'survived') throw new Error(`${name} does not work in the executable. ${printed}`)
  }
}

/**
 * Needs dist/ to be built. Gives the file's path; an earlier one is replaced only once the new one has run.
 * @param {string} node A node.exe is run under Wine, unless this is Windows.
 * @param {string} folder
 * @param {NodeJS.ProcessEnv} [winePrefix] The variables of a prefix to use, in place of a new one.
 */
export async function makeExecutable(node, folder, winePrefix) {
  if (!fs.existsSync(node)) throw new Error(`${node} does not exist.`)
  const isForWindows = /\.exe$/i.test(node)
  const name = isForWindows ? 'playhead.exe' : 'playhead'
  fs.mkdirSync(folder, { recursive: true })
  /** @type {(() => void)[]} */
  const cleanUps = []
  const removeLater = (/** @type {string} */ path) =>
    cleanUps.unshift(() => fs.rmSync(path, { recursive: true, force: true }))
  try {
    if (isForWindows && process.platform !== 'win32' && !winePrefix) {
      const home = fs.mkdtempSync(path.join(os.tmpdir(), 'playhead-wine-'))
      removeLater(home)
      const wine = startWine(home)
      cleanUps.unshift(wine.stop)
      winePrefix = wine.variables
    }
    const buildFolder = new BuildFolder(folder, winePrefix)
    removeLater(buildFolder.root)
    await assemble(buildFolder, node, buildFolder.path(name))
    // Wine's drive may be on another disk, and only a rename can replace a program that is running.
    const partial = path.join(folder, `.${name}.partial`)
    removeLater(partial)
    fs.copyFileSync(buildFolder.path(name), partial)
    fs.renameSync(partial, path.join(folder, name))
    return path.join(folder, name)
  } finally {
    for (const cleanUp of cleanUps) cleanUp()
  }
}
