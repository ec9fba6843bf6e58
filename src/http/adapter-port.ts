// A port of its own for another program's protocol, whose callers add torrents and never say that they have finished.
import { setTimeout as sleep } from 'node:timers/promises'
import type { App } from '../app/app.js'
import type { Hosts } from './access/hosts.js'
import { HttpError } from './errors.js'
import { type Listener, type ListenerOptions, openListener } from './listener.js'
import { serveTable, type Table } from './route.js'

const REVIEW_MS = 2000

interface Adapter<Rule, Context> extends Pick<Table<Rule, Context>, 'routes' | 'admit'> {
  /** For messages. */
  readonly protocol: string
  /** It learns the names in the port's certificate. */
  readonly hosts: Hosts
  /** Pauses and removes the torrents that have fallen idle. */
  review(): Promise<void>
}

export type AdapterPort = Pick<Listener, 'url' | 'close'>

export async function openAdapterPort<Rule, Context>(
  app: App,
  options: ListenerOptions,
  adapter: Adapter<Rule, Context>
): Promise<AdapterPort> {
  const refuse = (): never => {
    throw new HttpError(404, 'NOT_FOUND', `playhead does not have this part of ${adapter.protocol}.`)
  }
  const handler = serveTable({ ...adapter, refuse, warn: app.warn })
  const listener = await openListener(handler, { ...options, networks: app.castScope?.networks }, app.warn)
  adapter.hosts.certificate = listener.certificate

  const closing = new AbortController()
  async function keepReviewing(): Promise<void> {
    while (await sleep(REVIEW_MS, true, { signal: closing.signal, ref: false }).catch(() => false)) {
      // The engine reports a disk that fails, and the next review tries again.
      await adapter.review().catch(() => undefined)
    }
  }
  const reviewing = keepReviewing()
  return {
    url: listener.url,
    async close() {
      closing.abort()
      await Promise.all([listener.close(), reviewing])
    }
  }
}
