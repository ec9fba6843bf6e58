import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { onAbort } from '../../common/on-abort.js'

/** A semaphore with a bounded queue. */
export class Semaphore {
  #free: number
  readonly #maxWaiting: number
  readonly #waiting = new Set<() => void>()

  constructor(limits: { running: number; waiting: number }) {
    this.#free = limits.running
    this.#maxWaiting = limits.waiting
  }

  get isFull(): boolean {
    return this.#free === 0
  }

  get hasQueue(): boolean {
    return this.#waiting.size > 0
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
      const stopListening = onAbort(signal, error => {
        this.#waiting.delete(begin)
        reject(error)
      })
      const begin = (): void => {
        this.#waiting.delete(begin)
        stopListening()
        resolve()
      }
      this.#waiting.add(begin)
    })
  }
}
