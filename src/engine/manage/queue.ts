import { KiB } from '../../common/units.js'

/** libtorrent's figures: a download that averages under 2 KiB/s for a minute does not count against the limit. */
const STALLED = { afterMs: 60_000, underBytes: 60 * 2 * KiB }

/** A torrent whose selected files are still to be fetched. */
export interface Download {
  /** Bytes, in this run. */
  readonly received: number
  readonly isWatched: boolean
}

export type QueueState = 'active' | 'stalled' | 'queued'

/** Decides which downloads run. It does no I/O and has no timer. */
export class Queue<Item extends Download> {
  /** For each running download, when it last made progress. */
  #progress = new Map<Item, { at: number; received: number }>()

  /** The first ones get the slots. One that is watched or has stalled runs without taking one. */
  review(downloads: readonly Item[], slots: number, now: number): Map<Item, QueueState> {
    const states = new Map<Item, QueueState>()
    const before = this.#progress
    this.#progress = new Map()
    let free = slots
    for (const download of downloads) {
      const { received, isWatched } = download
      if (free <= 0 && !isWatched) {
        states.set(download, 'queued')
        continue
      }
      const last = before.get(download)
      const progress = last && received - last.received < STALLED.underBytes ? last : { at: now, received }
      const isStalled = now - progress.at >= STALLED.afterMs
      this.#progress.set(download, progress)
      states.set(download, isStalled ? 'stalled' : 'active')
      if (!isStalled && !isWatched) free--
    }
    return states
  }
}
