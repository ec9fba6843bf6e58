import { clamp } from '../../common/units.js'
import { BLOCK_LENGTH } from '../../metainfo/layout.js'
import { Risk } from './risk.js'

/** A period is long enough for this many blocks, or its rate would be mostly chance. */
const PERIOD = { leastMs: 500, mostMs: 2000, blocks: 32 }
const PEAK_HALF_LIFE_MS = 20_000
/** Shares of the peak. Under `room` the line has some, from `full` it has none, and over `rising` the peak was not its limit. */
const LOAD = { room: 0.85, full: 0.93, rising: 1.1 }
const GROWTH = { least: 1.25, most: 2 }
const BACK_OFF = 0.75
/** While no film is at risk the windows together hold at least this much of the line's time, which a seek may wait for. */
const MIN_QUEUE_MS = 150
/** After a start or a seek the film's own rate is still rising, which would look like room. */
const HOLD_MS = 3000
const PROBE_EVERY_MS = 10_000

/**
 * How many requests each torrent may have open while someone watches, unless its own film is at risk: as few as keep the line full.
 *
 * The line's rate is not known, so the recent peak of all torrents together stands in for it, as in BBR. Near that
 * peak the window shrinks, and below it the window grows. So a film that can fill the line has it to itself, and
 * one whose swarm is slow leaves the rest to the others. It does no I/O and owns no timer.
 */
export class RequestWindow {
  #size = Infinity
  /** Bytes a millisecond. */
  #peak = 0
  #lastRate = 0
  #period = { start: 0, end: 0, bytes: 0 }
  #heldUntil = 0
  #probeAt = 0
  /** The size to go back to if the probe under way finds no room. */
  #beforeProbe = Infinity

  get size(): number {
    return Math.floor(this.#size)
  }

  get reviewAt(): number {
    return this.#period.end
  }

  shorten(busy: number): void {
    this.#size = Math.min(this.#size, this.#shortQueue(busy))
  }

  record(bytes: number): void {
    this.#period.bytes += bytes
  }

  /** A viewer has begun to wait. */
  close(now: number): void {
    this.#size = 0
    this.#heldUntil = now + HOLD_MS
    this.#probeAt = now + PROBE_EVERY_MS
  }

  /** Ends a period, in which `busy` torrents had the window to keep to, and it `wasReached` by any of them. */
  review(risk: Risk, busy: number, wasReached: boolean, now: number): void {
    const elapsed = Math.max(1, now - this.#period.start)
    const rate = this.#period.bytes / elapsed
    this.#size = risk === Risk.none ? Infinity : this.#nextSize(risk >= Risk.lowBuffer, rate, busy, wasReached, now)
    // Blocks that were held up come in a burst, so one period alone can seem faster than the line.
    this.#peak = Math.max(this.#peak * 0.5 ** (elapsed / PEAK_HALF_LIFE_MS), (rate + this.#lastRate) / 2)
    this.#lastRate = rate
    const length = this.#peak > 0 ? (PERIOD.blocks * BLOCK_LENGTH) / this.#peak : 0
    this.#period = { start: now, end: now + clamp(length, PERIOD.leastMs, PERIOD.mostMs), bytes: 0 }
  }

  #shortQueue(busy: number): number {
    return Math.max(1, (this.#peak * MIN_QUEUE_MS) / BLOCK_LENGTH / Math.max(1, busy))
  }

  #nextSize(atRisk: boolean, rate: number, busy: number, wasReached: boolean, now: number): number {
    const beforeProbe = this.#beforeProbe
    this.#beforeProbe = Infinity
    if (atRisk && now < this.#heldUntil) return 0
    const shortQueue = this.#shortQueue(busy)
    if (this.#size === Infinity) return shortQueue
    const least = atRisk ? 0 : shortQueue
    const hasRoom = rate <= LOAD.room * this.#peak || rate >= LOAD.rising * this.#peak
    if (wasReached && now >= this.#probeAt) {
      // A peak that only the film has made may be the limit of its swarm, not of the line.
      this.#probeAt = now + PROBE_EVERY_MS
      this.#beforeProbe = this.#size
      return Math.max(shortQueue, GROWTH.least * this.#size)
    }
    if (!hasRoom) {
      const factor = rate >= LOAD.full * this.#peak ? BACK_OFF : 1
      return Math.max(least, Math.min(beforeProbe, factor * this.#size))
    }
    if (!wasReached) return Math.max(least, this.#size)
    const gap = rate > 0 ? Math.max(this.#peak / rate, rate / this.#peak) : Infinity
    return Math.max(least, 1, clamp(gap, GROWTH.least, GROWTH.most) * this.#size)
  }
}
