/** Node's timers hold no more than this. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1

/** Runs one task soon or at a time, however often it is asked for, and holds no timer in between. */
export class Alarm {
  readonly #task: () => void
  #immediate: NodeJS.Immediate | undefined
  #timer: NodeJS.Timeout | undefined
  #dueAt = Infinity
  #stopped = false

  constructor(task: () => void) {
    this.#task = task
  }

  /** After the events of this turn of the loop have all been handled. */
  soon(): void {
    if (this.#stopped) return
    this.#immediate ??= setImmediate(() => {
      this.#immediate = undefined
      this.#task()
    })
  }

  /** No later than `time`, as `performance.now` counts. An earlier setting stands. */
  by(time: number): void {
    if (this.#stopped || time >= this.#dueAt) return
    clearTimeout(this.#timer)
    this.#dueAt = time
    const fire = (): void => {
      this.#dueAt = Infinity
      // Timers run before sockets are read, and the task should see what has already arrived.
      this.soon()
    }
    this.#timer = setTimeout(fire, Math.min(MAX_TIMEOUT_MS, Math.max(1, Math.ceil(time - performance.now()))))
  }

  stop(): void {
    this.#stopped = true
    clearImmediate(this.#immediate)
    clearTimeout(this.#timer)
  }
}
