/** libtorrent in seed mode refuses until a request for a block has made it hash the piece, so a few refusals are usual. */
const MAX_FAILURES = 4
const FIRST_REST_MS = 20
const MAX_REST_MS = 30_000

/** Whether a peer gives leaf hashes. One that does not speak v2 stays as it starts, and is never asked. */
export class HashSource {
  /** In a row. */
  #failures = Infinity
  #restsUntil = Infinity

  get isLikely(): boolean {
    return this.#failures < MAX_FAILURES
  }

  mayAsk(now: number): boolean {
    return now >= this.#restsUntil
  }

  answered(): void {
    this.#failures = 0
    this.#restsUntil = -Infinity
  }

  /** It has refused, or is late. Requests that were made together count once. */
  failed(now: number): void {
    if (now < this.#restsUntil) return
    this.#restsUntil = now + Math.min(MAX_REST_MS, FIRST_REST_MS * 2 ** this.#failures++)
  }
}
