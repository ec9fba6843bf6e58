import { unlessAborted } from '../../common/on-abort.js'
import { KiB, MiB } from '../../common/units.js'
import type { Playable } from '../../playback/playable.js'

/** The app opens its player only once this has arrived. Deadlines take over from there, so it need not be more. */
export const PRELOAD_BYTES = 4 * MiB
const STEP_BYTES = 128 * KiB

export interface PreloadProgress {
  isRunning: boolean
  bytes: number
  size: number
}

interface Preload {
  readonly file: Playable
  readonly size: number
  /** It is also aborted when the preload has ended. */
  readonly stop: AbortController
  readonly done: Promise<void>
}

/** The start of one file, which an app has asked for and watches come in. It is a part of a torrent's handle. */
export class Preloads {
  #latest: Preload | undefined

  /** `signal` ends only the wait, since apps hang up on this request and then poll. */
  async run(file: Playable, signal: AbortSignal): Promise<void> {
    if (file.length === 0) return
    let preload = this.#latest
    if (preload?.file !== file || preload.stop.signal.aborted) {
      this.stop()
      const size = Math.min(PRELOAD_BYTES, file.length)
      const stop = new AbortController()
      // A failure is the torrent's, and shows in its status.
      const done = file
        .prefetch({ start: 0, end: size - 1, signal: stop.signal })
        .catch(() => undefined)
        .then(() => stop.abort())
      this.#latest = preload = { file, size, stop, done }
    }
    await unlessAborted(preload.done, signal)
  }

  stop(): void {
    this.#latest?.stop.abort()
    this.#latest = undefined
  }

  progress(): PreloadProgress {
    const preload = this.#latest
    if (!preload) return { isRunning: false, bytes: 0, size: 0 }
    const { file, size, stop } = preload
    // With a bound on storage, some of it may be gone again, and Lampa would wait for it for ever.
    if (stop.signal.aborted) return { isRunning: false, bytes: size, size }
    let bytes = 0
    for (let start = 0; start < size; start += STEP_BYTES) {
      const length = Math.min(STEP_BYTES, size - start)
      if (file.has({ start, end: start + length - 1 })) bytes += length
    }
    return { isRunning: true, bytes, size }
  }
}
