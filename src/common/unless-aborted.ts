import { onAbort } from './on-abort.js'

/** The signal ends the wait, and not the work. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, reject)
    void work.then(resolve, reject).finally(stopListening)
  })
}
