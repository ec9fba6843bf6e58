// Every setting, once. An entry gives the flag and its help, the config key, the variable, the library's option with its
// type and its check, the API's schema and the rows of the manual. Its key is its name in the library and the API, and
// the comment above it is what an editor and the manual show for that option.
//
// The table lies below the engine, and not in app/, because the engine's own options come from it.
import * as kind from '../common/kinds.js'
import { schedule } from '../common/schedule.js'
import type { FormField } from '../common/setting-form.js'
import { order, readAhead } from '../common/settings.js'
import { GiB, KiB } from '../common/units.js'
import { ROUTE_KINDS } from '../net/route.js'
import { type Entry, type Flag, list, type Taker, toggle, value } from './entry.js'

const CLIENT = { of: 'client' } as const
const TORRENT = { of: 'torrent' } as const
const SERVER = { of: 'server' } as const
const LISTEN = { of: 'listen' } as const
const LIMIT = { default: Infinity } as const
const SEEDING = { section: 'Seeding', atZero: '0 stops a torrent as soon as it is complete.' } as const
const DOWN = { input: 'rate', atZero: '0 stops all downloading, films included.' } as const
const UP = { input: 'rate', atZero: '0 stops all uploading.' } as const
/** Someone who has named a proxy in the config file means it for every command. */
const ROUTE = { of: 'client', everyCommand: true } as const
const LANGUAGES = { of: 'server', everyCommand: true } as const

/** Bytes a second, over all torrents. Infinity is no limit. */
export interface Limits {
  download: number
  upload: number
}

function lenient<Released extends Entry>(entry: Released): Released {
  return { ...entry, kind: { ...entry.kind, isLenient: true } }
}

const fetching = {
  /** For pieces with no near deadline. `strict` starts a piece only when the last is verified. */
  order: value('--order <order>', 'for pieces with no deadline: rarest (default), sequential or strict', order, {
    ...TORRENT,
    default: 'rarest'
  }),
  /** How far ahead of its readers to fetch, unless they say otherwise. */
  readAhead: value('--read-ahead <amount>', 'how far ahead of a player: 30s, 64MiB (default: 60s)', readAhead, {
    ...TORRENT,
    default: { seconds: 60 }
  }),
  /** Fetches only what readers and deadlines ask for. */
  onlyAhead: toggle('--only-ahead', 'fetch the read-ahead and nothing else, for metered lines', TORRENT)
}

const storage = {
  /** Where files go. The default is the system's cache folder, pruned oldest first to `cacheSize`. */
  dir: value('--dir <folder>', 'where the files are kept', kind.path, { ...CLIENT, aliases: ['-f, --path <folder>'] }),
  /** Where metadata, resume state and DHT nodes go. The default is the system's state folder. */
  stateDir: value('--state-dir <folder>', 'where metadata and resume state are kept', kind.path, CLIENT),
  /** Downloads pause while fewer bytes than this are free on their disk, and go on when there is room. */
  minFreeSpace: value('--min-free-space <size>', 'pause downloads below this much free space', kind.size('0'), {
    ...CLIENT,
    changeable: { section: 'Disks', label: 'Free space', input: 'floor' },
    default: 0
  })
}

const window = {
  /** The cache folder is pruned to this many bytes, sparing torrents in use and the last one opened. */
  cacheSize: value('--cache-size <size>', 'prune the cache to this size (default: 20G)', kind.size('0'), {
    ...CLIENT,
    everyCommand: true,
    default: 20 * GiB
  }),
  /** Keeps only a moving window of this many bytes for each torrent, and implies `onlyAhead`. */
  maxStorage: value(
    '--max-storage <size>',
    'keep only a moving window of this size, such as 256MiB',
    kind.size('1MiB'),
    CLIENT
  ),
  /** Keeps pieces in memory, not on disk. */
  memory: toggle('--memory', 'keep pieces in memory, not on disk', CLIENT)
}

const network = {
  /** All traffic goes through it, and what cannot is turned off. */
  proxy: value(
    '--proxy <url>',
    'send everything through socks5://[user:password@]host:port or http://…',
    ROUTE_KINDS.proxy,
    ROUTE
  ),
  /** All traffic leaves by it, as by a VPN, and waits while it is down. */
  interface: value(
    '--interface <name>',
    "send everything by this interface, such as a VPN's",
    ROUTE_KINDS.interface,
    ROUTE
  ),
  /** The name server to ask in place of the system's. */
  dns: value('--dns <address>', "the name server to ask (default: the system's)", ROUTE_KINDS.dns, ROUTE),
  /** Peers to connect to, besides those that the link names. */
  peers: list('-e, --peer <host:port>', 'connect to this peer', kind.hostAndPort, TORRENT),
  /** The port that peers connect to. The default is any free one, which `remember` keeps. */
  peerPort: value(
    '-x, --peer-port <port>',
    'the port that peers connect to (default: any; serve keeps it)',
    kind.port,
    { ...CLIENT, changeable: { section: 'Network', label: 'Peer port', input: 'port' }, default: 0 }
  ),
  /** The address that peers connect to. The default is all of this machine's. */
  peerHost: value(
    '--peer-host <address>',
    'the address that peers connect to (default: all); for a VPN, use --interface',
    kind.text,
    CLIENT
  ),
  /** The most peers for each torrent. */
  maxPeers: value('-c, --connections <count>', 'the most peers for each torrent', kind.integer(1), {
    ...CLIENT,
    default: 80
  }),
  // The library has these two in `limits`.
  downloadLimit: value('--download-limit <rate>', 'bytes a second, such as 2M', kind.rate, {
    ...LIMIT,
    usual: 1e6,
    changeable: { section: 'Speed', label: 'Download speed', ...DOWN }
  }),
  uploadLimit: value('--upload-limit <rate>', 'bytes a second, such as 500k', kind.rate, {
    ...LIMIT,
    usual: 1e5,
    changeable: { section: 'Speed', label: 'Upload speed', ...UP }
  }),
  /** Whether connections to peers are encrypted. */
  encryption: value(
    '--encryption <mode>',
    'allow (default), prefer or require',
    kind.oneOf('allow', 'prefer', 'require'),
    { ...CLIENT, default: 'allow' }
  ),
  /** Paths or URLs of P2P or CIDR lists, plain or gzipped. A URL's list is kept, for when it cannot be fetched. */
  blocklists: list('-b, --blocklist <file|url>', 'refuse the peers in this P2P or CIDR list', kind.pathOrUrl, CLIENT),
  // The library has this in `dht`.
  dhtBootstrap: list('--dht-bootstrap <host:port>', 'replaces the public DHT routers', kind.hostAndPort),
  /** Finds peers by the DHT. `bootstrap` is a list of `host:port` that replaces the public routers. */
  dht: {
    ...toggle('--no-dht', 'do not use the DHT', CLIENT),
    kind: kind.or(kind.boolean, kind.shaped({ bootstrap: kind.listOf(kind.hostAndPort) }))
  },
  /** Looks for peers on the local network. */
  lsd: toggle('--no-lsd', 'do not look for peers on the local network', CLIENT),
  /** Exchanges addresses with peers. */
  pex: toggle('--no-pex', 'do not exchange addresses with peers', CLIENT),
  /** Asks the router to forward the peer port. */
  portMapping: toggle('--no-port-mapping', 'do not ask the router to forward a port', CLIENT),
  /** Reaches peers over TCP. */
  tcp: toggle('--no-tcp', 'do not reach peers over TCP', CLIENT),
  /** Reaches peers over uTP. */
  utp: toggle('--no-utp', 'do not reach peers over uTP', CLIENT),
  /** Reaches peers over WebRTC. `iceServers` is a list of `stun:` URLs that replaces the public ones. */
  webRtc: {
    ...toggle('--no-webrtc', 'do not reach peers over WebRTC', CLIENT),
    kind: kind.or(kind.boolean, kind.shaped({ iceServers: kind.listOf(kind.text) }))
  }
}

const server = {
  /** The default is 8888, or any free port if that is busy. */
  port: value('-p, --port <port>', 'the port to serve on (default: 8888, or any if that is busy)', kind.port, LISTEN),
  /** The address to listen on. */
  host: value(
    '--host <address>',
    'the address to serve on; 0.0.0.0 for other devices (default: 127.0.0.1)',
    kind.text,
    {
      ...LISTEN,
      default: '127.0.0.1',
      aliases: ['--hostname <address>']
    }
  ),
  /** A PEM file with the certificate and its chain. With it the server speaks HTTPS, and takes up a renewed one. */
  tlsCert: value('--tls-cert <file>', 'serve HTTPS with this certificate, in PEM format', kind.path, LISTEN),
  /** A PEM file with that certificate's private key. */
  tlsKey: value('--tls-key <file>', "that certificate's private key", kind.path, LISTEN),
  /**
   * What every client must show. Without one, only this machine is served, unless the server listens beyond loopback
   * or trusts a proxy: it then generates a token. `false` leaves the login to the app or the proxy in front.
   */
  token: lenient(
    value(
      '--token <token>',
      'what clients must show (default: generated when one is needed)',
      kind.or(kind.secret, kind.exactly(false)),
      SERVER
    )
  ),
  login: toggle('--no-login', 'ask for no token, because a proxy on this machine does the login'),
  /** Names, besides this machine's own, that a request may give as its `Host`. */
  allowedHosts: lenient(list('--allow-host <name>', 'another name that this server goes by', kind.text, SERVER)),
  /** Origins of other web pages that may use the server, such as `https://example.com`. */
  cors: lenient(list('--cors <origin>', 'let the pages of this origin use the server', kind.text, SERVER)),
  /** Addresses or CIDR ranges of reverse proxies whose `X-Forwarded-Proto`, `-Host` and `-Prefix` are believed. */
  trustProxy: lenient(list('--trust-proxy <address>', "believe this proxy's X-Forwarded headers", kind.text, SERVER))
}

const watching = {
  /** Saves the place in each film that is played, which is also the record of what was watched. */
  history: toggle('--no-history', 'keep no record of what is watched, or of the place in it', {
    ...CLIENT,
    everyCommand: true
  }),
  /** The sound that the page and players choose, the most wanted first. */
  audioLanguages: value('--audio-language <codes>', 'the sound to prefer, such as ja,en', kind.languages, LANGUAGES),
  /** The subtitles that the page and players show, the most wanted first. */
  subtitleLanguages: value(
    '--subtitle-language <codes>',
    'the subtitles to show, such as en',
    kind.languages,
    LANGUAGES
  )
}

const daemon = {
  /** Folders besides `dir` that a server's callers may put torrents in. */
  allowedDirs: list('--allow-dir <folder>', 'another folder that callers may use', kind.path, CLIENT),
  config: value(
    '--config <file>',
    'a TOML file of settings (default: playhead/config.toml in your config folder)',
    kind.path
  ),
  onComplete: value('--on-complete <program>', 'run this when a download is complete', kind.path),
  watch: value('--watch <folder>', 'add the .torrent and .magnet files that are dropped here', kind.path)
}

const queue = {
  /** How many torrents download their selected files at once. The rest wait in a queue, unless they are being read. */
  activeDownloads: value(
    '--active-downloads <count>',
    'download this many at once, and queue the rest',
    kind.or(kind.integer(1), kind.exactly(Infinity)),
    { ...CLIENT, ...LIMIT, usual: 5, changeable: { section: 'Queue', label: 'Downloads at once', input: 'count' } }
  ),
  /** Seeding stops at this many bytes uploaded for each one downloaded, or held if that is more. */
  seedRatio: value('--ratio <number>', 'stop seeding a torrent at this ratio', kind.amount, {
    ...CLIENT,
    ...LIMIT,
    usual: 2,
    changeable: { ...SEEDING, label: 'Ratio', input: 'number' }
  }),
  /** Seeding stops after this long. */
  seedTime: value('--seed-time <time>', 'stop seeding a torrent after this long, such as 90m or 7d', kind.duration, {
    ...CLIENT,
    ...LIMIT,
    usual: 24 * 3600,
    changeable: { ...SEEDING, label: 'Seeding time', input: 'duration' }
  }),
  /** Seeding stops after this long without an upload. */
  seedIdleTime: value(
    '--seed-idle-time <time>',
    'stop seeding a torrent after this long with no upload',
    kind.duration,
    { ...CLIENT, ...LIMIT, usual: 30 * 60, changeable: { ...SEEDING, label: 'Time with no upload', input: 'duration' } }
  )
}

const alternative = {
  /** Whether the alternative limits replace the usual ones. */
  altSpeed: toggle('--alt-speed', 'use the alternative limits', {
    ...CLIENT,
    changeable: { section: 'Alternative speeds', label: 'Use them now', input: 'switch' }
  }),
  /** The alternative limit on downloading, in bytes a second. */
  altDownloadLimit: value('--alt-download-limit <rate>', 'bytes a second (default: 50k)', kind.rate, {
    ...CLIENT,
    default: 50 * KiB,
    changeable: { section: 'Alternative speeds', label: 'Downloads', ...DOWN }
  }),
  /** The alternative limit on uploading, in bytes a second. */
  altUploadLimit: value('--alt-upload-limit <rate>', 'bytes a second (default: 50k)', kind.rate, {
    ...CLIENT,
    default: 50 * KiB,
    changeable: { section: 'Alternative speeds', label: 'Uploads', ...UP }
  }),
  /** When the alternative limits are on, by this machine's clock, such as `mon-fri 09:00-17:00`. */
  altSchedule: value('--alt-schedule <when>', 'when to use them: "mon-fri 09:00-17:00" (default: never)', schedule, {
    ...CLIENT,
    default: '',
    usual: '09:00-17:00',
    changeable: { section: 'Alternative speeds', label: 'Schedule', input: 'schedule' }
  })
}

const dlna = {
  dlna: toggle('--dlna', 'let any device on the local network browse and play, with no sign-in'),
  dlnaPort: value('--dlna-port <port>', 'the port for --dlna (default: 8889, or any if that is busy)', kind.port),
  dlnaInterfaces: list(
    '--dlna-interface <name>',
    'meet televisions on this interface (default: any but those of VPNs and containers)',
    kind.text
  )
}

const apps = {
  torrServerPort: value(
    '--torrserver <port>',
    "speak TorrServer's API on this port, for Lampa, TorrServe and Kodi",
    kind.port
  ),
  torrServerPassword: value(
    '--torrserver-password <text>',
    'make those apps sign in with this (default: --token)',
    kind.secret
  ),
  stremioPort: value('--stremio <port>', "be Stremio's streaming server on this port", kind.port)
}

const general = {
  quiet: toggle('-q, --quiet', 'show no progress, only results, warnings and errors'),
  verbose: toggle('--verbose', "trace each of the scheduler's decisions, and show the stack of an error")
}

const libraryOnly = {
  /**
   * Records each torrent with its selection, totals and paused state, for `restore`.
   * One such client at a time may use a state folder: another is refused with STATE_IN_USE.
   */
  remember: { ...CLIENT, kind: kind.boolean, default: false },
  /** Bytes a second, over all torrents. The default is no limit. */
  limits: {
    ...CLIENT,
    kind: kind.shaped<Partial<Limits>>({ download: kind.optional(kind.rate), upload: kind.optional(kind.rate) })
  },
  /** Where a generated token is kept, so that links outlast a restart. */
  tokenFile: lenient({ ...SERVER, kind: kind.path }),
  /** Whether a video that a player opens is selected, so that the rest of it fills in. */
  selectOnPlay: lenient({ ...SERVER, kind: kind.boolean, default: true })
}

export const SETTINGS = {
  ...fetching,
  ...storage,
  ...window,
  ...network,
  ...server,
  ...watching,
  ...daemon,
  ...queue,
  ...alternative,
  ...dlna,
  ...apps,
  ...general,
  ...libraryOnly
} satisfies Record<string, Entry>

/** A command names the groups that it takes. `serve` takes them all, in this order. @internal */
export const GROUPS = {
  daemon: { title: 'Daemon', flags: daemon },
  queue: { title: 'Queue and seeding', flags: queue },
  alternative: { title: 'Alternative limits', flags: alternative },
  server: { title: 'Server', flags: server },
  watching: { title: 'Watching', flags: watching },
  dlna: { title: 'Television', flags: dlna },
  apps: { title: 'Television apps', flags: apps },
  storage: { title: 'Storage', flags: storage },
  /** For commands that serve readers, and so can do without keeping whole files. */
  window: { title: 'Storage', flags: window },
  fetching: { title: 'Fetching', flags: fetching },
  network: { title: 'Network', flags: network },
  /** Every command takes these. */
  general: { title: 'General', flags: general }
}

type Table = typeof SETTINGS

/** A kind may read a text as no value, as in `--proxy none`, which is an option left out. */
export type ValueOf<Name extends keyof Table> = Exclude<kind.ValueOf<Table[Name]['kind']>, undefined>

type Having<Trait> = { -readonly [Name in keyof Table as Table[Name] extends Trait ? Name : never]?: ValueOf<Name> }

export type OptionsOf<Of extends Taker> = {
  client: Having<{ of: 'client' }>
  torrent: Having<{ of: 'torrent' }>
  server: Having<{ of: 'server' }>
  listen: Having<{ of: 'listen' }>
}[Of]

/** The settings that can be changed while playhead runs. */
export type SettingName = keyof Having<{ changeable: FormField }>

const ENTRIES: Readonly<Record<string, Entry>> = SETTINGS

export const SETTING_NAMES = Object.keys(SETTINGS).filter((name): name is SettingName => !!ENTRIES[name]?.changeable)

export function eachSetting<Value>(of: (name: SettingName) => Value): Record<SettingName, Value>
export function eachSetting<Value>(of: (name: SettingName) => Value): Record<string, Value> {
  return Object.fromEntries(SETTING_NAMES.map(name => [name, of(name)]))
}

export function entriesOf(taker: Taker): [name: string, entry: Entry | Flag][] {
  return Object.entries(ENTRIES).filter(([, { of }]) => of === taker)
}

export function kindsOf(taker: Taker): kind.Kinds {
  return Object.fromEntries(entriesOf(taker).map(([name, entry]) => [name, entry.kind]))
}
