// Transmission, rtorrent and aria2, each with one torrent, and with no DHT, local discovery or port mapping.
// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { type Bencodable, bencode } from './bencode.js'
import { freePort, LOOPBACK } from './ports.js'
import { Program } from './program.js'
import { homeEnv, tempDir } from './temp.js'
import type { TestTorrent } from './torrents.js'
import { until } from './until.js'

export type OtherClientName = keyof typeof COMMANDS

export interface OtherClientOptions {
  /** `seed` is told that its copy is whole, and does not hash it. The others download, from a .torrent or a magnet link. */
  start: 'seed' | 'file' | 'magnet'
  /** The folder that holds the torrent's `name`. The default is a new copy for a seed, and otherwise an empty folder. */
  dir?: string
  /** The IPv4 address that it listens on and dials from. */
  host?: string
  port?: number
  /** Bytes a second. */
  uploadLimit?: number
  /** RC4 for the whole stream. Otherwise it takes either kind of handshake. */
  requireEncryption?: boolean
  /** False turns it off in Transmission. The others have none. */
  utp?: boolean
  tracker?: string
  /** Starts a command, for example in another network namespace. */
  launch?: (...command: string[]) => Program
}

export interface OtherClient {
  program: Program
  address: string
  dir: string
}

/** The options with their defaults, and the folder for the program's own state. */
type Setup = OtherClientOptions & { torrent: TestTorrent; dir: string; host: string; port: number; home: string }

const COMMANDS = { transmission, rtorrent, aria2 }

/** Resolves once it listens. */
export async function startOtherClient(
  name: OtherClientName,
  torrent: TestTorrent,
  options: OtherClientOptions
): Promise<OtherClient> {
  const { start, host = LOOPBACK, port = await freePort() } = options
  const { launch = (command, ...args) => new Program(command, args) } = options
  const dir = options.dir ?? (start === 'seed' ? await torrent.onDisk() : tempDir())
  const home = tempDir()
  const variables = Object.entries(homeEnv(home)).map(pair => pair.join('='))
  const program = launch('env', ...variables, ...COMMANDS[name]({ ...options, torrent, dir, host, port, home }))
  await until(() => isListening(program, host, port), { what: `${name} to listen` })
  return { program, address: `${host}:${port}`, dir }
}

function transmission(setup: Setup): string[] {
  const { torrent, start, dir, host, port, home, uploadLimit, requireEncryption, tracker } = setup
  const { infoHash } = torrent
  const trackers = tracker === undefined ? [] : [tracker]
  const savedMagnet = {
    'announce-list': trackers.map(url => [url]),
    'magnet-info': { info_hash: Buffer.from(infoHash, 'hex'), 'display-name': torrent.name }
  }
  const whole = { blocks: 'all', have: 'all', 'time-checked': filesOf(setup).map(() => Math.ceil(Date.now() / 1000)) }
  const settings = {
    'bind-address-ipv4': host,
    'bind-address-ipv6': '::1',
    'peer-port': port,
    'download-dir': dir,
    'rpc-enabled': false,
    'dht-enabled': false,
    'utp-enabled': setup.utp,
    'lpd-enabled': false,
    'port-forwarding-enabled': false,
    'speed-limit-up': Math.round((uploadLimit ?? 0) / 1000),
    'speed-limit-up-enabled': uploadLimit !== undefined,
    encryption: requireEncryption ? 2 : 0
  }
  const saved = start === 'magnet' ? bencode(savedMagnet) : torrent.torrentFile({ trackers })
  const resume = { destination: dir, paused: 0, progress: start === 'seed' ? whole : undefined }
  write(home, `torrents/${infoHash}.torrent`, saved)
  write(home, `resume/${infoHash}.resume`, bencode(resume))
  write(home, 'settings.json', JSON.stringify(settings))
  return ['transmission-daemon', '--foreground', '--config-dir', home]
}

function rtorrent(setup: Setup): string[] {
  // With its DHT off, it refuses a torrent that has no tracker.
  const { torrent, start, dir, host, port, home, uploadLimit = 0, tracker = `http://${LOOPBACK}:1/` } = setup
  const settings = {
    'system.daemon': true,
    'session.path': home,
    'directory.default': dir,
    'network.bind_address': host,
    'network.port_range': `${port}-${port}`,
    'network.port_random': 'no',
    'dht.mode': 'disable',
    'protocol.encryption': setup.requireEncryption ? 'allow_incoming,require,require_RC4' : 'allow_incoming',
    'throttle.global_up.max_rate': Math.round(uploadLimit)
  }
  const lines = Object.entries(settings).map(([key, value]) => `${key}.set = ${String(value)}\n`)
  const command = ['rtorrent', '-n', '-o', `import=${write(home, 'rc', lines.join(''))}`]
  const trackers = [tracker]
  if (start === 'magnet') return [...command, torrent.magnet({ trackers })]
  if (start === 'file') return [...command, torrent.torrentPath({ trackers })]

  const files = filesOf(setup).map(file => ({ priority: 1, mtime: Math.floor(fs.statSync(file).mtimeMs / 1000) }))
  const resume: Bencodable = { libtorrent_resume: { bitfield: torrent.pieceCount, files } }
  const resumed = Buffer.concat([torrent.torrentFile({ trackers }).subarray(0, -1), bencode(resume).subarray(1)])
  return [...command, write(home, 'resumed/seed.torrent', resumed)]
}

function aria2({ torrent, start, dir, host, port, uploadLimit = 0, requireEncryption, tracker }: Setup): string[] {
  const trackers = tracker === undefined ? [] : [tracker]
  return [
    'aria2c',
    '--no-conf',
    '--quiet',
    `--dir=${dir}`,
    `--interface=${host}`,
    `--listen-port=${port}`,
    '--disable-ipv6',
    '--enable-dht=false',
    '--bt-enable-lpd=false',
    '--file-allocation=none',
    '--auto-save-interval=0',
    '--seed-ratio=0',
    `--max-upload-limit=${Math.round(uploadLimit)}`,
    `--bt-seed-unverified=${String(start === 'seed')}`,
    `--bt-force-encryption=${String(requireEncryption ?? false)}`,
    start === 'magnet' ? torrent.magnet({ trackers }) : torrent.torrentPath({ trackers })
  ]
}

/** The files of a seed's copy. A torrent of several must list them in the order of their paths. */
function filesOf({ start, dir, torrent }: Setup): string[] {
  if (start !== 'seed') return []
  const root = path.join(dir, torrent.name)
  if (fs.statSync(root).isFile()) return [root]
  const entries = fs.readdirSync(root, { recursive: true, withFileTypes: true })
  return entries.flatMap(entry => (entry.isFile() ? path.join(entry.parentPath, entry.name) : [])).sort()
}

function write(home: string, name: string, content: string | Buffer): string {
  const file = path.join(home, name)
  fs.mkdirSync(path.dirname(file), { recursive: true })
  fs.writeFileSync(file, content)
  return file
}

/** Reads the table of the program's own namespace. A trial connection would count against our address. */
function isListening({ child, hasExited, stdout, stderr }: Program, host: string, port: number): boolean {
  if (hasExited) throw new Error(`${child.spawnargs.join(' ')} ended:\n${stderr}${stdout}`)
  const hex = (bytes: number[]): string => Buffer.from(bytes).toString('hex').toUpperCase()
  const local = `${hex(host.split('.').map(Number).reverse())}:${hex([port >> 8, port & 0xff])}`
  // rtorrent puts its IPv4 address on an IPv6 socket where it can.
  const tables = ['tcp', 'tcp6'].map(name => `/proc/${String(child.pid)}/net/${name}`).filter(fs.existsSync)
  return tables.some(table => new RegExp(`${local} 0+:0000 0A`).test(fs.readFileSync(table, 'latin1')))
}
