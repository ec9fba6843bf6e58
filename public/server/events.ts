import type { ApiEvents } from '../../src/http/api/types.js'
import { isServerUp, RETRY_MS } from './api.js'

/** The server sends an event each second. A connection that dies while a laptop sleeps gives no error. */
const SILENCE_MS = 20_000

/** The first events come together, and say all that there is to know. */
const GLANCE_MS = 100

const HIDDEN_CALL_MS = 30_000

export type Handlers = { [Name in keyof ApiEvents]: (data: ApiEvents[Name]) => void }

/** Follows the server's events, through restarts, until the function that it gives is called. */
export function followEvents(query: URLSearchParams, handlers: Handlers, onLost: () => void): () => void {
  let source: EventSource | undefined
  let timer: number | undefined
  // Windows in view share six connections. The last that was used keeps a stream open, and the others only glance.
  const otherWindows = 'BroadcastChannel' in window ? new BroadcastChannel(`events ${location.pathname}`) : undefined
  let isGlancing = false
  otherWindows?.addEventListener('message', () => (isGlancing = true))

  function takeStream(): void {
    if (document.hidden) return
    isGlancing = false
    otherWindows?.postMessage('taken')
  }

  function listen<Name extends keyof ApiEvents>(name: Name, handle: Handlers[Name]): void {
    const parse: (text: string) => ApiEvents[Name] = JSON.parse
    source?.addEventListener(name, (event: MessageEvent<string>) => handle(parse(event.data)))
  }

  function connect(): void {
    disconnect()
    // A browser opens six connections to a server for all its tabs together, so a hidden tab closes its stream.
    if (document.hidden) return stayKnown()
    source = new EventSource(`api/events?${query.toString()}`)
    source.addEventListener('error', reconnect)
    source.addEventListener('status', () => (isGlancing ? endGlance() : resetWatchdog()))
    resetWatchdog()
    for (const name of ['status', 'torrents', 'warning', 'stats', 'files', 'pieces'] as const) {
      listen(name, handlers[name])
    }
  }

  // A playhead that a click has started ends once no page is left.
  function stayKnown(): void {
    timer = setTimeout(() => {
      fetch('health').catch(() => undefined)
      connect()
    }, HIDDEN_CALL_MS)
  }

  function endGlance(): void {
    clearTimeout(timer)
    timer = setTimeout(() => {
      disconnect()
      timer = setTimeout(connect, RETRY_MS)
    }, GLANCE_MS)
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

  takeStream()
  connect()
  document.addEventListener('visibilitychange', connect)
  addEventListener('focus', takeStream)
  return () => {
    document.removeEventListener('visibilitychange', connect)
    removeEventListener('focus', takeStream)
    otherWindows?.close()
    disconnect()
  }
}
