import { onAbort } from '../common/on-abort.js'

/** For how long nothing has asked for a torrent. It is a part of the torrent's handle. */
export class Use {
  #requests = 0
  #lastAt = Date.now()

  get idleMs(): number {
    return this.#requests > 0 ? 0 : Date.now() - this.#lastAt
  }

  note(): void {
    this.#lastAt = Date.now()
  }

  /** For a request, which may wait long for the metadata or a preload. */
  lastsUntil(ended: AbortSignal): void {
    if (ended.aborted) return
    this.#requests++
    onAbort(ended, () => {
      this.#requests--
      this.note()
    })
  }
}
