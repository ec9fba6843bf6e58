import { setMaxListeners } from 'node:events'
import { systemCode, toError } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'
import { isUnroutable, netError } from './failure.js'

export type Attempt<Result> = (signal: AbortSignal) => Promise<Result>

export interface RaceOptions<Result> {
  signal: AbortSignal
  /** How long each attempt runs before the next starts too. A function is asked again when that time is up. */
  headStartMs: number | (() => number)
  /** How long the others get once a host has refused one attempt, which shows that it is there. */
  afterRefusalMs?: number
  /** Disposes of a result that came too late. */
  discard?: (result: Result) => void
}

/**
 * The first attempt that succeeds (RFC 8305). Each starts when the one before has failed or has had its head start.
 * Node's own `autoSelectFamily` gives up on each address after 250 ms, which is too soon for a distant host.
 */
export function race<Result>(attempts: readonly Attempt<Result>[], options: RaceOptions<Result>): Promise<Result> {
  const { signal, headStartMs, afterRefusalMs, discard } = options
  return new Promise((resolve, reject) => {
    signal.throwIfAborted()
    const waiting = [...attempts]
    const over = new AbortController()
    setMaxListeners(0, over.signal)
    const stopListening = onAbort(signal, giveUp)
    let headStart: NodeJS.Timeout | undefined
    let timeout: NodeJS.Timeout | undefined
    let running = 0
    let failure: Error | undefined

    function finish(): void {
      clearTimeout(timeout)
      clearTimeout(headStart)
      stopListening()
      over.abort()
    }

    function giveUp(): void {
      finish()
      reject(failure && (running === 0 || !isUnroutable(failure)) ? failure : netError('ETIMEDOUT'))
    }

    function won(result: Result): void {
      if (over.signal.aborted) return discard?.(result)
      finish()
      resolve(result)
    }

    function lost(error: unknown): void {
      if (over.signal.aborted) return
      running--
      // That we have no route for one family says nothing of the host.
      if (!failure || isUnroutable(failure)) failure = toError(error)
      if (afterRefusalMs && systemCode(error) === 'ECONNREFUSED') timeout ??= setTimeout(giveUp, afterRefusalMs)
      startNext()
    }

    function awaitHeadStart(givenMs: number): void {
      const dueMs = typeof headStartMs === 'number' ? headStartMs : headStartMs()
      if (dueMs > givenMs) headStart = setTimeout(awaitHeadStart, dueMs - givenMs, dueMs)
      else startNext()
    }

    function startNext(): void {
      clearTimeout(headStart)
      const attempt = waiting.shift()
      if (attempt) {
        running++
        if (waiting.length > 0) awaitHeadStart(0)
        attempt(over.signal).then(won, lost)
      } else if (running === 0) giveUp()
    }

    startNext()
  })
}
