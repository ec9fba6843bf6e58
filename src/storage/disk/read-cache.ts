/** Verified bytes lately written or read, for all torrents together. The least recently used go first. */
export class ReadCache {
  readonly #capacity: number
  readonly #entries = new Map<string, Buffer>()
  #bytes = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  get(key: string): Buffer | undefined {
    const data = this.#entries.get(key)
    if (data) {
      this.#entries.delete(key)
      this.#entries.set(key, data)
    }
    return data
  }

  set(key: string, data: Buffer): void {
    if (data.length > this.#capacity / 2) return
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
    this.#bytes -= this.#entries.get(key)?.length ?? 0
    this.#entries.delete(key)
  }
}
