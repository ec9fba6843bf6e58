import type { Annotations } from '../common/annotations.js'
import type { Order, ReadAhead } from '../common/settings.js'
import type { RouteOptions } from '../net/route.js'

export type { Order, ReadAhead }

/** 0 skips, 4 is the default and 7 is the highest. */
export type Priority = number

export interface Abortable {
  signal?: AbortSignal
}

/** Bytes a second, over all torrents. Infinity is no limit. */
export interface Limits {
  download: number
  upload: number
}

export interface ClientOptions extends RouteOptions {
  /** Where files go. The default is the system's cache folder, pruned oldest first to 20 GiB. */
  dir?: string
  /** Where metadata, resume state and DHT nodes go. The default is the system's state folder. */
  stateDir?: string
  /** Keeps pieces in memory, not on disk. */
  memory?: boolean
  /** Keeps only a moving window of this many bytes for each torrent. */
  maxStorage?: number
  /**
   * Records each torrent with its selection, totals and paused state, for `restore`.
   * One such client at a time may use a state folder: another is refused with STATE_IN_USE.
   */
  remember?: boolean
  /** The port that peers connect to. The default is any free one. */
  peerPort?: number
  /** The address that peers connect to. The default is all of this machine's. */
  peerHost?: string
  /** `bootstrap` is a list of `host:port` that replaces the public routers. */
  dht?: boolean | { bootstrap: readonly string[] }
  lsd?: boolean
  pex?: boolean
  portMapping?: boolean
  tcp?: boolean
  utp?: boolean
  /** `iceServers` is a list of `stun:` URLs that replaces the public ones. */
  webRtc?: boolean | { iceServers: readonly string[] }
  encryption?: 'allow' | 'prefer' | 'require'
  /** Paths or URLs of P2P or CIDR lists, plain or gzipped. A URL's list is kept, for when it cannot be fetched. */
  blocklists?: readonly string[]
  /** For each torrent. */
  maxPeers?: number
  limits?: Partial<Limits>
  /** How many torrents download their selected files at once. The rest wait in a queue, unless they are being read. */
  activeDownloads?: number
  /** Seeding stops at this many bytes uploaded for each one downloaded. */
  seedRatio?: number
  /** Seeding stops after this many seconds. */
  seedTime?: number
  /** Seeding stops after this many seconds without an upload. */
  seedIdleTime?: number
}

export interface AddOptions extends Abortable {
  /** False refuses a source that names a local file. Set it for input from the network. */
  allowPaths?: boolean
  /**
   * For a link from a stranger. Its URL, trackers, web seeds and peers are contacted only at public addresses, and it
   * changes nothing in a torrent that the client holds without this option. `peers` and `addPeer` may still be local.
   */
  publicOnly?: boolean
  /** What a new torrent starts with, so that it is never seen or saved without them. @internal */
  annotations?: Partial<Annotations>
  /** Overrides the client's folder. */
  dir?: string
  /** The files to download in full. The default is what the link's `so=` names, or else all. Any file can be read. */
  select?: 'all' | 'none' | readonly number[]
  order?: Order
  /** The default for this torrent's readers: 60 seconds. */
  readAhead?: ReadAhead
  /** Fetches only what readers and deadlines ask for. */
  onlyAhead?: boolean
  paused?: boolean
  /** Seeds what is in the folder, and never writes to it or downloads. */
  readOnly?: boolean
  /** `host:port` of peers to connect to. */
  peers?: readonly string[]
  trackers?: readonly string[]
}

export interface RemoveOptions {
  /** `true` deletes the files that the torrent owns; `'created'` only those that were not there when it was added. */
  files?: boolean | 'created'
}

export interface ByteRange {
  start?: number
  /** Inclusive, as in `fs.createReadStream`. */
  end?: number
}

export interface ReadOptions extends ByteRange, Abortable {
  readAhead?: ReadAhead
  /** Bits a second of play. Without it, the file's timeline or the pace of reading is used. */
  bitrate?: number
  /**
   * For players, which close and reopen all the time: the window stays after the stream has closed, yielding
   * to any open reader, and a stream that starts where the last one stopped reads ahead as if they were one.
   */
  linger?: boolean
  /** Gives the memory for each chunk, so that a caller who has finished with one can have it used again. */
  allocate?: (length: number) => Buffer
}

export interface PrefetchOptions extends ByteRange, Abortable {
  /** Milliseconds until the bytes are due. Infinity fetches them after every reader's window but before the rest. */
  deadline?: number
}
