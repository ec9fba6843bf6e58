/** Sockets and players read quickly at first to fill their buffers, which says nothing of the rate of play. */
const SETTLING_MS = 2000
const MIN_STRETCH_MS = 4000
const MAX_STRETCH_MS = 30_000

interface Mark {
  at: number
  position: number
}

/** Learns the rate of play from a reader. Only stretches in which it never had to wait for data count. */
export class Pace {
  /** Bytes a second. */
  rate: number | undefined
  #unhinderedSince: number | undefined
  #start: Mark | undefined

  /** The reader waited for data, or paused. */
  interrupt(): void {
    this.#unhinderedSince = this.#start = undefined
  }

  record(position: number, now: number): void {
    this.#unhinderedSince ??= now
    if (now - this.#unhinderedSince < SETTLING_MS) return
    this.#start ??= { at: now, position }
    const elapsed = now - this.#start.at
    if (elapsed < MIN_STRETCH_MS || position <= this.#start.position) return
    this.rate = ((position - this.#start.position) * 1000) / elapsed
    if (elapsed > MAX_STRETCH_MS) {
      this.#start = { at: now - elapsed / 2, position: (position + this.#start.position) / 2 }
    }
  }
}
