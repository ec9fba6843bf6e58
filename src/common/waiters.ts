import { abortError } from './errors.js'
import { onAbort } from './on-abort.js'

/** Callers that wait for something, by key. Each wait ends by `wake`, by its signal, or by `fail`. */
export class Waiters<Key> {
  readonly #waiting = new Map<Key, Set<(error?: Error) => void>>()
  #failure: Error | undefined

  wait(key: Key, signal: AbortSignal | undefined): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure)
    if (signal?.aborted) return Promise.reject(abortError(signal))
    const waiters = this.#waiting.get(key) ?? new Set()
    this.#waiting.set(key, waiters)
    return new Promise((resolve, reject) => {
      const settle = (error?: Error): void => {
        stopListening()
        waiters.delete(settle)
        if (waiters.size === 0) this.#waiting.delete(key)
        if (error) reject(error)
        else resolve()
      }
      const stopListening = onAbort(signal, settle)
      waiters.add(settle)
    })
  }

  wake(key: Key): void {
    for (const settle of this.#waiting.get(key) ?? []) settle()
  }

  /** Rejects everyone who waits, now or later. */
  fail(error: Error): void {
    this.#failure ??= error
    for (const waiters of this.#waiting.values()) for (const settle of waiters) settle(error)
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure
  }
}
