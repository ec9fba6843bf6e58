import { setTimeout as sleep } from 'node:timers/promises'
import type { App } from '../../../app/app.js'
import { onAbort, withTimeout } from '../../../common/on-abort.js'
import { allInSlices } from '../../../common/time-slicer.js'
import type { Torrent } from '../../../engine/index.js'
import { Durations } from '../../../playback/durations.js'
import { type Entry, type Folder, FolderTrees, isFolder, type Tree } from '../../../playback/folder-tree.js'
import { type Audience, container, item } from '../didl.js'
import type { Markup } from '../../../net/upnp/xml.js'

export const ROOT_ID = '0'
const OBJECT_ID = /^([\da-f]{40})(?:-(f?)(\d+))?$/
/** How long a listing waits for the swarm. What comes later is a change, which the set is told of. */
const LISTING_TIMEOUT_MS = { files: 3000, counts: 100, details: 1500 }
/** How long subtitles in archives are looked for after a set has asked. */
const SEARCH_TIMEOUT_MS = 60_000
/** ContentDirectory allows an event every two seconds. */
const EVENT_GAP_MS = 2000

export interface Listing {
  objects: Markup[]
  total: number
}

/** The torrents as ContentDirectory's objects. Below the root, `<hash>` holds films, `<hash>-<index>`, and folders, `<hash>-f<number>`. */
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
    const { client } = this.#app
    if (id === ROOT_ID)
      return { objects: [container({ id, parentID: '-1', childCount: client.torrents.length }, 'playhead')], total: 1 }
    const { torrent, isTop } = this.#parse(id)
    if (!torrent) return undefined
    if (isTop) return { objects: [await this.#folder(torrent)], total: 1 }
    const entry = await this.#entry(torrent, id)
    return entry && { objects: await this.#objects(torrent, [entry], audience, id), total: 1 }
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
    const { torrent, isTop } = this.#parse(id)
    const entry = torrent && (await this.#entry(torrent, id))
    if (!torrent || (!entry && !isTop)) return undefined
    const entries = entry && isFolder(entry) ? entry.toWatch : []
    return { objects: await this.#objects(torrent, entries.slice(start, end), audience, id), total: entries.length }
  }

  #parse(id: string): { torrent: Torrent | undefined; isTop: boolean } {
    const infoHash = OBJECT_ID.exec(id)?.[1]
    return { torrent: infoHash === undefined ? undefined : this.#app.client.get(infoHash), isTop: id === infoHash }
  }

  async #entry(torrent: Torrent, id: string): Promise<Entry | undefined> {
    const [, , folderMark, number] = OBJECT_ID.exec(id) ?? []
    const tree = await this.#tree(torrent, LISTING_TIMEOUT_MS.files)
    if (number === undefined) return tree && topOf(tree)
    return folderMark ? tree?.folders[Number(number)] : tree?.films.get(Number(number))
  }

  async #folder(torrent: Torrent): Promise<Markup> {
    const tree = await this.#tree(torrent, LISTING_TIMEOUT_MS.counts)
    const childCount = tree && topOf(tree).toWatch.length
    return container({ id: torrent.infoHash, parentID: ROOT_ID, childCount }, torrent.annotations.title ?? torrent.name)
  }

  /** `listed` is the object that a set has asked for. */
  async #objects(torrent: Torrent, entries: readonly Entry[], audience: Audience, listed: string): Promise<Markup[]> {
    const handle = this.#app.handleOf(torrent)
    const durations = handle.parts.get(Durations)
    const learning = entries.flatMap(entry => (isFolder(entry) ? [] : durations.learn(entry.file)))
    await Promise.all(
      [...learning, this.#findSubtitles(torrent)].map(work =>
        this.#unlessLate(listed, work, LISTING_TIMEOUT_MS.details)
      )
    )
    const tree = await this.#tree(torrent, LISTING_TIMEOUT_MS.files)
    const top = tree && topOf(tree)
    const idOf = (folder: Folder | undefined): string =>
      folder && folder !== top ? `${torrent.infoHash}-f${folder.number}` : torrent.infoHash
    return entries.map(entry => {
      const { name } = entry
      const parentID = idOf(entry.parent)
      if (isFolder(entry)) return container({ id: idOf(entry), parentID, childCount: entry.toWatch.length }, name)
      return item(handle.film(entry.file), durations.of(entry.file), audience, { parentID, name })
    })
  }

  /** Lists the ZIPs that may hold some. Gives whether that has brought anything new. */
  async #findSubtitles(torrent: Torrent): Promise<boolean> {
    const { contents } = this.#app.handleOf(torrent)
    const known = contents.members.length
    await withTimeout(SEARCH_TIMEOUT_MS, this.#signal, signal => contents.listSubtitles(undefined, { signal }))
    return contents.members.length > known
  }

  /** Undefined while the films are not known. */
  async #tree(torrent: Torrent, timeoutMs: number): Promise<Tree | undefined> {
    if (!torrent.isReady) return undefined
    return this.#unlessLate(torrent.infoHash, this.#app.handleOf(torrent).parts.get(FolderTrees).whole(), timeoutMs)
  }

  /** Undefined if the work fails or is late. If it then brings something after all, the folder has changed. */
  async #unlessLate<Result>(id: string, work: Promise<Result>, timeoutMs: number): Promise<Result | undefined> {
    const settled = work.catch(() => undefined)
    const inTime = await Promise.race([settled, sleep(timeoutMs, undefined, { ref: false })])
    if (inTime === undefined) void settled.then(result => result && this.#changed(id))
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

/** The first folder that offers a film or a choice, so that a viewer does not click through those above it. */
function topOf({ root }: Tree): Folder {
  let top = root
  for (let only; top.toWatch.length === 1 && (only = top.toWatch[0]) && isFolder(only);) top = only
  return top
}
