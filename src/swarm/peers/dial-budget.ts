const MAX_DIALS = 384
/** Torrents that want nothing leave the rest of the budget to those that someone is waiting for. */
const MAX_IDLE_DIALS = 32

/** Bounds the sockets that all torrents together spend on dialling. */
export class DialBudget {
  #used = 0
  readonly #waiting = new Map<() => void, boolean>()

  /** When it returns false, `retry` is called once there is room. */
  take(urgent: boolean, retry: () => void): boolean {
    const granted = this.#hasRoom(urgent)
    if (granted) this.#used++
    else this.#waiting.set(retry, urgent)
    return granted
  }

  release(): void {
    this.#used--
    for (const [retry, urgent] of this.#waiting) {
      if (!this.#hasRoom(urgent)) continue
      this.#waiting.delete(retry)
      retry()
    }
  }

  #hasRoom(urgent: boolean): boolean {
    return this.#used < (urgent ? MAX_DIALS : MAX_IDLE_DIALS)
  }
}
