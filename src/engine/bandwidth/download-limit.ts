import { BLOCK_LENGTH } from '../../metainfo/layout.js'
import type { Allowance } from '../../scheduler/index.js'

const BURST_SECONDS = 0.3
const MIN_BURST_BLOCKS = 3
const RETRY_MS = 20

/**
 * Holds all torrents to one rate by rationing their requests. It is a token bucket whose lower half is kept for
 * pieces with a deadline, so that a viewer who can use the whole limit leaves nothing to the background.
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

  allowance(now: number): Allowance {
    if (this.#bytesPerSecond === Infinity) return { total: Infinity, background: Infinity }
    const blocksPerSecond = this.#bytesPerSecond / BLOCK_LENGTH
    const capacity = Math.max(MIN_BURST_BLOCKS, BURST_SECONDS * blocksPerSecond)
    this.#blocks = Math.min(capacity, this.#blocks + (blocksPerSecond * (now - this.#filledAt)) / 1000)
    this.#filledAt = now
    return { total: Math.floor(this.#blocks), background: Math.floor(this.#blocks - capacity / 2) }
  }

  spend(blocks: number): void {
    this.#blocks -= blocks
  }

  /** When a torrent that was held back should try again. The spread lets torrents take turns. */
  retryAt(now: number): number {
    return this.#bytesPerSecond === 0 ? Infinity : now + RETRY_MS * (0.5 + Math.random())
  }
}
