/** Loading code blocks the event loop, so it waits until the first announces have had time to leave. */
export const BACKGROUND_DELAY_MS = 5

/** Runs infrequent tasks, such as the next announce, for any number of torrents on one timer, accurate to a second. */
export class Timers {
  readonly #tasksBySecond = new Map<number, Set<() => void>>()
  #timer: NodeJS.Timeout | undefined
  #nextSecond = Infinity

  /** Returns a function that cancels the task. */
  after(delayMs: number, task: () => void): () => void {
    const second = Math.ceil((performance.now() + delayMs) / 1000)
    const tasks = this.#tasksBySecond.get(second) ?? new Set()
    this.#tasksBySecond.set(second, tasks.add(task))
    if (second < this.#nextSecond) this.#wakeAt(second)
    return () => {
      tasks.delete(task)
      if (tasks.size === 0 && this.#tasksBySecond.get(second) === tasks) this.#tasksBySecond.delete(second)
    }
  }

  close(): void {
    this.#tasksBySecond.clear()
    this.#wakeAt(Infinity)
  }

  #wakeAt(second: number): void {
    clearTimeout(this.#timer)
    this.#nextSecond = second
    if (second === Infinity) return
    this.#timer = setTimeout(() => this.#run(second), Math.max(0, second * 1000 - performance.now())).unref()
  }

  #run(second: number): void {
    const tasks = this.#tasksBySecond.get(second) ?? []
    this.#tasksBySecond.delete(second)
    this.#wakeAt(Math.min(...this.#tasksBySecond.keys()))
    for (const task of tasks) task()
  }
}

/** The wait after some failures in a row: `firstMs`, doubling up to `maxMs`. */
export function backoff(failures: number, firstMs: number, maxMs: number): number {
  return Math.min(maxMs, firstMs * 2 ** Math.max(0, failures - 1))
}

/** A steady clock, for what is counted in play time. */
export function nowInSeconds(): number {
  return performance.now() / 1000
}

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
