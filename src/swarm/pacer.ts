import { onAbort } from '../common/on-abort.js'

export interface Pace {
  /** Jobs that may run at once. As many again are allowed for urgent ones. */
  concurrency: number
  /** The least time between the starts of two jobs that are not urgent. */
  gapMs: number
}

interface Job {
  isUrgent: () => boolean
  start: () => void
}

/** Spreads out the announces of many torrents, while letting through those that someone is waiting for. */
export class Pacer {
  readonly #pace: Pace
  readonly #waiting = new Set<Job>()
  #running = 0
  /** Runs from the start of a routine job until the next may start. */
  #gap: NodeJS.Timeout | undefined

  constructor(pace: Pace) {
    this.#pace = pace
  }

  /** Does the work in its turn, which may be at once. It may become urgent while it waits; an abort then rejects. */
  run<Result>(isUrgent: () => boolean, signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const withdraw = (): void => {
        this.#waiting.delete(job)
        reject(new Error('withdrawn'))
      }
      const start = (): void => {
        stopListening()
        this.#waiting.delete(job)
        this.#running++
        resolve(work().finally(() => this.#finished()))
      }
      const job = { isUrgent, start }
      const stopListening = onAbort(signal, withdraw)
      this.#waiting.add(job)
      this.#advance([job])
    })
  }

  #finished(): void {
    this.#running--
    this.#advance(this.#waiting)
  }

  #advance(perhapsUrgent: Iterable<Job>): void {
    const { concurrency, gapMs } = this.#pace
    for (const job of perhapsUrgent) {
      if (this.#running >= 2 * concurrency) return
      if (job.isUrgent()) job.start()
    }
    const [next] = this.#waiting
    if (!next || this.#running >= concurrency || this.#gap) return
    this.#gap = setTimeout(() => {
      this.#gap = undefined
      this.#advance(this.#waiting)
    }, gapMs).unref()
    next.start()
  }
}

/** Allows something so many times in each period. */
export class Quota {
  readonly #limit: number
  readonly #periodMs: number
  #since = -Infinity
  #used = 0

  constructor(limit: number, periodMs: number) {
    this.#limit = limit
    this.#periodMs = periodMs
  }

  take(): boolean {
    const now = performance.now()
    if (now - this.#since >= this.#periodMs) {
      this.#since = now
      this.#used = 0
    }
    return this.#used++ < this.#limit
  }
}
