import { abortError, type PlayheadError, throwIfAborted } from './errors.js'

type Callback = (error: PlayheadError) => void

interface Watch {
  readonly callbacks: Set<Callback>
  readonly listener: () => void
}

const watches = new WeakMap<AbortSignal, Watch>()

/**
 * Calls back when a signal aborts, and gives the function that stops listening. All who watch one signal share one
 * listener, since Node warns of a leak at the eleventh and walks through them all to add another.
 */
export function onAbort(signal: AbortSignal | undefined, callback: Callback): () => void {
  if (!signal) return () => undefined
  const { callbacks, listener } = watches.get(signal) ?? watch(signal)
  callbacks.add(callback)
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return
    signal.removeEventListener('abort', listener)
    watches.delete(signal)
  }
}

/** Stops waiting for a promise when the signal aborts. The work behind it goes on. */
export async function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  let stopListening = (): void => undefined
  const aborted = new Promise<never>((_resolve, reject) => {
    if (signal?.aborted) reject(abortError(signal))
    else stopListening = onAbort(signal, reject)
  })
  try {
    return await Promise.race([aborted, promise])
  } finally {
    stopListening()
  }
}

/** Runs work whose signal aborts when this one does, or after a time with a TimeoutError. */
export async function withTimeout<T>(
  milliseconds: number,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>
): Promise<T> {
  throwIfAborted(signal)
  const either = new AbortController()
  const timer = setTimeout(() => either.abort(new DOMException('no answer', 'TimeoutError')), milliseconds)
  const stopListening = onAbort(signal, () => either.abort(signal.reason))
  try {
    return await work(either.signal)
  } finally {
    clearTimeout(timer)
    stopListening()
  }
}

function watch(signal: AbortSignal): Watch {
  const callbacks = new Set<Callback>()
  const listener = (): void => {
    for (const callback of callbacks) callback(abortError(signal))
  }
  signal.addEventListener('abort', listener)
  watches.set(signal, { callbacks, listener })
  return { callbacks, listener }
}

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
