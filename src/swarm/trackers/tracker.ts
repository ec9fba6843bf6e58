import type { Family } from '../../net/address.js'
import type { Pacer } from '../pacer.js'

export type AnnounceEvent = 'started' | 'completed' | 'stopped'

/** What a torrent says of itself in every announce. */
export interface AnnounceStats {
  infoHash: string
  peerId: string
  port: number
  /** Lets a tracker recognise us when our address changes. */
  key: number
  uploaded: number
  downloaded: number
  left: number
}

export interface Announce extends AnnounceStats {
  event: AnnounceEvent | undefined
  wanted: number
  wantsData: boolean
}

export interface AnnounceReply {
  peers: string[]
  /** In seconds. */
  interval: number | undefined
  minInterval?: number
  seeders: number | undefined
  leechers: number | undefined
  warning?: string
}

/** The tracker said no, and perhaps for how long: to this torrent, and to every torrent. Infinity is for good. */
export class Refusal extends Error {
  readonly waitMs: number
  readonly hostWaitMs: number

  constructor(message: string, waitMs = 0, hostWaitMs = 0) {
    super(message)
    this.waitMs = waitMs
    this.hostWaitMs = hostWaitMs
  }
}

/** An HTTP tracker's `failure reason` that names no wait. It is seldom a passing one, such as "Unregistered torrent". */
export class LastingRefusal extends Refusal {}

/** A failure on our side that trying again cannot mend. */
export class UnusableTracker extends Error {}

/** One torrent's line to one tracker, over one IP version. */
export interface Tracker {
  /** The least time between announces that carry no event, where the protocol has no way to say. */
  readonly minIntervalMs?: number
  /** Calls `onSent` once the tracker may have seen it. */
  announce(announce: Announce, signal: AbortSignal, onSent: () => void): Promise<AnnounceReply>
  close?(): void
}

/** What all torrents share of one tracker's host. */
export interface TrackerHost {
  /** It has asked to be left alone until then, as `performance.now`. */
  retryAt: number
}

/** A tracker, and the queue in which its announces wait their turn. */
export interface TrackerEndpoint {
  readonly tracker: Tracker
  readonly pacer: Pacer
  readonly family: Family
}
