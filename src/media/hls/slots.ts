import { abortError, PlayheadError, throwIfAborted } from '../../common/errors.js'

/** Lets a fixed number of tasks run at once, and a fixed number wait their turn. */
export class Slots {
  #free: number
  readonly #maxWaiting: number
  readonly #waiting = new Set<() => void>()

  constructor(limits: { running: number; waiting: number }) {
    this.#free = limits.running
    this.#maxWaiting = limits.waiting
  }

  async use<T>(signal: AbortSignal, task: () => Promise<T>): Promise<T> {
    throwIfAborted(signal)
    if (this.#free > 0) this.#free--
    else await this.#waitForTurn(signal)
    try {
      return await task()
    } finally {
      const [next] = this.#waiting
      if (next) next()
      else this.#free++
    }
  }

  #waitForTurn(signal: AbortSignal): Promise<void> {
    if (this.#waiting.size >= this.#maxWaiting) {
      const message = `The queue for ffmpeg is full, with ${this.#maxWaiting} waiting; try again in a moment.`
      throw new PlayheadError('BUSY', message)
    }
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(begin)
        reject(abortError(signal))
      }
      const begin = (): void => {
        this.#waiting.delete(begin)
        signal.removeEventListener('abort', leave)
        resolve()
      }
      this.#waiting.add(begin)
      signal.addEventListener('abort', leave, { once: true })
    })
  }
}
