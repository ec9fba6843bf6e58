/** Node's timers hold no more than this. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1

/** Runs one task soon or at a time, however often it is asked for, and holds no timer in between. */
export class Alarm {
  readonly #task: () => void
  #immediate: NodeJS.Immediate | undefined
  #timer: NodeJS.Timeout | undefined
  #ringsAt = Infinity
  #stopped = false

  constructor(task: () => void) {
    this.#task = task
  }

  /** After the events of this turn of the loop have all been heard. */
  soon(): void {
    if (this.#stopped) return
    this.#immediate ??= setImmediate(() => {
      this.#immediate = undefined
      this.#task()
    })
  }

  /** No later than `time`, as `performance.now` counts. An earlier setting stands. */
  by(time: number): void {
    if (this.#stopped || time >= this.#ringsAt) return
    clearTimeout(this.#timer)
    this.#ringsAt = time
    const ring = (): void => {
      this.#ringsAt = Infinity
      // Timers run before sockets are read, and the task should see what has already arrived.
      this.soon()
    }
    this.#timer = setTimeout(ring, Math.min(LONGEST_TIMEOUT_MS, Math.max(1, Math.ceil(time - performance.now()))))
  }

  stop(): void {
    this.#stopped = true
    clearImmediate(this.#immediate)
    clearTimeout(this.#timer)
  }
}
