const MEMORY_MS = 15_000
const LEAST_MEASURED_MS = 2000

/** How fast useful blocks come from the whole swarm. Time in which nothing was asked for does not count. */
export class SwarmRate {
  #bytes = 0
  #busyTime = 0
  #countedUpTo: number | undefined

  setBusy(busy: boolean, now: number): void {
    this.record(0, now)
    this.#countedUpTo = busy ? now : undefined
  }

  record(bytes: number, now: number): void {
    const elapsed = now - (this.#countedUpTo ?? now)
    const fade = Math.exp(-elapsed / MEMORY_MS)
    this.#bytes = this.#bytes * fade + bytes
    this.#busyTime = this.#busyTime * fade + elapsed
    if (this.#countedUpTo !== undefined) this.#countedUpTo = now
  }

  /** Bytes a second, once there is enough to go on. */
  get value(): number | undefined {
    return this.#busyTime < LEAST_MEASURED_MS || this.#bytes < 1 ? undefined : (1000 * this.#bytes) / this.#busyTime
  }
}
