import type { LinkModel, Tally } from './link-model.js'

/** The extra time for which a peer's queue may be filled, at each step. */
const DEPTHS_MS = [0, 130, 330, 700]
/** A step is not worth trying if it would add more than this share to the time of a seek. */
const MAX_SHARE_OF_SEEK = 0.15
/** Rates differ by this much from one period to the next anyway. Within it, the shallower queue is kept. */
const NOISE = 0.05

/** Connections that are new or have been silent speed up by themselves, which a trial would mistake for its own effect. */
const WARM_UP_MS = 800
/** Longer than the pause between a rate limiter's bursts. */
const SILENCE_MS = 1500
const SETTLING_MS = 300
const PERIOD_MS = 900
const MIN_BLOCKS = 16
const FIRST_REST_MS = 4000
const MAX_REST_MS = 32_000

/** Blocks a millisecond. */
type Rates = ReadonlyMap<LinkModel, number>

interface Trial {
  readonly before: Rates
  /** The depth that each link in the trial had. */
  readonly depths: ReadonlyMap<LinkModel, number>
}

/**
 * Finds how deep each peer's queue must be, by trying the next depth up or down and comparing rates.
 *
 * A peer that shares its upload gives our turn away whenever it has too few of our requests, which looks just like a slow
 * link. All peers are tried at once, and the sum of their rates decides first: where our own line is the limit, a deeper
 * queue at one peer only takes from the others, and fills the modem's buffer.
 */
export class DepthProbe {
  #direction: 1 | -1 = 1
  #trial: Trial | undefined
  #startsAt = 0
  #lastBlock = { count: 0, at: -Infinity }
  #period: { endsAt: number; tallies: Map<LinkModel, Tally> } | undefined
  #rest = FIRST_REST_MS

  /** `links` are those of the peers that serve us. `seekBlocks` is what a seek needs, or Infinity with nobody to seek. */
  review(links: readonly LinkModel[], seekBlocks: number, now: number): void {
    if (now > this.#lastBlock.at + SILENCE_MS) this.#warmUp(now)
    const count = links.reduce((sum, link) => sum + link.tally.blocks, 0)
    if (count !== this.#lastBlock.count) this.#lastBlock = { count, at: now }
    if (now < this.#startsAt) return
    this.#period ??= { endsAt: now + PERIOD_MS, tallies: new Map(links.map(link => [link, link.tally])) }
    if (now < this.#period.endsAt) return
    const rates = ratesSince(this.#period.tallies)
    if (!rates && now < this.#period.endsAt + FIRST_REST_MS) return
    this.#period = undefined
    if (this.#trial) this.#conclude(this.#trial, rates ?? new Map(), seekBlocks, now)
    else if (rates) this.#begin(rates, seekBlocks, now)
  }

  /** Rates that span a silence say nothing of the queues, so a trial under way is undone. */
  #warmUp(now: number): void {
    for (const [link, depth] of this.#trial?.depths ?? []) link.probedDepth = depth
    this.#trial = this.#period = undefined
    this.#startsAt = Math.max(this.#startsAt, now + WARM_UP_MS)
  }

  #begin(before: Rates, seekBlocks: number, now: number): void {
    const longestStep = (MAX_SHARE_OF_SEEK * seekBlocks) / total(before, before.keys())
    const depths = new Map<LinkModel, number>()
    // A queue takes as long to shorten as it is too deep.
    let shortening = 0
    for (const link of before.keys()) {
      const depth = DEPTHS_MS[DEPTHS_MS.indexOf(link.probedDepth) + this.#direction]
      if (depth === undefined || depth - link.probedDepth > longestStep) continue
      shortening = Math.max(shortening, link.probedDepth - depth)
      depths.set(link, link.probedDepth)
      link.probedDepth = depth
    }
    if (depths.size === 0) return this.#turn(now)
    this.#trial = { before, depths }
    this.#startsAt = now + SETTLING_MS + shortening
  }

  /** A step pays if the rate that it wins saves a seek more time than the deeper queue costs it. */
  #conclude({ before, depths }: Trial, after: Rates, seekBlocks: number, now: number): void {
    const compared = [...before.keys()].filter(link => after.has(link))
    const gain = total(after, compared) / total(before, compared)
    const seekTime = seekBlocks / total(after, after.keys())
    let anyKept = false
    for (const [link, depth] of depths) {
      const cost = (link.probedDepth - depth) / seekTime
      const needed = 1 + cost + this.#direction * NOISE
      const ownGain = total(after, [link]) / total(before, [link])
      const keeps =
        this.#direction > 0
          ? Math.min(gain, ownGain) >= needed && cost <= MAX_SHARE_OF_SEEK
          : gain >= needed || ownGain >= 1
      if (!keeps) link.probedDepth = depth
      anyKept ||= keeps && gain >= needed
    }
    this.#trial = undefined
    if (anyKept) this.#rest = FIRST_REST_MS
    else this.#turn(now)
  }

  /** It goes deeper while that pays, then shallower while that pays, and then rests. */
  #turn(now: number): void {
    this.#direction = this.#direction > 0 ? -1 : 1
    if (this.#direction < 0) return
    this.#startsAt = now + this.#rest
    this.#rest = Math.min(MAX_REST_MS, 2 * this.#rest)
  }
}

/** Undefined while too few blocks have come. */
function ratesSince(tallies: ReadonlyMap<LinkModel, Tally>): Rates | undefined {
  const rates = new Map<LinkModel, number>()
  let allBlocks = 0
  for (const [link, start] of tallies) {
    const blocks = link.tally.blocks - start.blocks
    allBlocks += blocks
    // A few blocks that came at once, from a peer that had little to do, do not show its rate.
    if (blocks > 0) rates.set(link, blocks / Math.max(link.tally.waited - start.waited, PERIOD_MS / 2))
  }
  return allBlocks < MIN_BLOCKS ? undefined : rates
}

function total(rates: Rates, links: Iterable<LinkModel>): number {
  return [...links].reduce((sum, link) => sum + (rates.get(link) ?? 0), 0)
}
