const MEMORY_MS = 15_000
/** At first the queues are still growing, and the blocks under way have yet to land. */
const WARM_UP_MS = 1500
const MIN_MEASURED_MS = 1500

/** How fast useful blocks come from the whole swarm. Time in which nothing was asked for does not count. */
export class SwarmRate {
  #warmUp = WARM_UP_MS
  #bytes = 0
  #busyTime = 0
  #countedUpTo: number | undefined

  setBusy(busy: boolean, now: number): void {
    this.record(0, now)
    this.#countedUpTo = busy ? now : undefined
  }

  record(bytes: number, now: number): void {
    const elapsed = now - (this.#countedUpTo ?? now)
    if (this.#countedUpTo !== undefined) this.#countedUpTo = now
    this.#warmUp -= elapsed
    if (this.#warmUp > 0) return
    const fade = Math.exp(-elapsed / MEMORY_MS)
    this.#bytes = this.#bytes * fade + bytes
    this.#busyTime = this.#busyTime * fade + elapsed
  }

  /** Bytes a second, once there is enough to go on. */
  get value(): number | undefined {
    return this.#busyTime < MIN_MEASURED_MS || this.#bytes < 1 ? undefined : (1000 * this.#bytes) / this.#busyTime
  }
}
