import type { Writable } from 'node:stream'
import type { Torrent } from '../../engine/index.js'
import { type Contents, isPlayable } from '../../playback/contents.js'
import { piecesOf } from '../../playback/playable.js'
import { foldPieceMap } from './views.js'
import type { ApiEvents, Status, TorrentSummary } from './types.js'

/** The torrent that a listener gets details of, and which part of its piece map. */
export interface Watch {
  torrent?: string
  file?: number
  cells?: number
}

/** What all listeners are told. A summary that has not changed is the same object as in the last snapshot. */
export interface Snapshot {
  status: Status
  summaries: ReadonlyMap<string, TorrentSummary>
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
