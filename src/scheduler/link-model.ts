import { clamp } from '../common/units.js'
import { PULSE_MS, Pulses } from './pulses.js'
import { RoundTrip } from './round-trip.js'

/** A new peer is assumed to bring its share of a swarm that delivers a block this often, within bounds. */
const ASSUMED_SWARM_BLOCK_MS = 4
const ASSUMED_BLOCK_MS = { min: 25, max: 300 }
/** The assumption weighs as half a block, so that the peer's first blocks overrule it. */
const ASSUMED_WEIGHT = 0.5
/** In blocks. */
const WEIGHT_AFTER_RESET = 1
/** A new connection speeds up for seconds, so the rate is taken over only this share of its life, within bounds. */
const MEMORY = { share: 1 / 3, minMs: 150, maxMs: 1500 }
/** A wait far beyond the usual is a freeze, which says little about the rate that follows it. */
const FREEZE_FACTOR = 4
const MIN_FREEZE_MS = 250
const MAX_FIRST_WAIT_MS = 1000

const ROUND_TRIP_HEADROOM = 1.1
/** It also covers the rest between two rounds of planning. */
const JITTER_MS = 30
const BURST_HEADROOM = 1.5
const MAX_BURST_MS = 1000

/** In a swarm that brings a seek this soon, deeper queues would only fill the modem. */
const QUICK_SEEK_MS = 750
/** For each millisecond that a seek takes beyond that, queues may be this much deeper. */
const DEPTH_PER_MS = { pulsed: 1.5, slowStart: 0.4 }
const SLOW_START = { lastsMs: 3000, maxDepthMs: 500 }

/** Running totals: the blocks that a peer has sent, and the milliseconds for which it owed them. */
export interface Tally {
  readonly blocks: number
  readonly waited: number
}

/**
 * What one peer's link can do, and how many requests it needs to do it. Only time in which the peer owed us a block
 * counts, so the rate is the link's capacity even while we ask for less.
 */
export class LinkModel {
  /** The part of `depth` that `DepthProbe` has found. */
  probedDepth = 0
  readonly #roundTrip = new RoundTrip()
  readonly #pulses = new Pulses()
  #pulseDepth = 0
  #slowStartDepth = 0
  #quickest = Infinity
  // Sums over the waits for recent blocks, the older ones fading.
  #blocks = ASSUMED_WEIGHT
  #waited = ASSUMED_WEIGHT * ASSUMED_BLOCK_MS.min
  #waitedSquares = ASSUMED_WEIGHT * ASSUMED_BLOCK_MS.min ** 2
  #tally: Tally = { blocks: 0, waited: 0 }

  get measured(): boolean {
    return this.#tally.blocks > 0
  }

  get tally(): Tally {
    return this.#tally
  }

  /** The least time from a request to its block. */
  get quickest(): number {
    return this.#quickest
  }

  get roundTrip(): number {
    return this.#roundTrip.value
  }

  /** Milliseconds that one block occupies the link. */
  get blockTime(): number {
    return this.#waited / this.#blocks
  }

  /** The wait that a random moment falls in: the block time on a smooth link, the pause between bursts on another. */
  get usualWait(): number {
    return this.#waitedSquares / this.#waited
  }

  /** How much later than on a smooth link a block may come. */
  get burstiness(): number {
    return Math.min(MAX_BURST_MS, this.usualWait - this.blockTime)
  }

  /** How long before its queue runs dry a peer must be asked again. */
  get lead(): number {
    return ROUND_TRIP_HEADROOM * this.roundTrip + this.#burstDepth
  }

  /** Milliseconds of requests to keep at the peer on top of `lead`. */
  get depth(): number {
    return this.#pulseDepth + Math.max(this.probedDepth, this.#slowStartDepth)
  }

  /** A rate limiter needs a burst's worth of requests, or each burst would be cut short and the estimate would sink with it. */
  get #burstDepth(): number {
    return clamp(BURST_HEADROOM * this.burstiness, JITTER_MS, PULSE_MS)
  }

  /**
   * A deep queue gets more out of a peer, and holds up the next seek. So the slower the swarm, the more it is worth.
   *
   * A peer that sends in pulses may answer only what it holds when one begins, and save no quota for the next. Asked for
   * less than a whole period's worth, it looks slow and is asked for less still. A new connection speeds up only while it
   * is kept busy, so it gets more than its rate so far calls for, if a viewer waits for the picture.
   */
  fitDepth(seekTime: number, opening: boolean): void {
    const slowness = this.measured ? Math.max(0, seekTime - QUICK_SEEK_MS) : 0
    const forPulse = Math.min(PULSE_MS, DEPTH_PER_MS.pulsed * slowness)
    this.#pulseDepth = this.#pulses.detected ? Math.max(0, forPulse - this.#burstDepth) : 0
    const forSlowStart = Math.min(SLOW_START.maxDepthMs, DEPTH_PER_MS.slowStart * slowness)
    this.#slowStartDepth = opening && this.#tally.waited < SLOW_START.lastsMs ? forSlowStart : 0
  }

  /** The block time if the block now awaited, already `overdue`, came this instant. */
  blockTimeAfter(overdue: number): number {
    return (this.#waited + overdue) / this.#blocks
  }

  /** Has no effect once a block has come. */
  assumeOneOf(peers: number): void {
    if (this.measured) return
    const blockTime = clamp(peers * ASSUMED_SWARM_BLOCK_MS, ASSUMED_BLOCK_MS.min, ASSUMED_BLOCK_MS.max)
    this.#waited = ASSUMED_WEIGHT * blockTime
    this.#waitedSquares = ASSUMED_WEIGHT * blockTime ** 2
  }

  /** Lets the next few blocks overrule the rate so far. */
  resetRate(): void {
    this.#fade(Math.min(1, WEIGHT_AFTER_RESET / this.#blocks))
  }

  assumeLeastRoundTrip(): void {
    this.#roundTrip.dropExcess()
  }

  recordRoundTrip(milliseconds: number): void {
    this.#roundTrip.record(milliseconds)
  }

  /** `previousAt` is when the peer's last block came. A short block counts as a whole one, as it does in a queue. */
  recordBlock(sentAt: number, previousAt: number, now: number): void {
    this.recordRoundTrip(now - sentAt)
    this.#quickest = Math.min(this.#quickest, now - sentAt)
    this.#pulses.recordBlock(now - previousAt, now)
    const wait = now - Math.max(previousAt, sentAt + this.#roundTrip.least)
    // Time in a queue that we chose is no sign of a longer path.
    const queued = this.#burstDepth - JITTER_MS + this.depth
    if (wait < MAX_BURST_MS) this.#roundTrip.recordBlock(now - sentAt - queued, wait)
    const longest = this.measured ? Math.max(MIN_FREEZE_MS, FREEZE_FACTOR * this.usualWait) : MAX_FIRST_WAIT_MS
    const counted = Math.min(wait, longest)
    this.#fade(Math.exp(-counted / clamp(MEMORY.share * this.#tally.waited, MEMORY.minMs, MEMORY.maxMs)))
    this.#blocks++
    this.#waited += counted
    this.#waitedSquares += counted ** 2
    this.#tally = { blocks: this.#tally.blocks + 1, waited: this.#tally.waited + Math.min(wait, MAX_FIRST_WAIT_MS) }
  }

  #fade(share: number): void {
    this.#blocks *= share
    this.#waited *= share
    this.#waitedSquares *= share
  }
}
