import { setMaxListeners } from 'node:events'
import { systemCode, toError } from '../common/errors.js'
import type { Link } from './link.js'

const HEAD_START_MS = 300
/** A host that has refused one route is there, and would not be slow to take another. */
const TIMEOUT_MS = { unknownHost: 6000, liveHost: 1500 }

export type Route = (signal: AbortSignal) => Promise<Link>

/** The first route that connects. Each starts when the one before has failed or has had its head start. */
export function raceRoutes(routes: readonly Route[], signal: AbortSignal, isLive: boolean): Promise<Link> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted()
    const waiting = [...routes]
    const race = new AbortController()
    setMaxListeners(0, race.signal)
    let timeout = setTimeout(giveUp, isLive ? TIMEOUT_MS.liveHost : TIMEOUT_MS.unknownHost)
    let headStart: NodeJS.Timeout | undefined
    let running = 0
    let firstError: Error | undefined

    function finish(): void {
      clearTimeout(timeout)
      clearTimeout(headStart)
      signal.removeEventListener('abort', giveUp)
      race.abort()
    }

    function giveUp(): void {
      finish()
      reject(firstError ?? new Error(routes.length > 0 ? 'no answer' : 'no transport can reach it'))
    }

    function won(link: Link): void {
      if (race.signal.aborted) return void link.stream.destroy()
      finish()
      resolve(link)
    }

    function lost(error: unknown): void {
      running--
      firstError ??= toError(error)
      if (race.signal.aborted) return
      if (systemCode(error) === 'ECONNREFUSED') {
        clearTimeout(timeout)
        timeout = setTimeout(giveUp, TIMEOUT_MS.liveHost)
      }
      startNext()
    }

    function startNext(): void {
      clearTimeout(headStart)
      const route = waiting.shift()
      if (route) {
        running++
        headStart = setTimeout(startNext, HEAD_START_MS)
        route(race.signal).then(won, lost)
      } else if (running === 0) giveUp()
    }

    signal.addEventListener('abort', giveUp)
    startNext()
  })
}
