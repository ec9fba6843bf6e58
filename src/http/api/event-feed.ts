import type { ServerResponse } from 'node:http'
import type { Writable } from 'node:stream'
import type { App } from '../../app/app.js'
import { onAbort } from '../../common/on-abort.js'
import { PlayheadError, type Torrent } from '../../engine/index.js'
import { type Contents, isPlayable } from '../../playback/contents.js'
import { piecesOf } from '../../playback/playable.js'
import { LIMITS } from '../limits.js'
import { untilClosed } from '../request.js'
import type { ApiEvents, Status, TorrentSummary } from './types.js'
import { foldPieceMap, statusOf, summaryOf } from './views.js'

const INTERVAL_MS = 1000
/** How soon a change of state is sent. A burst of them makes one update. */
const SOON_MS = 100
const RECONNECT_MS = 1000

/** The torrent that a listener gets details of, and which part of its piece map. */
interface Watch {
  torrent?: string
  file?: number
  cells?: number
}

/** What all listeners are told. A summary that has not changed is the same object as in the last snapshot. */
interface Snapshot {
  status: Status
  summaries: ReadonlyMap<string, TorrentSummary>
}

/** Polls the client once a second, for all listeners together. Without listeners it has no timer and no hook. */
export class EventFeed {
  readonly #app: App
  readonly #listeners = new Set<EventListener>()
  readonly #warningHooks = new Map<Torrent, (warning: PlayheadError) => void>()
  #summaries: Snapshot['summaries'] = new Map()
  #timer: NodeJS.Timeout | undefined
  #isDueSoon = false

  constructor(app: App) {
    this.#app = app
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
    this.#app.client.on('torrent', this.#follow).on('remove', this.#unfollow).on('warning', this.#warn)
    this.#app.client.torrents.forEach(this.#follow)
    this.#schedule(INTERVAL_MS)
  }

  #stop(): void {
    this.#app.client.off('torrent', this.#follow).off('remove', this.#unfollow).off('warning', this.#warn)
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
    this.#summaries = new Map(this.#app.client.torrents.map(torrent => [torrent.infoHash, this.#summarise(torrent)]))
    const snapshot = { status: statusOf(this.#app), summaries: this.#summaries }
    for (const listener of listeners) {
      const { torrent } = listener.watch
      const watched = torrent === undefined ? undefined : this.#app.client.get(torrent)
      listener.update(snapshot, watched && this.#app.handleOf(watched).contents)
    }
  }

  #summarise(torrent: Torrent): TorrentSummary {
    const before = this.#summaries.get(torrent.infoHash)
    const now = summaryOf(torrent)
    return before && JSON.stringify(before) === JSON.stringify(now) ? before : now
  }
}

/**
 * One stream of server-sent events. It sends what differs from what it last sent, and nothing while its reader
 * is behind. So a slow reader misses steps but never the outcome, and nothing queues up for it.
 */
export class EventListener {
  readonly watch: Watch
  readonly #output: Writable
  #summaries: Snapshot['summaries'] | undefined
  #watched: { torrent: Torrent; files: Map<number, ApiEvents['files']['changed'][number]>; pieces?: string } | undefined

  constructor(output: Writable, watch: Watch) {
    this.#output = output
    this.watch = watch
  }

  update({ status, summaries }: Snapshot, watched: Contents | undefined): void {
    if (this.#output.writableNeedDrain) return
    this.#send('status', status)
    this.#sendTorrents(summaries)
    if (watched) this.#sendWatched(watched)
    else this.#watched = undefined
  }

  warn(warning: ApiEvents['warning']): void {
    if (!this.#output.writableNeedDrain) this.#send('warning', warning)
  }

  #sendTorrents(summaries: Snapshot['summaries']): void {
    const before = this.#summaries
    this.#summaries = summaries
    const changed = [...summaries.values()].filter(summary => before?.get(summary.infoHash) !== summary)
    const removed = [...(before?.keys() ?? [])].filter(infoHash => !summaries.has(infoHash))
    if (!before || changed.length + removed.length > 0) this.#send('torrents', { all: !before, changed, removed })
  }

  #sendWatched(contents: Contents): void {
    const { torrent } = contents
    this.#send('stats', torrent.stats())
    if (!torrent.isReady) return
    const before = this.#watched?.torrent === torrent ? this.#watched : undefined

    const all = [...torrent.files, ...contents.members.filter(isPlayable)]
    const files = new Map(all.map(({ index, priority, verifiedBytes }) => [index, { index, priority, verifiedBytes }]))
    const changed = [...files.values()].filter(({ index, priority, verifiedBytes }) => {
      const old = before?.files.get(index)
      return old?.priority !== priority || old.verifiedBytes !== verifiedBytes
    })
    if (changed.length > 0) this.#send('files', { changed })

    const { file, cells } = this.watch
    const whole = piecesOf(torrent, file === undefined ? undefined : contents.known(file))
    const map = foldPieceMap(whole.map, whole.range, cells)
    const pieces = JSON.stringify(map)
    if (pieces !== before?.pieces) this.#send('pieces', map)
    this.#watched = { torrent, files, pieces }
  }

  #send<Name extends keyof ApiEvents>(name: Name, data: ApiEvents[Name]): void {
    this.#output.write(`event: ${name}\ndata: ${JSON.stringify(data)}\n\n`)
  }
}
