const ASSUMED_MS = 150
const MAX_EXCESS_MS = 1000

const PERIOD_MS = 1000
const PERIOD_ROUND_TRIPS = 4
const MIN_SAMPLES = 8
/** A rate below this share of the usual has sunk. A trial has helped if it raised the rate by this factor. */
const SUNK = 0.76
const HELPED = 1.15
/** What is left of an excess, and of the usual rate, after each period. */
const EXCESS_FADE = 0.98
const USUAL_FADE = 0.995

/**
 * A peer's round trip: the least ever seen, plus an excess while other traffic slows the path.
 *
 * With shallow queues, a longer path looks just like a lower rate, which would cut the queue further, and so on down.
 * Only a trial tells the two apart: when the rate sinks, assume a longer round trip, and keep it if the rate comes back.
 */
export class RoundTrip {
  #least = Infinity
  #excess = 0
  #usualRate = 0
  #trial: { rate: number; excess: number } | undefined
  #period = emptyPeriod()

  get least(): number {
    return Number.isFinite(this.#least) ? this.#least : ASSUMED_MS
  }

  get value(): number {
    return this.least + this.#excess
  }

  record(milliseconds: number): void {
    this.#least = Math.min(this.#least, milliseconds)
    this.#excess = Math.min(this.#excess, milliseconds - this.#least)
  }

  dropExcess(): void {
    this.#excess = 0
  }

  /** A block that `took` this long from request to arrival, and held the link for `wait`. */
  recordBlock(took: number, wait: number): void {
    const period = this.#period
    period.blocks++
    period.waited += wait
    if (period.blocks < MIN_SAMPLES || period.waited < Math.max(PERIOD_MS, PERIOD_ROUND_TRIPS * this.value)) return
    this.#review(period.blocks / period.waited, took)
    this.#period = emptyPeriod()
  }

  #review(rate: number, took: number): void {
    const trial = this.#trial
    this.#trial = undefined
    if (trial && rate < HELPED * trial.rate) {
      this.#excess = trial.excess
      this.#usualRate = rate
    } else if (rate < SUNK * this.#usualRate) {
      this.#trial = { rate, excess: this.#excess }
      this.#excess = Math.min(MAX_EXCESS_MS, Math.max(this.#excess, took - 1 / this.#usualRate - this.least))
    } else {
      this.#excess *= EXCESS_FADE
      this.#usualRate = Math.max(
        USUAL_FADE * this.#usualRate,
        this.#usualRate === 0 ? rate : (3 * this.#usualRate + rate) / 4
      )
    }
  }
}

function emptyPeriod(): { blocks: number; waited: number } {
  return { blocks: 0, waited: 0 }
}
