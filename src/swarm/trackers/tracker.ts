export type AnnounceEvent = 'started' | 'completed' | 'stopped'

export interface Announce {
  infoHash: string
  peerId: string
  port: number
  /** Lets a tracker recognise us when our address changes. */
  key: number
  event: AnnounceEvent | undefined
  uploaded: number
  downloaded: number
  left: number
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

/** What a torrent says of itself in every announce. */
export type AnnounceStats = Omit<Announce, 'event' | 'wanted' | 'wantsData'>

/** A failure that trying again cannot mend. */
export class UnusableTracker extends Error {}

/** One torrent's line to one tracker. */
export interface Tracker {
  announce(announce: Announce, signal: AbortSignal): Promise<AnnounceReply>
  close?(): void
}
