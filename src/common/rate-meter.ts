const TIME_CONSTANT_MS = 2000

/** A running total and its recent rate. It decays when read, so an idle meter needs no timer. */
export class RateMeter {
  total = 0
  #recent = 0
  #updatedAt = 0

  add(bytes: number, now: number): void {
    this.#recent = this.#decayed(now) + bytes
    this.#updatedAt = now
    this.total += bytes
  }

  /** Bytes a second. */
  rate(now: number): number {
    return Math.floor((this.#decayed(now) * 1000) / TIME_CONSTANT_MS)
  }

  #decayed(now: number): number {
    return this.#recent * Math.exp((this.#updatedAt - now) / TIME_CONSTANT_MS)
  }
}
