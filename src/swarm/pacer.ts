export interface Pace {
  /** Jobs that may run at once. As many again are allowed for urgent ones. */
  concurrency: number
  /** The least time between the starts of two jobs that are not urgent. */
  gapMs: number
}

/** Spreads out the announces of many torrents, while letting through those that someone is waiting for. */
export class Pacer {
  readonly #pace: Pace
  readonly #urgent = new Set<() => void>()
  readonly #routine = new Set<() => void>()
  #running = 0
  #nextRoutineAt = 0
  #timer: NodeJS.Timeout | undefined

  constructor(pace: Pace) {
    this.#pace = pace
  }

  /** Runs the job in its turn, which may be at once. An abort while it waits rejects. */
  run<Result>(urgent: boolean, signal: AbortSignal, job: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const queue = urgent ? this.#urgent : this.#routine
      const withdraw = (): void => {
        queue.delete(start)
        reject(new Error('withdrawn'))
      }
      const start = (): void => {
        signal.removeEventListener('abort', withdraw)
        queue.delete(start)
        this.#running++
        resolve(
          job().finally(() => {
            this.#running--
            this.#advance()
          })
        )
      }
      signal.addEventListener('abort', withdraw)
      queue.add(start)
      this.#advance()
    })
  }

  #advance(): void {
    const { concurrency, gapMs } = this.#pace
    for (const start of this.#urgent) {
      if (this.#running >= 2 * concurrency) return
      start()
    }
    const [start] = this.#routine
    if (!start || this.#running >= concurrency || this.#timer) return
    const now = performance.now()
    const isDue = now >= this.#nextRoutineAt
    if (isDue) this.#nextRoutineAt = now + gapMs
    this.#timer = setTimeout(() => {
      this.#timer = undefined
      this.#advance()
    }, this.#nextRoutineAt - now).unref()
    if (isDue) start()
  }
}
