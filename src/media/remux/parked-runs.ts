import { onAbort } from '../../common/on-abort.js'
import type { Ffmpeg } from '../ffmpeg/ffmpeg.js'

/** A player that is playing comes back for more well within this. */
const PARKED_TIMEOUT_MS = 20_000
/** For one film. */
const MAX_PARKED = 16

/** Work that outlives a request. */
export interface Run {
  readonly controller: AbortController
}

/** Keeps a run, with its processes, between one request of a player and the next, unless ffmpeg is needed elsewhere. */
export class ParkedRuns<Parked extends Run> {
  readonly #ffmpeg: Ffmpeg
  readonly #parked = new Map<string, { run: Parked; leave: () => void }>()

  constructor(ffmpeg: Ffmpeg) {
    this.#ffmpeg = ffmpeg
  }

  take(key: string): Parked | undefined {
    const parked = this.#parked.get(key)
    parked?.leave()
    return parked?.run
  }

  end(key: string): void {
    this.take(key)?.controller.abort()
  }

  /** Answers a request from a run. `answer` gives the key to park the run under; otherwise, or on failure, it ends. */
  async *serve<Part>(
    run: Parked,
    answer: AsyncGenerator<Part, string | undefined>,
    signal: AbortSignal
  ): AsyncGenerator<Part, void> {
    const stopListening = onAbort(signal, () => run.controller.abort())
    let key: string | undefined
    try {
      signal.throwIfAborted()
      key = yield* answer
    } finally {
      stopListening()
      if (key === undefined || signal.aborted || this.#ffmpeg.hasQueue) run.controller.abort()
      else this.#park(key, run)
    }
  }

  #park(key: string, run: Parked): void {
    for (const old of [key, ...[...this.#parked.keys()].slice(0, 1 - MAX_PARKED)]) this.end(old)
    const end = (): void => this.end(key)
    const timer = setTimeout(end, PARKED_TIMEOUT_MS).unref()
    this.#ffmpeg.idlers.add(end)
    const leave = (): void => {
      clearTimeout(timer)
      this.#ffmpeg.idlers.delete(end)
      this.#parked.delete(key)
    }
    this.#parked.set(key, { run, leave })
  }
}
