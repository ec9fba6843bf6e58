import { setTimeout as sleep } from 'node:timers/promises'
import type { App } from '../../../app/app.js'
import { onAbort, withTimeout } from '../../../common/on-abort.js'
import { allInSlices } from '../../../common/time-slicer.js'
import type { Torrent } from '../../../engine/index.js'
import { Durations } from '../../../playback/durations.js'
import type { Playable } from '../../../playback/playable.js'
import { type Audience, container, item } from '../didl.js'
import type { Markup } from '../../../net/upnp/xml.js'

export const ROOT_ID = '0'
const OBJECT_ID = /^([\da-f]{40})(?:-(\d+))?$/
/** How long a listing waits for the swarm. What comes later is a change, which the set is told of. */
const LISTING_TIMEOUT_MS = { files: 3000, counts: 100, details: 1500 }
/** How long an archive's headers are looked for after a set has asked. */
const SEARCH_TIMEOUT_MS = 60_000
/** ContentDirectory allows an event every two seconds. */
const EVENT_GAP_MS = 2000

export interface Listing {
  objects: Markup[]
  total: number
}

/** The torrents as ContentDirectory's objects: the root, a folder named by each hash, and `<hash>-<index>` in it. */
export class Folders {
  /** It starts from the clock, so that a set does not keep what it listed before a restart. */
  updateId = Math.floor(Date.now() / 1000)
  /** The folders that the latest event was about. */
  lastChanged: string[] = []
  readonly #app: App
  readonly #signal: AbortSignal
  readonly #announce: () => void
  readonly #unannounced = new Set<string>()
  #gap: NodeJS.Timeout | undefined

  /** `announce` is called when subscribers are to hear of changes. */
  constructor(app: App, signal: AbortSignal, announce: () => void) {
    this.#app = app
    this.#signal = signal
    this.#announce = announce

    const { client } = app
    const added = (torrent: Torrent): void => {
      this.#changed(ROOT_ID)
      if (!torrent.isReady) torrent.once('ready', () => this.#changed(ROOT_ID, torrent.infoHash))
    }
    const removed = (): void => this.#changed(ROOT_ID)
    client.on('torrent', added).on('remove', removed).torrents.forEach(added)
    onAbort(signal, () => client.off('torrent', added).off('remove', removed))
  }

  /** The object itself. Undefined if there is none. */
  async describe(id: string, audience: Audience): Promise<Listing | undefined> {
    const { torrent, index } = this.#find(id)
    const childCount = this.#app.client.torrents.length
    if (id === ROOT_ID) return { objects: [container({ id, parentID: '-1', childCount }, 'playhead')], total: 1 }
    if (!torrent) return undefined
    if (index === undefined) return { objects: [await this.#folder(torrent)], total: 1 }
    const file = (await this.#playables(torrent, LISTING_TIMEOUT_MS.files))?.find(playable => playable.index === index)
    return file && { objects: await this.#items(torrent, [file], audience), total: 1 }
  }

  /** The object's children, the newest torrent first. */
  async list(
    id: string,
    { start, end }: { start: number; end: number },
    audience: Audience
  ): Promise<Listing | undefined> {
    if (id === ROOT_ID) {
      const torrents = this.#app.client.torrents.toSorted((a, b) => b.addedAt - a.addedAt)
      const objects = await allInSlices(torrents.slice(start, end), torrent => this.#folder(torrent))
      return { objects, total: torrents.length }
    }
    const { torrent, index } = this.#find(id)
    if (!torrent) return undefined
    const files = (index === undefined && (await this.#playables(torrent, LISTING_TIMEOUT_MS.files))) || []
    return { objects: await this.#items(torrent, files.slice(start, end), audience), total: files.length }
  }

  #find(id: string): { torrent: Torrent | undefined; index: number | undefined } {
    const [, infoHash, index] = OBJECT_ID.exec(id) ?? []
    const torrent = infoHash === undefined ? undefined : this.#app.client.get(infoHash)
    return { torrent, index: index === undefined ? undefined : Number(index) }
  }

  async #folder(torrent: Torrent): Promise<Markup> {
    const childCount = (await this.#playables(torrent, LISTING_TIMEOUT_MS.counts))?.length
    return container({ id: torrent.infoHash, parentID: ROOT_ID, childCount }, torrent.annotations.title ?? torrent.name)
  }

  async #items(torrent: Torrent, files: readonly Playable[], audience: Audience): Promise<Markup[]> {
    const handle = this.#app.handleOf(torrent)
    const durations = handle.parts.get(Durations)
    const learning = files.map(file => this.#unlessLate(torrent, durations.learn(file), LISTING_TIMEOUT_MS.details))
    await Promise.all([
      ...learning,
      this.#unlessLate(torrent, this.#findSubtitles(torrent), LISTING_TIMEOUT_MS.details)
    ])
    return files.map(file => item(handle.film(file), durations.of(file), audience))
  }

  /** Lists the ZIPs that may hold some. Gives whether that has brought anything new. */
  async #findSubtitles(torrent: Torrent): Promise<boolean> {
    const { contents } = this.#app.handleOf(torrent)
    const known = contents.members.length
    await withTimeout(SEARCH_TIMEOUT_MS, this.#signal, signal => contents.listSubtitles(undefined, { signal }))
    return contents.members.length > known
  }

  /** Undefined while they are not known. */
  async #playables(torrent: Torrent, timeoutMs: number): Promise<Playable[] | undefined> {
    if (!torrent.isReady) return undefined
    const { contents } = this.#app.handleOf(torrent)
    const finding = withTimeout(SEARCH_TIMEOUT_MS, this.#signal, signal => contents.playables({ signal }))
    return this.#unlessLate(torrent, finding, timeoutMs)
  }

  /** Undefined if the work fails or is late. If it then brings something after all, the folder has changed. */
  async #unlessLate<Result>(torrent: Torrent, work: Promise<Result>, timeoutMs: number): Promise<Result | undefined> {
    const settled = work.catch(() => undefined)
    const inTime = await Promise.race([settled, sleep(timeoutMs, undefined, { ref: false })])
    if (inTime === undefined) void settled.then(result => result && this.#changed(torrent.infoHash))
    return inTime
  }

  #changed(...ids: string[]): void {
    this.updateId++
    for (const id of ids) this.#unannounced.add(id)
    if (!this.#gap) this.#announceChanges()
  }

  #announceChanges(): void {
    this.#gap = undefined
    if (this.#unannounced.size === 0 || this.#signal.aborted) return
    this.lastChanged = [...this.#unannounced]
    this.#unannounced.clear()
    this.#gap = setTimeout(() => this.#announceChanges(), EVENT_GAP_MS).unref()
    this.#announce()
  }
}
