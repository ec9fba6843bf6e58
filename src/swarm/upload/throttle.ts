/** How much unused allowance may be saved up. It has to cover a late timer. */
const BURST_MS = 250

/** The upload limit of a whole client. Those who wait for it take turns. */
export class Throttle {
  #bytesPerSecond: number
  #allowance = 0
  #updatedAt = performance.now()
  #timer: NodeJS.Timeout | undefined
  readonly #waiting = new Map<() => void, number>()

  constructor(bytesPerSecond: number) {
    this.#bytesPerSecond = bytesPerSecond
  }

  get limit(): number {
    return this.#bytesPerSecond
  }

  setLimit(bytesPerSecond: number): void {
    this.#bytesPerSecond = bytesPerSecond
    this.#allowance = 0
    this.#updatedAt = performance.now()
    this.#serve()
  }

  /** Calls `proceed` once `bytes` may be sent, which may be at once. */
  take(bytes: number, proceed: () => void): void {
    if (this.#bytesPerSecond === Infinity) {
      proceed()
      return
    }
    this.#waiting.set(proceed, bytes)
    if (this.#waiting.size === 1) this.#serve()
  }

  withdraw(proceed: () => void): void {
    if (this.#waiting.delete(proceed)) this.#serve()
  }

  #serve(): void {
    clearTimeout(this.#timer)
    const rate = this.#bytesPerSecond / 1000
    if (rate === 0) return
    for (const [proceed, bytes] of this.#waiting) {
      if (rate !== Infinity) {
        const now = performance.now()
        this.#allowance = Math.min(bytes + rate * BURST_MS, this.#allowance + (now - this.#updatedAt) * rate)
        this.#updatedAt = now
        if (this.#allowance < bytes) {
          clearTimeout(this.#timer)
          this.#timer = setTimeout(() => this.#serve(), Math.min(60_000, (bytes - this.#allowance) / rate))
          return
        }
        this.#allowance -= bytes
      }
      this.#waiting.delete(proceed)
      proceed()
    }
  }
}
