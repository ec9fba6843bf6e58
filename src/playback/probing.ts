import { MiB } from '../common/units.js'
import type { ReadOptions } from '../engine/index.js'
import type { Span } from '../media/byte-source.js'
import type { Playable, Viewing } from './playable.js'

/** More than a thumbnail takes in one run. Even for one frame VLC fills a buffer of 16 MiB, and the sockets hold several more. */
export const WATCHING_BYTES = 40 * MiB
/** A probe takes what it wants as fast as it can, and leaves. A player keeps us waiting, and comes back for more. */
const WATCHING_PACED = { milliseconds: 5000, bytes: MiB }
/** One long wait is not enough: a probe may leave a request unread while it waits for another. */
const MAX_COUNTED_WAIT_MS = WATCHING_PACED.milliseconds / 2
/** At first the less of `bytes` and a share of the file. It grows with the run, so that a copy is not slow. */
const PROBE_READ_AHEAD = { bytes: 4 * MiB, share: 0.02, shareOfRun: 0.25, maxBytes: 64 * MiB }
/** A device that has been away from a file for this long starts afresh. */
const FORGET_AFTER_MS = 60_000

/** Bytes that a device has taken one after another, in one request or in several. */
interface Run {
  readonly start: number
  next: number
  /** How long we have waited for the device, and not for the swarm. */
  waitedMs: number
}

/**
 * One device's reading of one file. A television opens every file of a folder for its length and a thumbnail, with
 * the same requests that it plays with. So it gets little read-ahead until it has shown itself to be watching.
 */
export class Visit {
  readonly #file: Playable
  readonly #watchingBytes: number
  #isWatching = false
  #readers = 0
  #leftAt = -Infinity
  #lastRun: Run | undefined

  /** A run of `watchingBytes` is watching at any pace. */
  constructor(file: Playable, watchingBytes = Math.min(WATCHING_BYTES, file.length)) {
    this.#file = file
    this.#watchingBytes = watchingBytes
  }

  /** For one of its requests. Until the device is known to be watching, `viewing` hears nothing of it. */
  onceWatching(viewing: Viewing): Viewing {
    let isOpen = false
    return {
      opened: () => undefined,
      served: span => isOpen && viewing.served(span),
      read: options =>
        this.read(options, taken => {
          if (!isOpen) viewing.opened()
          isOpen = true
          if (taken) viewing.served(taken)
        })
    }
  }

  /** `watching` is called once that is known, with what the device had taken until then, if anything. */
  async *read(options: ReadOptions & Span, watching: (taken: Span | undefined) => void): AsyncGenerator<Buffer> {
    const awayMs = this.#readers === 0 ? performance.now() - this.#leftAt : 0
    if (awayMs > FORGET_AFTER_MS) [this.#isWatching, this.#lastRun] = [false, undefined]
    const { start, end } = options
    const run =
      this.#lastRun?.next === start
        ? { ...this.#lastRun, waitedMs: this.#lastRun.waitedMs + Math.min(awayMs, MAX_COUNTED_WAIT_MS) }
        : { start, next: start, waitedMs: 0 }

    this.#readers++
    try {
      while (!this.#isWatching && run.next <= end) yield* this.#probe(run, options)
      if (!this.#isWatching) return
      watching(run.next > run.start ? { start: run.start, end: run.next - 1 } : undefined)
      if (run.next <= end) yield* this.#file.createReadStream({ ...options, start: run.next })
    } finally {
      this.#readers--
      this.#leftAt = performance.now()
      this.#lastRun = this.#isWatching ? undefined : run
    }
  }

  /** Reads on until the device is watching, or the run has earned twice the read-ahead. */
  async *#probe(run: Run, options: ReadOptions): AsyncGenerator<Buffer> {
    const readAhead = { bytes: this.#readAheadOf(run) }
    const probing = { ...options, start: run.next, linger: false, readAhead }
    const chunks: AsyncIterable<Buffer> = this.#file.createReadStream(probing)
    for await (const chunk of chunks) {
      const offeredAt = performance.now()
      yield chunk
      run.waitedMs += Math.min(performance.now() - offeredAt, MAX_COUNTED_WAIT_MS)
      run.next += chunk.length
      const taken = run.next - run.start
      const isPaced = run.waitedMs >= WATCHING_PACED.milliseconds && taken >= WATCHING_PACED.bytes
      this.#isWatching ||= isPaced || taken >= this.#watchingBytes
      if (this.#isWatching || this.#readAheadOf(run) >= 2 * readAhead.bytes) return
    }
  }

  #readAheadOf({ start, next }: Run): number {
    const { bytes, share, shareOfRun, maxBytes } = PROBE_READ_AHEAD
    const least = Math.min(bytes, this.#file.length * share)
    return Math.ceil(Math.max(least, Math.min(maxBytes, (next - start) * shareOfRun)))
  }
}

/** The visits to one torrent's files. */
export class Visits {
  readonly #visits = new Map<string, Visit>()

  of(device: string, file: Playable, watchingBytes?: number): Visit {
    const key = `${device} ${file.index} ${watchingBytes ?? ''}`
    const visit = this.#visits.get(key) ?? new Visit(file, watchingBytes)
    this.#visits.set(key, visit)
    return visit
  }
}
