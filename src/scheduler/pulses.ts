/** Transmission's bandwidth timer and libtorrent's tick both have this period. */
export const PULSE_MS = 500

/** A longer one is a freeze, or a time in which nothing was asked for. */
const MAX_PAUSE_MS = 1.2 * PULSE_MS
const MEMORY_MS = 6000
/** Pulses that TCP spreads over half the period add up to 0.5, and a busy link without any stays under this. */
const MIN_STRENGTH = 0.1
/** The few blocks of a slow link also add up by chance, so the sum must be this many times what chance would give. */
const MIN_OVER_CHANCE = 2
/** A peer that is asked for enough can keep its link busy from one pulse to the next, which hides them. */
const HOLD_MS = 30_000

/**
 * Notices a peer that sends twice a second. Each block is a point on a circle that takes one period to go round,
 * weighted by the pause before it. A steady flow cancels itself out, as do TCP's own bursts, and pulses add up.
 */
export class Pulses {
  #x = 0
  #y = 0
  #sumOfSquares = 0
  #holdsFor = 0

  get detected(): boolean {
    return this.#holdsFor > 0
  }

  recordBlock(pause: number, now: number): void {
    if (pause > MAX_PAUSE_MS) return
    const weight = Math.min(PULSE_MS, pause)
    const fade = Math.exp(-weight / MEMORY_MS)
    const angle = (2 * Math.PI * now) / PULSE_MS
    this.#x = fade * this.#x + (1 - fade) * Math.cos(angle)
    this.#y = fade * this.#y + (1 - fade) * Math.sin(angle)
    this.#sumOfSquares = fade ** 2 * this.#sumOfSquares + (1 - fade) ** 2
    const needed = Math.max(MIN_STRENGTH, MIN_OVER_CHANCE * Math.sqrt(this.#sumOfSquares))
    this.#holdsFor = Math.hypot(this.#x, this.#y) > needed ? HOLD_MS : this.#holdsFor - weight
  }
}
