import { abortError } from './errors.js'
import { onAbort } from './on-abort.js'

interface Waiter {
  resolve(): void
  reject(error: Error): void
}

/** Callers that wait for something, by key. Each wait ends by `wake`, by its signal, or by `fail`. */
export class Waiters<Key> {
  readonly #waiting = new Map<Key, Set<Waiter>>()
  #failure: Error | undefined

  wait(key: Key, signal: AbortSignal | undefined): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure)
    if (signal?.aborted) return Promise.reject(abortError(signal))
    const waiters = this.#waiting.get(key) ?? new Set()
    this.#waiting.set(key, waiters)
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        stopListening()
        waiters.delete(waiter)
        if (waiters.size === 0) this.#waiting.delete(key)
      }
      const waiter: Waiter = {
        resolve() {
          leave()
          resolve()
        },
        reject(error) {
          leave()
          reject(error)
        }
      }
      const stopListening = onAbort(signal, error => waiter.reject(error))
      waiters.add(waiter)
    })
  }

  wake(key: Key): void {
    for (const waiter of this.#waiting.get(key) ?? []) waiter.resolve()
  }

  /** Rejects everyone who waits, now or later. */
  fail(error: Error): void {
    this.#failure ??= error
    for (const waiters of this.#waiting.values()) for (const waiter of waiters) waiter.reject(error)
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure
  }
}
