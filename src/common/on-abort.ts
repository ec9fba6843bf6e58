import { abortError, type PlayheadError } from './errors.js'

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

function watch(signal: AbortSignal): Watch {
  const callbacks = new Set<Callback>()
  const listener = (): void => {
    for (const callback of callbacks) callback(abortError(signal))
  }
  signal.addEventListener('abort', listener)
  watches.set(signal, { callbacks, listener })
  return { callbacks, listener }
}
