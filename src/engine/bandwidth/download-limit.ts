import type { TorrentPriority } from '../../common/limits.js'
import { BLOCK_LENGTH } from '../../metainfo/layout.js'
import type { Allowance } from '../../scheduler/index.js'

const BURST_SECONDS = 0.3
const MIN_BURST_BLOCKS = 3
const RETRY_MS = 20
/** The part of the bucket that is out of reach of pieces without a deadline. Each step is more than a retry's worth. */
const RESERVED: Record<TorrentPriority, number> = { high: 0.3, normal: 0.5, low: 0.65 }

/**
 * Holds one torrent, or all, to a rate by rationing their requests. It is a token bucket whose lower part is kept for
 * pieces with a deadline, so that a viewer who can use the whole limit leaves nothing to the background. In the same
 * way, a torrent gets only what those of a higher priority leave.
 */
export class DownloadLimit {
  #bytesPerSecond = Infinity
  #blocks = 0
  #filledAt = 0

  get bytesPerSecond(): number {
    return this.#bytesPerSecond
  }

  set(bytesPerSecond: number, now: number): void {
    if (bytesPerSecond === this.#bytesPerSecond) return
    this.#bytesPerSecond = bytesPerSecond
    this.#blocks = 0
    this.#filledAt = now
  }

  allowance(now: number, priority: TorrentPriority = 'normal'): Allowance {
    if (this.#bytesPerSecond === Infinity) return { total: Infinity, background: Infinity }
    const blocksPerSecond = this.#bytesPerSecond / BLOCK_LENGTH
    const capacity = Math.max(MIN_BURST_BLOCKS, BURST_SECONDS * blocksPerSecond)
    this.#blocks = Math.min(capacity, this.#blocks + (blocksPerSecond * (now - this.#filledAt)) / 1000)
    this.#filledAt = now
    return { total: Math.floor(this.#blocks), background: Math.floor(this.#blocks - capacity * RESERVED[priority]) }
  }

  spend(blocks: number): void {
    this.#blocks -= blocks
  }

  /** When a torrent that was held back should try again. The spread lets torrents take turns. */
  retryAt(now: number): number {
    return this.#bytesPerSecond === 0 ? Infinity : now + RETRY_MS * (0.5 + Math.random())
  }
}
