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
