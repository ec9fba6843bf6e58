import type { TorrentPriority } from '../common/limits.js'
import type { Bitfield } from '../common/bitfield.js'
import type { Allocate } from '../common/buffer-pool.js'
import type { PlayheadError } from '../common/errors.js'
import type { Viewing } from '../common/viewing.js'
import type { Layout } from '../metainfo/layout.js'
import type { MerkleTrees } from '../metainfo/merkle-trees.js'
import type { HashRequest } from '../metainfo/merkle.js'
import type { Metainfo } from '../metainfo/metainfo.js'
import type { UploadCongestion } from './upload/congestion.js'
import type { Net, Outbound } from '../net/net.js'
import type { RouteStats } from '../net/route.js'
import type { BlocklistDownloads } from './blocklist-download.js'

export type Transport = 'tcp' | 'utp' | 'webrtc' | 'webseed'
export type Encryption = 'allow' | 'prefer' | 'require'

export interface NetworkOptions {
  net: Net
  /** 0 takes any free port. */
  port: number
  /** The address to listen on. Undefined means all. */
  host: string | undefined
  /** `bootstrap` replaces the public routers; `nodes` were remembered from the last run. All are `host:port`. */
  dht: false | { bootstrap: readonly string[] | undefined; nodes: readonly string[] }
  lsd: boolean
  pex: boolean
  portMapping: boolean
  tcp: boolean
  utp: boolean
  /** `iceServers` replaces the public STUN servers. */
  webRtc: false | { iceServers: readonly string[] | undefined }
  encryption: Encryption
  /** Paths and URLs of blocklists. */
  blocklists: readonly string[]
  blocklistDownloads?: BlocklistDownloads
  /** For each torrent. */
  maxPeers: number
  /** Bytes of pieces a second, over all torrents. Infinity is no limit. */
  uploadLimit: number
  warn: (error: PlayheadError) => void
}

/** The hashes that were asked for, proven from their file's root; or why there are none. */
export type HashAnswer = Buffer | 'rejected' | 'false'

/** Someone to download from: a wire or a web seed. */
export interface Peer {
  /** `host:port`, a web seed's URL, or a WebRTC peer's id. Printable, and the same after a reconnection. */
  readonly address: string
  readonly transport: Transport
  /** The program that it says it runs. Printable. */
  readonly client: string
  readonly encrypted: boolean
  /** Its `reqq`, or a safe default. */
  readonly maxRequests: number
  /** The least round trip seen while shaking hands, in milliseconds. */
  readonly roundTrip: number | undefined
  /** Pieces that it serves even while it chokes us (BEP 6). It may lack them, and they may not exist. */
  readonly allowedFast?: ReadonlySet<number>
  /** Only such a peer may be asked for hashes. */
  readonly speaksV2?: boolean
  readonly uploaded: number
  readonly uploadRate: number

  /** Ends in `block`, `rejected` or `peerLeft`, never from within this call. Messages of one turn leave in one write. */
  request(piece: number, offset: number, length: number): void
  /** The peer may still answer with `block`. A cancelled request is never reported as `rejected`. */
  cancel(piece: number, offset: number, length: number): void
  /** The request must ask for a proof up to the root. The answer may never come, and never comes from within this call. */
  requestHashes?(request: HashRequest, answered: (answer: HashAnswer) => void): void
  /** Every wire starts out interested, unless the torrent was complete when it connected. A repeated `true` is sent again. */
  setInterested(interested: boolean): void
  /** Tells it where we are watching, if it understands that. */
  setViewing?(viewing: Viewing | undefined): void
  /** Serves it as one of an audience: without a slot or pacing, and the lowest rank first. Undefined ends that. */
  favour?(rankOf: UploadRank | undefined): void
  /** Hangs up. `peerLeft` follows, never from within this call. It may come back. */
  disconnect(reason: string): void
  /** Hangs up, and refuses it from now on. It works after the peer has left, too. */
  ban(reason: string): void
  /** A web seed that sent a bad piece may have only that file wrong. True if it has dropped the file and needs no ban. */
  dropBadFile?(piece: number): boolean
}

/** What a swarm tells its torrent. Peers are reported only once it has its content, and join choking with no pieces. */
export interface SwarmListener {
  /** The `info` dictionary has come from peers, and matches the hash. */
  metadata(infoBytes: Uint8Array): void
  /** A handshake has completed, with or without metadata. */
  connected(): void
  peerJoined(peer: Peer): void
  /** Replaces all that was known of its pieces. The listener takes over the bitfield. */
  peerPieces(peer: Peer, pieces: Bitfield): void
  peerHas(peer: Peer, piece: number, has: boolean): void
  /** It has said where it is watching, or that it has stopped. */
  peerViewing?(peer: Peer, viewing: Viewing | undefined): void
  /** Requests that a choke voids are each reported as `rejected`, after it. It is repeated when `allowedFast` grows. */
  peerChoking(peer: Peer, choking: boolean): void
  /** A block that was asked for, perhaps cancelled since. `data` is valid only during the call. */
  block(peer: Peer, piece: number, offset: number, data: Uint8Array): void
  rejected(peer: Peer, piece: number, offset: number): void
  peerLeft(peer: Peer): void
  warning(error: PlayheadError): void
  /** Whether some wanted piece is held by no connected peer. */
  lacksSources(): boolean
  /** Whether data comes as fast as it can be used, so that faster peers would bring nothing. */
  keepsUp(): boolean
  /** The addresses of the peers that are giving data, best first, whenever a new one is among them. */
  goodPeers(addresses: string[]): void
  /** For trackers: bytes received and verified, and bytes of the whole torrent still missing if that is known. */
  progress(): { downloaded: number; left: number | undefined }
}

/** What a swarm uploads from. */
export interface Content {
  readonly metainfo: Metainfo
  readonly layout: Layout
  readonly have: Bitfield
  /** The buffer is held until the socket has taken it, so it must not be reused. It may come from `allocate`. */
  read(piece: number, offset: number, length: number, allocate?: Allocate): Promise<Buffer | undefined>
  /** Only for a v2 or hybrid torrent. */
  readonly hashes?: {
    /** Undefined rejects the request. */
    answer(request: HashRequest): Promise<Buffer | undefined>
    needsData(request: HashRequest): boolean
    isAwaited(request: HashRequest): boolean
  }
  /** Whether its uploads go before other torrents', since its peers repay them to a viewer who needs the data. */
  isUrgent?(): boolean
}

export interface SwarmOptions {
  /** The v1 hash, or without one the truncated v2 hash. */
  infoHash: string
  infoHashV2?: string | undefined
  /** Known to be private already. Otherwise the content says so when it comes. */
  private: boolean
  trackers: readonly string[]
  webSeeds: readonly string[]
  /** `host:port` of peers that the user named. They are tried again for as long as the swarm runs. */
  peers: readonly string[]
  /** By which everything but `peers` is reached. The default is the network's own. */
  net?: Outbound
  /** Whether to ask peers for the metadata. */
  needsMetadata: boolean
  paused: boolean
}

export interface TrackerStats {
  url: string
  state: 'announcing' | 'working' | 'failed' | 'stopped'
  /** Why it failed, or its warning. Printable. */
  message?: string
  /** It has failed by answering no, and `message` has its words. */
  refused?: boolean
  /** Addresses in its last answer. */
  peers: number
  seeders?: number
  leechers?: number
  /** As `Date.now`: when it last answered or failed, and when it is next asked. The latter is absent while it is being asked, or if it will not be. */
  lastAnnounceAt?: number
  nextAnnounceAt?: number
}

/** Where the search for peers stands. */
export interface DiscoveryStats {
  /** Addresses heard of. */
  known: number
  dialling: number
  connected: number
  /** Addresses whose last attempt failed. */
  failed: number
  banned: number
  lastFailure?: string
  /** Absent when this torrent does not use the DHT. */
  dhtNodes?: number
  /** Present once nobody has been found to give the torrent for 20 seconds. The search goes on. */
  verdict?: Verdict
}

export interface Verdict {
  /** Where the fault probably lies: in the user's network, or in a torrent that nobody has. */
  cause: 'network' | 'torrent'
  /** One sentence. */
  message: string
  /** What was asked and what answered: a line each for the trackers, the DHT and the peers. */
  findings: string[]
}

export interface SwarmStats {
  uploaded: number
  uploadRate: number
  route?: RouteStats
  trackers: TrackerStats[]
  discovery: DiscoveryStats
}

/** One torrent's presence on the network. */
export interface Swarm {
  /** What downloads tell the whole client's uploads, so that those give way. */
  readonly congestion: Pick<UploadCongestion, 'recordDelay' | 'yieldUntil'>
  /** For a v2 or hybrid torrent, before `setContent`: joins all its swarms, and fetches the piece layers that are missing. */
  setTrees(metainfo: Metainfo, trees: MerkleTrees): void
  /** Starts uploading, and reports the peers already connected, from within this call. */
  setContent(content: Content): void
  /** Tells peers of a piece that has entered or left `content.have`, and trackers of completion. */
  announcePiece(piece: number, held: boolean): void
  /** Whether anything is wanted just now. While it is, a swarm that has no peers keeps looking for some. */
  setWantsData(wantsData: boolean): void
  add(sources: Partial<Pick<SwarmOptions, 'trackers' | 'webSeeds' | 'peers'>>): void
  /** Replaces the list. A tracker that is taken off it is told that we have stopped. */
  setTrackers(urls: readonly string[]): void
  announce(): void
  /** Peers that gave data in an earlier run. They are dialled first, once data is wanted. */
  addGoodPeers(addresses: readonly string[]): void
  /** Its own limit in bytes a second, and its rank under the client's. */
  setUploadShare(bytesPerSecond: number, priority: TorrentPriority): void
  /** Pausing hangs up on everyone and tells the trackers. */
  setPaused(paused: boolean): void
  stats(): SwarmStats
  /** The part of `stats` that is cheap enough to ask of every torrent each second. */
  traffic(now: number): { uploaded: number; uploadRate: number; connected: number }
  /** As cheap. Whether `stats` may show that a tracker refuses the torrent while none works. */
  readonly isRefused: boolean
  /** That part of the stats alone, which costs little. */
  trackerStats(): TrackerStats[]
  /** Tells the trackers, waiting up to five seconds for those that were working. */
  close(): Promise<void>
}

/** Where a request stands among those of an audience. The lowest is answered first. */
export type UploadRank = (piece: number, offset: number) => number
