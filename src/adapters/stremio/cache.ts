import { resolve } from 'node:path'
import type { App, NewTorrent } from '../../app/app.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { Use } from '../../app/use.js'
import { PlayheadError } from '../../common/errors.js'
import type { Torrent } from '../../engine/index.js'
import { HttpError } from '../../http/errors.js'

/** `shown` is on every torrent that Stremio may play. `cached` is on those that it added, until the user keeps them. */
const LABELS = { shown: 'stremio', cached: 'cached' }
export const MAX_TORRENTS = 20
/** Stremio never says that it has finished with a torrent. An HLS player has no request open between segments. */
const IDLE_MS = 60_000
const KEPT_MS = 7 * 24 * 3600_000

export interface CacheOptions {
  /** For Stremio's torrents alone. A torrent that could name the user's files could test guesses at their contents. */
  dir: string
  /** In bytes. What is being played may go beyond it. */
  cacheSize: number
}

/** The torrents that Stremio may play. Those that it added are paused when idle, and deleted, the longest idle first. */
export class TorrentCache {
  readonly size: number
  readonly #app: App
  readonly #dir: string
  /** They take turns, so that many at once cannot pass the limit. */
  #adding: Promise<unknown> = Promise.resolve()

  constructor(app: App, { dir, cacheSize }: CacheOptions) {
    this.size = cacheSize
    this.#app = app
    this.#dir = resolve(dir)
    app.onAddedAgain = (handle, wanted) => this.#keep(handle, wanted)
  }

  /** The torrent is not idle until the request has ended. */
  find(infoHash: string, ended: AbortSignal): TorrentHandle | undefined {
    const torrent = this.#app.client.get(infoHash)
    if (!torrent?.annotations.labels.includes(LABELS.shown)) return undefined
    const handle = this.#app.handleOf(torrent)
    handle.parts.get(Use).lastsUntil(ended)
    return handle
  }

  /** Adds or resumes it, and does not wait for the metadata. Nothing is selected, so only what is played is fetched. */
  async open(infoHash: string, trackers: readonly string[], ended: AbortSignal): Promise<TorrentHandle> {
    const known = this.find(infoHash, ended)?.torrent
    const hasNews = (torrent: Torrent): boolean =>
      torrent.state === 'failed' || trackers.some(url => !torrent.trackerUrls.includes(url))
    if (!known || (this.#isCached(known) && hasNews(known))) {
      const adding = this.#adding.then(() => this.#add(infoHash, trackers, ended))
      this.#adding = adding.catch(() => undefined)
      await adding
    }
    const handle = this.find(infoHash, ended)
    if (!handle) {
      const message = `That torrent is not for Stremio; give it the label "${LABELS.shown}" in playhead.`
      throw new HttpError(403, 'FORBIDDEN', message)
    }
    if (handle.torrent.paused && this.#isCached(handle.torrent)) await handle.change({ paused: false })
    return handle
  }

  async clearIdle(): Promise<void> {
    // A selection cannot be seen while the torrent's disk is away, so the label goes.
    for (const torrent of this.#app.client.torrents.filter(each => isLabelled(each) && hasSelection(each)))
      if (torrent.state !== 'failed') await this.#app.handleOf(torrent).change({ annotations: asKept(torrent) })

    const cached = this.#longestIdleFirst()
    let bytes = cached.reduce((sum, { torrent }) => sum + heldBytes(torrent), 0)
    for (const handle of cached) {
      const { torrent } = handle
      // The user's own players read it through the other ports.
      if (torrent.stats().readers.some(({ state }) => state !== 'lingering')) handle.parts.get(Use).note()
      if (idleMs(handle) <= IDLE_MS || !this.#isCached(torrent)) continue
      const held = heldBytes(torrent)
      if (bytes > this.size || idleMs(handle) > KEPT_MS || torrent.state === 'metadata') {
        await handle.remove({ files: true })
        bytes -= held
      } else if (!torrent.paused && torrent.state !== 'failed') await handle.change({ paused: true })
    }
  }

  async #add(infoHash: string, trackers: readonly string[], ended: AbortSignal): Promise<void> {
    const known = this.#app.client.get(infoHash)
    if (known && !this.#isCached(known)) return
    if (!known) await this.#makeRoom()
    const link = `magnet:?xt=urn:btih:${infoHash}${trackers.map(url => `&tr=${encodeURIComponent(url)}`).join('')}`
    const annotations = { labels: [LABELS.shown, LABELS.cached] }
    await this.#app.add(link, { dir: this.#dir, select: 'none', publicOnly: true, annotations, signal: ended })
    // Before the next in turn looks for one to delete.
    this.find(infoHash, ended)
  }

  async #makeRoom(): Promise<void> {
    const cached = this.#longestIdleFirst()
    const [oldest] = cached
    if (!oldest || cached.length < MAX_TORRENTS) return
    if (idleMs(oldest) === 0)
      throw new PlayheadError('BUSY', `Stremio is reading ${MAX_TORRENTS} torrents already; stop one first.`)
    await oldest.remove({ files: true })
  }

  /** One that the user adds too becomes the user's, and is selected as if it were new. */
  async #keep(handle: TorrentHandle, { publicOnly, select = 'all', paused = false }: NewTorrent): Promise<void> {
    const { torrent } = handle
    if (publicOnly || !this.#isCached(torrent)) return
    if (select === 'all') torrent.selectAlso([[0, Number.MAX_SAFE_INTEGER]])
    await handle.change({ annotations: asKept(torrent), paused })
  }

  #longestIdleFirst(): TorrentHandle[] {
    return this.#app.client.torrents
      .filter(torrent => this.#isCached(torrent))
      .map(torrent => this.#app.handleOf(torrent))
      .sort((a, b) => idleMs(b) - idleMs(a))
  }

  /** The user keeps one by taking a label off, moving it, or selecting some of it. In memory there is no folder to tell by. */
  #isCached(torrent: Torrent): boolean {
    return isLabelled(torrent) && (torrent.dir ?? this.#dir) === this.#dir && !torrent.moving && !hasSelection(torrent)
  }
}

function isLabelled({ annotations: { labels } }: Torrent): boolean {
  return labels.includes(LABELS.shown) && labels.includes(LABELS.cached)
}

function hasSelection(torrent: Torrent): boolean {
  return torrent.overview().wantedBytes > 0
}

function asKept({ annotations }: Torrent): { labels: string[] } {
  return { labels: annotations.labels.filter(label => label !== LABELS.cached) }
}

function idleMs({ parts }: TorrentHandle): number {
  return parts.get(Use).idleMs
}

function heldBytes({ files }: Torrent): number {
  return files.reduce((sum, file) => sum + file.verifiedBytes, 0)
}
