import type { TorrentState } from '../common/torrent-state.js'
import type { RouteStats } from '../net/route.js'
import type { Reachability } from '../swarm/reachability.js'
import type { DiscoveryStats, TrackerStats, Transport } from '../swarm/types.js'

// Sizes are bytes and rates are bytes a second. Everything here survives JSON, but for PieceMap's arrays.

export type { TorrentState }

export interface PeerStats {
  address: string
  client: string
  transport: Transport
  encrypted: boolean
  /** Whether it refuses our requests just now. */
  choking: boolean
  /** The share of the pieces that it has, from 0 to 1. */
  progress: number
  downloadRate: number
  uploadRate: number
  downloaded: number
  uploaded: number
  /** Milliseconds. */
  roundTrip: number
  /** Requests that it has yet to answer. */
  queue: number
}

export interface ReaderStats {
  fileIndex: number
  /** Within the file. */
  position: number
  /** `idle` has stopped reading; `lingering` has closed and left its window. */
  state: 'reading' | 'idle' | 'lingering'
  /** What is held without a gap from the position on. */
  bufferedBytes: number
  /** Absent until the rate of play is known. */
  bufferedSeconds?: number
  /** An estimate of what a player has read and not yet shown. It needs `linger`, and the file's timeline. */
  playerSeconds?: number
}

/** What a viewer at the newest reader's position can expect, at the swarm's present rate. */
export type Forecast = { fileIndex: number } & (
  { outlook: 'smooth' } | { outlook: 'wait'; seconds: number } | { outlook: 'unavailable'; pieces: number }
)

export interface Progress {
  /** The size of the selected files. */
  wantedBytes: number
  /** How much of that is verified. */
  verifiedBytes: number
  /** From 0 to 1. */
  progress: number
}

export interface TorrentStats extends Progress {
  state: TorrentState
  /** Why it is blocked or has failed. */
  problem?: string
  /** While it waits for files that have gone, or for their disk: the files' indexes. See `fetchMissing`. */
  missingFiles?: number[]
  /** While checking, from 0 to 1. */
  checked?: number
  downloadRate: number
  uploadRate: number
  /** These two carry over a restart for a remembered torrent. */
  downloaded: number
  uploaded: number
  /** Received twice, too late, or in a piece that failed its hash. */
  wasted: number
  /** Until the selected files are complete. Absent while nothing arrives. */
  secondsLeft?: number
  peers: PeerStats[]
  /** The newest comes last. */
  readers: ReaderStats[]
  trackers: TrackerStats[]
  discovery: DiscoveryStats
  /** Absent when traffic goes directly. */
  route?: RouteStats
  /** Absent until something is read whose rate of play is known, and the swarm's rate has been measured. */
  forecast?: Forecast
  /** Milliseconds from adding the torrent. Each is absent until it has happened. */
  timings: { firstPeer?: number; metadata?: number; firstByte?: number }
}

export interface ClientStats {
  torrents: number
  peers: number
  downloadRate: number
  uploadRate: number
  downloaded: number
  uploaded: number
  /** Absent until the client listens, which a daemon does at once and others from the first torrent on. Absent behind a proxy. */
  peerPort?: number
  /** Whether peers on the internet can connect to that port. */
  reachability: Reachability
  route: RouteStats
}

/** `due` has a deadline and no request yet; `coming` has requests out or blocks in. */
export type PieceState = 'missing' | 'due' | 'coming' | 'held'

/** One entry for each piece. */
export interface PieceMap {
  states: PieceState[]
  /** How many connected peers have it. */
  availability: number[]
}
