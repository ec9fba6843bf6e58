import type { RateMeter } from '../../common/rate-meter.js'

/** Sockets take a burst without a sign, so only a mean over this long says what the line carries. */
const PERIOD_MS = 4000
const MEMORY_MS = 60_000
const NEAR_SHARE = 0.7

/** The most that a torrent has lately uploaded. TCP does not tell a program that the uplink is full, so this stands in. */
export class UploadPeak {
  readonly #uploaded: Pick<RateMeter, 'rate' | 'total'>
  #peak = 0
  #period = { start: -Infinity, total: 0 }

  constructor(uploaded: Pick<RateMeter, 'rate' | 'total'>) {
    this.#uploaded = uploaded
  }

  /** Bytes a second. */
  rate(now: number): number {
    return Math.max(this.#peak, this.#uploaded.rate(now))
  }

  isNear(now: number): boolean {
    this.measure(now)
    return this.#uploaded.rate(now) >= NEAR_SHARE * this.#peak
  }

  /** Call it while uploading. */
  measure(now: number): void {
    const elapsed = now - this.#period.start
    if (elapsed < PERIOD_MS) return
    const { total } = this.#uploaded
    this.#peak = Math.max(this.#peak * Math.exp(-elapsed / MEMORY_MS), (1000 * (total - this.#period.total)) / elapsed)
    this.#period = { start: now, total }
  }
}
