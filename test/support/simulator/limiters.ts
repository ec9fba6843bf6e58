// How real programs hold their uploads to a rate, after their source. Rates are bytes a second, and times seconds.
import { BLOCK_LENGTH } from '../../../src/metainfo/layout.js'

/** A peer's outgoing side. */
export interface Outbox {
  readonly buffered: number
  /** Answers requests until this many bytes are buffered. `cancel` no longer reaches those. */
  fill(bytes: number): void
}

/** Gives the bytes that the program writes to its socket at this tick. */
export type Limiter = (outbox: Outbox, now: number, hasHeard: boolean) => number

export interface LimiterOptions {
  rate: number
  /** From 0 to 1: how far its timers have run when the simulation starts. */
  phase?: number
  /** libtorrent's `tick_interval`, in milliseconds. */
  tick?: number
  /** How many other leechers take all that libtorrent will give them. */
  sharedWith?: number
}

/** Whether a repeating timer has gone off since it was last asked. */
function timer(period: number, phase: number): (now: number) => boolean {
  let at = period * (1 - phase)
  return now => {
    if (now < at) return false
    at += period * Math.ceil((now - at) / period + 1e-9)
    return true
  }
}

/** Twice a second it buffers every answer that it owes, and writes half a second's worth. */
function transmission({ rate, phase = 0 }: LimiterOptions): Limiter {
  const pulses = timer(0.5, (20 * phase) % 1)
  return (outbox, now) => {
    if (!pulses(now)) return 0
    outbox.fill(Infinity)
    return Math.min(rate / 2, outbox.buffered)
  }
}

/** It answers at once while it has quota, which comes ten times a second once it has been busy, and once a second before. */
function rtorrent({ rate, phase = 0 }: LimiterOptions): Limiter {
  const fiveChunks = 5 * 4 * (rate > 2 ** 21 ? 16_384 : rate > 2 ** 19 ? 8192 : 4096)
  let [quota, uploaded, interval, tickAt] = [rate, 0, 1, 1 - phase]
  return (outbox, now) => {
    if (now >= tickAt) {
      quota = rate * interval
      interval = Math.min(10, Math.max(1, Math.floor(fiveChunks / (uploaded / 60)))) / 10
      tickAt = now + interval
    }
    outbox.fill(quota)
    const bytes = Math.min(quota, outbox.buffered)
    quota -= bytes
    uploaded += bytes
    return bytes
  }
}

/** It sends all that it owes unless its last ten seconds were over the limit, and looks again at a message or after a second. */
function aria2({ rate, phase = 0 }: LimiterOptions): Limiter {
  const wakes = timer(1, phase)
  let writes: { at: number; bytes: number }[] = []
  return (outbox, now, hasHeard) => {
    if (!wakes(now) && !hasHeard) return 0
    writes = writes.filter(({ at }) => at > now - 10)
    if (writes.reduce((sum, { bytes }) => sum + bytes, 0) > rate * (now - (writes[0]?.at ?? now))) return 0
    outbox.fill(Infinity)
    if (outbox.buffered > 0) writes.push({ at: now, bytes: outbox.buffered })
    return outbox.buffered
  }
}

/** It buffers half of what it sent in the last second, asks its bandwidth manager for that much, and waits for all of it. */
function libtorrent({ rate, phase = 0, tick = 100, sharedWith = 0 }: LimiterOptions): Limiter {
  const [ticks, seconds] = [timer(tick / 1000, (10 * phase) % 1), timer(1, phase)]
  let [unclaimed, quota, thisSecond, lastSecond, average] = [0, 0, 0, 0, 0]
  let claim: { size: number; assigned: number; ticksLeft: number } | undefined
  return (outbox, now) => {
    if (seconds(now)) [average, lastSecond, thisSecond] = [0.8 * average + 0.2 * thisSecond, thisSecond, 0]
    if (ticks(now) && claim) {
      unclaimed = Math.min(3 * rate, unclaimed + (rate * tick) / 1000)
      const share = Math.min(unclaimed / (1 + sharedWith), claim.size - claim.assigned)
      unclaimed = sharedWith > 0 ? 0 : unclaimed - share
      claim.assigned += share
      if (claim.assigned >= claim.size - 1 || --claim.ticksLeft === 0)
        [quota, claim] = [quota + claim.assigned, undefined]
    }
    outbox.fill(Math.min(500 * 1024, Math.max(BLOCK_LENGTH, lastSecond / 2)))
    const size = Math.max(outbox.buffered, (2 * average * tick) / 1000) - quota
    if (outbox.buffered > 0 && size > 0 && !claim) {
      if (unclaimed - size >= rate) [unclaimed, quota] = [unclaimed - size, quota + size]
      else claim = { size, assigned: 0, ticksLeft: 20 }
    }
    const bytes = Math.min(quota, outbox.buffered)
    quota -= bytes
    thisSecond += bytes
    return bytes
  }
}

export const LIMITERS = { transmission, rtorrent, aria2, libtorrent }
