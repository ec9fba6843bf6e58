import type { ApiEvents } from '../../src/http/api/types.js'
import { isServerUp, RETRY_MS } from './api.js'

/** The server sends an event each second. A connection that dies while a laptop sleeps gives no error. */
const SILENCE_MS = 20_000

export type Handlers = { [Name in keyof ApiEvents]: (data: ApiEvents[Name]) => void }

/** Follows the server's events, through restarts, until the function that it gives is called. */
export function followEvents(query: URLSearchParams, handlers: Handlers, onLost: () => void): () => void {
  let source: EventSource | undefined
  let timer: number | undefined

  function listen<Name extends keyof ApiEvents>(name: Name, handle: Handlers[Name]): void {
    const parse: (text: string) => ApiEvents[Name] = JSON.parse
    source?.addEventListener(name, (event: MessageEvent<string>) => handle(parse(event.data)))
  }

  function connect(): void {
    disconnect()
    // A browser opens six connections to a server for all its tabs together, so a hidden tab closes its stream.
    if (document.hidden) return
    source = new EventSource(`api/events?${query.toString()}`)
    source.addEventListener('error', reconnect)
    source.addEventListener('status', resetWatchdog)
    resetWatchdog()
    for (const name of ['status', 'torrents', 'warning', 'stats', 'files', 'pieces'] as const) {
      listen(name, handlers[name])
    }
  }

  function resetWatchdog(): void {
    clearTimeout(timer)
    timer = setTimeout(reconnect, SILENCE_MS)
  }

  // Left to itself, an EventSource gives up for good at an error status, such as a proxy's while the server restarts.
  function reconnect(): void {
    // It does not say which status. If a sign-in is needed, any other request finds that out.
    if (source?.readyState === EventSource.CLOSED) void isServerUp()
    disconnect()
    onLost()
    timer = setTimeout(connect, RETRY_MS)
  }

  function disconnect(): void {
    clearTimeout(timer)
    source?.close()
  }

  connect()
  document.addEventListener('visibilitychange', connect)
  return () => {
    document.removeEventListener('visibilitychange', connect)
    disconnect()
  }
}
