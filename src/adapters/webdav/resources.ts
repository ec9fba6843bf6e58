// What lies at each path: the top, a folder for each torrent, and that torrent's tree.
import type { App } from '../../app/app.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { PlayheadError } from '../../common/errors.js'
import { unlessAborted, withTimeout } from '../../common/on-abort.js'
import type { Torrent } from '../../engine/index.js'
import { isWatchable, stemOf } from '../../media/file-names.js'
import { type Entry, entryName, FolderTrees, isFolder, type Tree } from '../../playback/folder-tree.js'
import type { Playable } from '../../playback/playable.js'

/** How long a listing waits for a torrent's check, or for its archives' headers. Kodi gives up after 20 s or more. */
const LISTING_TIMEOUT_MS = 10_000
/** A paused torrent fetches nothing, but may hold its headers. */
const PAUSED_TIMEOUT_MS = 1000

export interface Resource {
  readonly name: string
  /** In milliseconds. A torrent's files never change, so it is when the torrent was added. */
  readonly modifiedAt: number
  /** Absent for a folder. */
  readonly content?: { readonly handle: TorrentHandle; readonly torrent: Torrent; readonly file: Playable }
}

/** A part of the app. Only looking into a torrent's folder fetches anything, and then only archives' headers. */
export class Resources {
  readonly #app: App
  /** By the name in lower case and NFC, since some clients' file systems tell no more apart. */
  readonly #folders = new Map<string, { name: string; torrent: Torrent }>()
  readonly #named = new WeakSet<Torrent>()

  constructor(app: App) {
    this.#app = app
  }

  async find(path: readonly string[], signal: AbortSignal): Promise<Resource> {
    const [top, ...names] = path
    if (top === undefined) {
      const modifiedAt = this.#app.client.torrents.reduce((latest, { addedAt }) => Math.max(latest, addedAt), 0)
      return { name: 'playhead', modifiedAt }
    }
    const { name, torrent } = this.#folder(top)
    if (names.length === 0) return { name, modifiedAt: torrent.addedAt }

    const handle = await this.#ready(torrent, signal)
    const trees = handle.parts.get(FolderTrees)
    let entry = (await trees.plain()).find(names)
    // A library that is told that a film is not there forgets it, so that answer waits for the headers.
    if (!entry && isWatchable({ path: names.join('/') })) {
      entry = (await unlessAborted(trees.whole(), signal).catch(notYet)).find(names)
    }
    entry ??= (await treeToList(handle, signal)).find(names)
    if (!entry) throw notFound()
    return resourceOf(handle, entry)
  }

  /** What is in the folder that `find` has found. */
  async list(path: readonly string[], signal: AbortSignal): Promise<Resource[]> {
    const [top, ...names] = path
    if (top === undefined) {
      this.#nameFolders()
      return Array.from(this.#folders.values(), ({ name, torrent }) => ({ name, modifiedAt: torrent.addedAt }))
    }
    const handle = await this.#ready(this.#folder(top).torrent, signal)
    const folder = (await treeToList(handle, signal)).find(names)
    if (!folder || !isFolder(folder)) throw notFound()
    return Array.from(folder.entries.values(), entry => resourceOf(handle, entry))
  }

  #folder(name: string): { name: string; torrent: Torrent } {
    const known = this.#folders.get(keyOf(name))
    if (!known || known.torrent.state === 'closed') this.#nameFolders()
    const folder = this.#folders.get(keyOf(name))
    if (!folder) throw notFound()
    return folder
  }

  /** A torrent gets its folder with its metadata, and keeps the name. Of two with one name, the later adds its hash. */
  #nameFolders(): void {
    for (const [key, { torrent }] of this.#folders) if (torrent.state === 'closed') this.#folders.delete(key)
    const unnamed = this.#app.client.torrents.filter(each => !this.#named.has(each) && (each.isReady || each.info))
    for (const torrent of unnamed.sort((a, b) => a.addedAt - b.addedAt)) {
      // Players take a folder that is called `film.mkv` for a film.
      const file = { path: entryName(torrent.name) }
      let name = isWatchable(file) ? entryName(stemOf(file)) : file.path
      while (this.#folders.has(keyOf(name))) name += ` [${torrent.infoHash.slice(0, 8)}]`
      this.#folders.set(keyOf(name), { name, torrent })
      this.#named.add(torrent)
    }
  }

  /** An empty folder would tell a library that the films are gone, so a torrent that is being checked gives an error. */
  async #ready(torrent: Torrent, signal: AbortSignal): Promise<TorrentHandle> {
    if (!torrent.isReady)
      await withTimeout(LISTING_TIMEOUT_MS, signal, signal => torrent.ready({ signal })).catch(notYet)
    return this.#app.handleOf(torrent)
  }
}

/** Without the films in archives if their headers are late. A client that walks the folders waits for those only once. */
async function treeToList({ torrent, parts }: TorrentHandle, signal: AbortSignal): Promise<Tree> {
  const trees = parts.get(FolderTrees)
  const whole = trees.whole()
  const timeoutMs = torrent.paused ? PAUSED_TIMEOUT_MS : LISTING_TIMEOUT_MS
  const leftMs = Math.max(0, (trees.searchedSince ?? 0) + timeoutMs - performance.now())
  whole.catch(() => undefined)
  return withTimeout(leftMs, signal, either => unlessAborted(whole, either)).catch(() => trees.plain())
}

function resourceOf(handle: TorrentHandle, entry: Entry): Resource {
  const { torrent } = handle
  const content = isFolder(entry) ? undefined : { handle, torrent, file: entry.file }
  return { name: entry.name, modifiedAt: torrent.addedAt, content }
}

function keyOf(name: string): string {
  return name.normalize().toLowerCase()
}

function notFound(): PlayheadError {
  return new PlayheadError('NOT_FOUND', 'There is no such file or folder; /dav/ lists the torrents.')
}

function notYet(cause: unknown): never {
  if (!(cause instanceof PlayheadError) || cause.code !== 'ABORTED') throw cause
  throw new PlayheadError('BUSY', "This torrent's files are not all known yet; try again shortly.", { cause })
}
