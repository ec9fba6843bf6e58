import { BLOCK_LENGTH } from '../metainfo/layout.js'
import { RoundTrip } from './round-trip.js'

/** A new peer is assumed to bring its share of a swarm that delivers a block this often, within bounds. */
const ASSUMED_SWARM_BLOCK_MS = 4
const ASSUMED_LEAST_MS = 25
const ASSUMED_MOST_MS = 300
/** The assumption weighs as half a block, so that the peer's first blocks overrule it. */
const ASSUMED_WEIGHT = 0.5
/** In blocks. */
const DOUBTED_WEIGHT = 1
const MEMORY_MS = 1500
/** A wait far beyond the usual is a freeze, which says little about the rate that follows it. */
const FREEZE_FACTOR = 4
const SHORTEST_FREEZE_MS = 250
const LONGEST_FIRST_WAIT_MS = 1000

const ROUND_TRIP_HEADROOM = 1.1
/** It also covers the rest between two rounds of planning. */
const JITTER_MS = 30
const BURST_HEADROOM = 1.5
const LONGEST_BURST_MS = 1000

/** Running totals: the blocks that a peer has sent, and the milliseconds for which it owed them. */
export interface Tally {
  readonly blocks: number
  readonly waited: number
}

/**
 * What one peer's link can do. Only time in which the peer owed us a block counts,
 * so the rate is the link's capacity even while we ask for less.
 */
export class LinkModel {
  /** Milliseconds of requests to keep at the peer on top of `lead`. `DepthProbe` sets it. */
  depth = 0
  readonly #roundTrip = new RoundTrip()
  // Sums over the waits for recent blocks, the older ones fading.
  #blocks = ASSUMED_WEIGHT
  #waited = ASSUMED_WEIGHT * ASSUMED_LEAST_MS
  #waitedSquares = ASSUMED_WEIGHT * ASSUMED_LEAST_MS ** 2
  #tally: Tally = { blocks: 0, waited: 0 }
  #quickest = Infinity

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

  /**
   * How long before its queue runs dry a peer must be asked again. A rate limiter that sends in bursts
   * needs a burst's worth on top, or each burst would be cut short and the estimate would sink with it.
   */
  get lead(): number {
    const burst = Math.min(LONGEST_BURST_MS, this.usualWait - this.blockTime)
    return ROUND_TRIP_HEADROOM * this.roundTrip + Math.max(JITTER_MS, BURST_HEADROOM * burst)
  }

  /** The block time if the block now awaited, already `overdue`, came this instant. */
  blockTimeAfter(overdue: number): number {
    return (this.#waited + overdue) / this.#blocks
  }

  /** Has no effect once a block has come. */
  assumeOneOf(peers: number): void {
    if (this.measured) return
    const blockTime = Math.min(ASSUMED_MOST_MS, Math.max(ASSUMED_LEAST_MS, peers * ASSUMED_SWARM_BLOCK_MS))
    this.#waited = ASSUMED_WEIGHT * blockTime
    this.#waitedSquares = ASSUMED_WEIGHT * blockTime ** 2
  }

  /** Lets the next few blocks overrule the rate so far. */
  doubtRate(): void {
    const kept = Math.min(1, DOUBTED_WEIGHT / this.#blocks)
    this.#blocks *= kept
    this.#waited *= kept
    this.#waitedSquares *= kept
  }

  assumeLeastRoundTrip(): void {
    this.#roundTrip.dropExcess()
  }

  recordRoundTrip(milliseconds: number): void {
    this.#roundTrip.record(milliseconds)
  }

  /** `previousAt` is when the peer's last block came. */
  recordBlock(bytes: number, sentAt: number, previousAt: number, now: number): void {
    this.#roundTrip.record(now - sentAt)
    const wait = now - Math.max(previousAt, sentAt + this.#roundTrip.least)
    const longest = this.measured ? Math.max(SHORTEST_FREEZE_MS, FREEZE_FACTOR * this.usualWait) : LONGEST_FIRST_WAIT_MS
    const counted = Math.min(wait, longest)
    if (wait < LONGEST_BURST_MS) this.#roundTrip.recordBlock(now - sentAt, wait)
    const fade = Math.exp(-counted / MEMORY_MS)
    this.#blocks = this.#blocks * fade + bytes / BLOCK_LENGTH
    this.#waited = this.#waited * fade + counted
    this.#waitedSquares = this.#waitedSquares * fade + counted ** 2
    this.#tally = { blocks: this.#tally.blocks + 1, waited: this.#tally.waited + Math.min(wait, LONGEST_FIRST_WAIT_MS) }
    this.#quickest = Math.min(this.#quickest, now - sentAt)
  }
}
