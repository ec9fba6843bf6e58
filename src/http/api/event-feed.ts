import type { ServerResponse } from 'node:http'
import type { App } from '../../app/app.js'
import { onAbort } from '../../common/on-abort.js'
import { type Client, PlayheadError, type Torrent } from '../../engine/index.js'
import { LIMITS } from '../limits.js'
import { untilClosed } from '../request.js'
import { EventListener, type Snapshot, type Watch } from './event-listener.js'
import type { TorrentSummary } from './types.js'
import { statusOf, summaryOf } from './views.js'

const INTERVAL_MS = 1000
/** How soon a change of state is sent. A burst of them makes one update. */
const SOON_MS = 100
const RECONNECT_MS = 1000

/** Polls the client once a second, for all listeners together. Without listeners it has no timer and no hook. */
export class EventFeed {
  readonly #app: App
  readonly #client: Client
  readonly #listeners = new Set<EventListener>()
  readonly #warningHooks = new Map<Torrent, (warning: PlayheadError) => void>()
  #summaries: Snapshot['summaries'] = new Map()
  #timer: NodeJS.Timeout | undefined
  #isDueSoon = false

  constructor(app: App) {
    this.#app = app
    this.#client = app.client
  }

  listen(response: ServerResponse, watch: Watch): void {
    if (this.#listeners.size >= LIMITS.eventListeners) {
      throw new PlayheadError('BUSY', `${LIMITS.eventListeners} event streams are open; close one first.`)
    }
    // The second header stops nginx from holding events back.
    response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' })
    const closed = untilClosed(response)
    if (response.req.method === 'HEAD' || closed.aborted) {
      response.end()
      return
    }
    response.write(`retry: ${RECONNECT_MS}\n\n`)

    const listener = new EventListener(response, watch)
    if (this.#listeners.size === 0) this.#start()
    this.#listeners.add(listener)
    onAbort(closed, () => {
      this.#listeners.delete(listener)
      if (this.#listeners.size === 0) this.#stop()
    })
    this.#update([listener])
  }

  /** Brings the next update forward. */
  readonly updateSoon = (): void => {
    if (this.#listeners.size > 0 && !this.#isDueSoon) this.#schedule(SOON_MS)
  }

  #start(): void {
    this.#client.on('torrent', this.#follow).on('remove', this.#unfollow).on('warning', this.#warn)
    this.#client.torrents.forEach(this.#follow)
    this.#schedule(INTERVAL_MS)
  }

  #stop(): void {
    this.#client.off('torrent', this.#follow).off('remove', this.#unfollow).off('warning', this.#warn)
    for (const torrent of this.#warningHooks.keys()) this.#unfollow(torrent)
    clearTimeout(this.#timer)
    this.#summaries = new Map()
  }

  readonly #follow = (torrent: Torrent): void => {
    if (this.#warningHooks.has(torrent)) return
    const warn = (warning: PlayheadError): void => this.#warn(warning, torrent.infoHash)
    this.#warningHooks.set(torrent, warn)
    torrent.on('warning', warn).on('state', this.updateSoon).on('ready', this.updateSoon)
    this.updateSoon()
  }

  readonly #unfollow = (torrent: Torrent): void => {
    const warn = this.#warningHooks.get(torrent)
    if (warn) torrent.off('warning', warn).off('state', this.updateSoon).off('ready', this.updateSoon)
    this.#warningHooks.delete(torrent)
    this.updateSoon()
  }

  readonly #warn = ({ code, message }: PlayheadError, infoHash?: string): void => {
    for (const listener of this.#listeners) listener.warn({ infoHash, code, message })
  }

  #schedule(delay: number): void {
    clearTimeout(this.#timer)
    this.#isDueSoon = delay === SOON_MS
    this.#timer = setTimeout(() => {
      this.#schedule(INTERVAL_MS)
      this.#update(this.#listeners)
    }, delay)
  }

  #update(listeners: Iterable<EventListener>): void {
    this.#summaries = new Map(this.#client.torrents.map(torrent => [torrent.infoHash, this.#summarise(torrent)]))
    const snapshot = { status: statusOf(this.#client), summaries: this.#summaries }
    for (const listener of listeners) {
      const { torrent } = listener.watch
      const watched = torrent === undefined ? undefined : this.#client.get(torrent)
      listener.update(snapshot, watched && this.#app.handleOf(watched).contents)
    }
  }

  #summarise(torrent: Torrent): TorrentSummary {
    const before = this.#summaries.get(torrent.infoHash)
    const now = summaryOf(torrent)
    return before && JSON.stringify(before) === JSON.stringify(now) ? before : now
  }
}
