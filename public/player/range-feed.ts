import { messageOf } from '../../src/common/errors.js'
import { notify, withdraw } from '../common/notices.js'

/** Embedded subtitles lie among the frames, so asking for more at once would wait for more of the film. */
const RANGE_SECONDS = 10
const RETRY_MS = 5000
const NOT_LOADED = 'subtitles not loaded'

/** Seconds. */
export type Range = Record<'from' | 'to', number>

/** Loads a subtitle track a little ahead of the viewer, one range of time after another. */
export class RangeFeed {
  readonly #load: (range: Range, signal: AbortSignal) => Promise<void>
  readonly #loaded = new Set<number>()
  #loading: { range: number; controller: AbortController } | undefined
  #failedAt: number | undefined
  #wanted: number[] = []

  constructor(load: (range: Range, signal: AbortSignal) => Promise<void>) {
    this.#load = load
  }

  follow(time: number, duration: number): void {
    const here = Math.floor(Math.max(0, time) / RANGE_SECONDS)
    this.#wanted = [here, here + 1].filter(range => range * RANGE_SECONDS < duration)
    this.#loadNext()
  }

  close(): void {
    this.follow(0, 0)
    withdraw(NOT_LOADED)
  }

  #loadNext(): void {
    const range = this.#wanted.find(wanted => !this.#loaded.has(wanted))
    if (range === this.#loading?.range) return
    this.#loading?.controller.abort()
    this.#loading = undefined
    const isResting = this.#failedAt !== undefined && performance.now() < this.#failedAt + RETRY_MS
    if (range === undefined || isResting) return

    const controller = new AbortController()
    this.#loading = { range, controller }
    this.#loadRange(range, controller.signal).catch((error: unknown) => {
      if (controller.signal.aborted) return
      if (this.#failedAt === undefined) notify(`The subtitles did not load. ${messageOf(error)}`, 'problem', NOT_LOADED)
      this.#failedAt = performance.now()
      this.#loading = undefined
    })
  }

  async #loadRange(range: number, signal: AbortSignal): Promise<void> {
    await this.#load({ from: range * RANGE_SECONDS, to: (range + 1) * RANGE_SECONDS }, signal)
    signal.throwIfAborted()
    this.#loaded.add(range)
    this.#failedAt = undefined
    withdraw(NOT_LOADED)
    this.#loadNext()
  }
}
