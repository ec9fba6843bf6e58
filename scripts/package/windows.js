// What it takes to make the Windows executable on another system: Windows' own Node and native code, and Wine.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { attempt, root } from '../setup.js'

const NODE_VERSION = '20.20'
const WEBRTC = '@node-datachannel/win32-x64-msvc'

/** @param {string} file */
const readJson = file => JSON.parse(fs.readFileSync(file, 'utf8'))

/**
 * A folder that is filled once, and kept only if that succeeds.
 * @param {string} name
 * @param {(folder: string) => void} fill Must create the folder.
 */
function fetched(name, fill) {
  const folder = path.join(root, 'node_modules/.cache/playhead', name)
  if (fs.existsSync(folder)) return folder
  fs.mkdirSync(path.dirname(folder), { recursive: true })
  const scratch = fs.mkdtempSync(`${folder}-`)
  try {
    fill(path.join(scratch, name))
    if (!fs.existsSync(folder)) fs.renameSync(path.join(scratch, name), folder)
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true })
  }
  return folder
}

/** A node.exe with its LICENSE beside it, as in Node's own ZIP. */
export function windowsNode() {
  if (process.env.WINDOWS_NODE) return path.resolve(process.env.WINDOWS_NODE)
  const folder = fetched(`node-${NODE_VERSION}-win-x64`, target => {
    console.error('Fetching Node for Windows…')
    const source = ['--platform', 'win-64', '--override-channels', '--channel', 'conda-forge', `nodejs=${NODE_VERSION}`]
    if (!attempt(['micromamba', 'create', '--yes', '--quiet', '--prefix', target, ...source])) {
      throw new Error('Node for Windows could not be fetched. Install micromamba, or set WINDOWS_NODE to a node.exe.')
    }
    const records = path.join(target, 'conda-meta')
    const record = fs.readdirSync(records).find(name => name.startsWith('nodejs-')) ?? ''
    const unpacked = readJson(path.join(records, record)).extracted_package_dir
    fs.copyFileSync(path.join(unpacked, 'info/licenses/LICENSE'), path.join(target, 'LICENSE'))
  })
  return path.join(folder, 'node.exe')
}

/** The binary of each native package that is used on Windows. koffi is used only on Linux. */
export function windowsAddons() {
  const { version } = readJson(path.join(root, 'package-lock.json')).packages[`node_modules/${WEBRTC}`]
  const folder = fetched(`node-datachannel-${version}-win-x64`, target => {
    console.error('Fetching WebRTC for Windows…')
    // Without --force, npm refuses a package that is for another system.
    const flags = ['--force', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error']
    if (!attempt(['npm', 'install', '--prefix', target, ...flags, `${WEBRTC}@${version}`])) {
      throw new Error(`${WEBRTC} could not be fetched. Mend what npm reports above, and try again.`)
    }
  })
  return {
    'utp-native': path.join(root, 'node_modules/utp-native/prebuilds/win32-x64/node.napi.node'),
    'node-datachannel': path.join(folder, 'node_modules', WEBRTC, 'node_datachannel.node')
  }
}

/**
 * Sets up Windows 10 in a new Wine prefix, in the folder `home`. Gives the variables that select it, and what ends it.
 * @param {string} home
 */
export function startWine(home) {
  const variables = {
    WINEPREFIX: path.join(home, 'prefix'),
    WINEDEBUG: '-all',
    // With the first two turned off, Wine does not download Mono and Gecko. The third writes to the desktop's menus.
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
    // Wine links Documents and Downloads to the home folder, and keeps its socket in the temporary one.
    HOME: home,
    TMPDIR: home,
    NODE_EXTRA_CA_CERTS: '',
    DISPLAY: '',
    WAYLAND_DISPLAY: '',
    // Wine reads names on disk in the locale's encoding.
    LC_ALL: 'C.UTF-8'
  }
  const succeeds = (/** @type {string} */ command, /** @type {string[]} */ ...args) =>
    spawnSync(command, args, { env: { ...process.env, ...variables }, stdio: 'ignore' }).status === 0
  // Both act on this prefix alone.
  const stop = () => ['--kill', '--wait'].forEach(flag => succeeds('wineserver', flag))

  fs.mkdirSync(variables.WINEPREFIX)
  // The server stays a minute after its last program, so it is not started for each, and ends if this is killed.
  if (!succeeds('wineserver', '-p60') || !succeeds('wine', 'winecfg', '-v', 'win10')) {
    stop()
    throw new Error('Wine could not set up a prefix. Install Wine, and check that "wine winecfg" runs.')
  }
  // Drive Z: is all of Linux, /proc included.
  fs.rmSync(path.join(variables.WINEPREFIX, 'dosdevices/z:'))
  return { variables, stop }
}
