/** Verified bytes lately written or read, for all torrents together. The least recently used go first. */
export class ReadCache {
  readonly #capacity: number
  readonly #entries = new Map<string, Buffer>()
  readonly #release: (data: Buffer) => void
  #bytes = 0

  /** `release` is given each buffer once the cache is done with it. */
  constructor(capacity: number, release: (data: Buffer) => void) {
    this.#capacity = capacity
    this.#release = release
  }

  /** Copy from it at once: it may be released at the next `set`. */
  get(key: string): Buffer | undefined {
    const data = this.#entries.get(key)
    if (data) {
      this.#entries.delete(key)
      this.#entries.set(key, data)
    }
    return data
  }

  set(key: string, data: Buffer): void {
    if (data.length > this.#capacity / 2) return this.#release(data)
    this.#delete(key)
    this.#entries.set(key, data)
    this.#bytes += data.length
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.#capacity) break
      this.#delete(oldest)
    }
  }

  deleteStartingWith(prefix: string): void {
    for (const key of this.#entries.keys()) if (key.startsWith(prefix)) this.#delete(key)
  }

  #delete(key: string): void {
    const data = this.#entries.get(key)
    if (!data) return
    this.#bytes -= data.length
    this.#entries.delete(key)
    this.#release(data)
  }
}
