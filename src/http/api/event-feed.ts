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

type FileProgress = ApiEvents['files']['changed'][number]

/** What a listener has been told of the torrent that it watches. */
interface Watched {
  readonly torrent: Torrent
  readonly files: Map<number, FileProgress>
  revision?: number
  members?: Contents['members']
  pieces?: string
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
    return before && isSame(before, now) ? before : now
  }
}

/** Of two objects with the same keys, whose values are plain or lists of such. */
function isSame(a: object, b: object): boolean {
  const before: unknown[] = Object.values(a)
  const after: unknown[] = Object.values(b)
  return before.every((value, place) => value === after[place] || isSameList(value, after[place]))
}

function isSameList(a: unknown, b: unknown): boolean {
  return Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((item, place) => item === b[place])
}

/**
 * One stream of server-sent events. It sends what differs from what it last sent, and nothing while its reader
 * is behind. So a slow reader misses steps but never the outcome, and nothing queues up for it.
 */
export class EventListener {
  readonly watch: Watch
  readonly #output: Writable
  #summaries: Snapshot['summaries'] | undefined
  #watched: Watched | undefined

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
    if (this.#watched?.torrent !== torrent) this.#watched = { torrent, files: new Map() }
    const told = this.#watched
    if (told.revision !== torrent.filesRevision || told.members !== contents.members) this.#sendFiles(told, contents)

    const { file, cells } = this.watch
    const whole = piecesOf(torrent, file === undefined ? undefined : contents.known(file))
    const map = foldPieceMap(whole.map, whole.range, cells)
    const pieces = JSON.stringify(map)
    if (pieces !== told.pieces) this.#send('pieces', map)
    told.pieces = pieces
  }

  #sendFiles(told: Watched, { torrent, members }: Contents): void {
    const changed: FileProgress[] = []
    for (const { index, priority, verifiedBytes } of [...torrent.files, ...members.filter(isPlayable)]) {
      const old = told.files.get(index)
      if (old?.priority !== priority || old.verifiedBytes !== verifiedBytes)
        changed.push({ index, priority, verifiedBytes })
    }
    for (const progress of changed) told.files.set(progress.index, progress)
    told.revision = torrent.filesRevision
    told.members = members
    if (changed.length > 0) this.#send('files', { changed })
  }

  #send<Name extends keyof ApiEvents>(name: Name, data: ApiEvents[Name]): void {
    this.#output.write(`event: ${name}\ndata: ${JSON.stringify(data)}\n\n`)
  }
}
