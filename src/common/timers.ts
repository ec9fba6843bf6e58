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
