import { randomBytes } from 'node:crypto'
import { mkdir, readdir, rename, rm, unlink } from 'node:fs/promises'
import { join } from 'node:path'
import { isInfoHash } from '../common/guards.js'
import { MiB } from '../common/units.js'
import { forEachLimited, ignore, isDiskFull, lstatIfThere, namesIn } from './io/file-io.js'
import { deviceOf } from './io/file-system.js'
import { liveClaims, makeClaim, touch } from './locks/claims.js'

const PRUNE_AFTER_GROWTH = 512 * MiB
/** The first pruning waits this long, so that it does not delay the first bytes. */
const PRUNE_DELAY_MS = 2000
const CLAIM_EXPIRY_MS = 7 * 24 * 3600_000
const CLAIMS = '.in-use'
const TRASH = '.pruned-'

export interface CachedTorrent {
  infoHash: string
  /** As `Date.now`. */
  usedAt: number
  /** The room that it takes on the disk. */
  bytes: number
  /** By this playhead or another. */
  isInUse: boolean
}

/** The folder of torrents for which the user named none. Each has a folder in it, named by its hash. */
export class CacheFolder {
  readonly path: string
  readonly limit: number
  readonly #onPruned: (infoHash: string) => Promise<void>
  /** Spared even after its store has closed, so that a film larger than the limit can be resumed. */
  #latest: string | undefined
  /** Those in use here, whose claims a full disk may have refused. */
  readonly #ours = new Set<string>()
  #growth = 0
  #timer: NodeJS.Timeout | undefined
  #pruning: Promise<unknown> = Promise.resolve()

  constructor(path: string, limit: number, onPruned: (infoHash: string) => Promise<void>) {
    this.path = path
    this.limit = limit
    this.#onPruned = onPruned
  }

  dirOf(infoHash: string): string {
    return join(this.path, infoHash)
  }

  /** Keeps every playhead from pruning the torrent until the function that this returns is called. */
  async use(infoHash: string): Promise<() => Promise<void>> {
    this.#ours.add(infoHash)
    const claim = await this.#claim(infoHash)
    // The folder's time is the torrent's age.
    const markUsed = (): Promise<void> => touch(this.dirOf(infoHash)).catch(ignore)
    void markUsed()
    this.#latest = infoHash
    this.#pruneSoon()
    return async () => {
      await markUsed()
      this.#ours.delete(infoHash)
      if (claim !== undefined) await unlink(claim).catch(ignore)
      if (this.#growth > 0) this.#pruneSoon()
    }
  }

  grew(bytes: number): void {
    this.#growth += bytes
    if (this.#growth >= PRUNE_AFTER_GROWTH) this.#pruneSoon()
  }

  /** The least recently used first. */
  async list(): Promise<CachedTorrent[]> {
    const torrents: CachedTorrent[] = []
    const inUse = await this.#inUse()
    for (const { infoHash, usedAt } of await this.#oldestFirst())
      torrents.push({ infoHash, usedAt, bytes: await diskUsage(this.dirOf(infoHash)), isInUse: inUse.has(infoHash) })
    return torrents
  }

  /** Deletes every torrent that is not in use. */
  clear(): Promise<void> {
    return this.#inTurn(async () => {
      await this.#emptyTrash()
      for (const { infoHash } of await this.#oldestFirst()) await this.#removeUnlessInUse(infoHash)
    })
  }

  /** Call when a write to `dir` has found its disk full. Gives whether a torrent on that disk has gone. */
  makeRoom(dir: string): Promise<boolean> {
    return this.#inTurn(async () => {
      if ((await deviceOf(dir)) !== (await deviceOf(this.path))) return false
      await this.#emptyTrash()
      for (const { infoHash } of await this.#oldestFirst()) if (await this.#removeUnlessInUse(infoHash)) return true
      return false
    }).catch(() => false)
  }

  /** Runs a pending pruning now. Otherwise short runs would never prune. */
  async settle(): Promise<void> {
    if (this.#timer) this.#pruneNow()
    await this.#pruning
  }

  #pruneSoon(): void {
    this.#timer ??= setTimeout(() => this.#pruneNow(), PRUNE_DELAY_MS).unref()
  }

  #pruneNow(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#growth = 0
    this.#inTurn(() => this.#prune()).catch(ignore)
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#pruning.then(work)
    this.#pruning = result.catch(ignore)
    return result
  }

  async #prune(): Promise<void> {
    await this.#emptyTrash()
    const torrents = await this.list()
    let total = torrents.reduce((sum, { bytes }) => sum + bytes, 0)
    for (const { infoHash, bytes } of torrents) {
      if (total <= this.limit) return
      if (infoHash !== this.#latest && (await this.#removeUnlessInUse(infoHash))) total -= bytes
    }
  }

  /** If the cache cannot be written, the store says so when it has something to write. */
  async #claim(infoHash: string): Promise<string | undefined> {
    const claims = join(this.path, CLAIMS)
    for (;;) {
      try {
        await mkdir(claims, { recursive: true })
        return await makeClaim(claims, infoHash)
      } catch (error) {
        if (!isDiskFull(error) || !(await this.makeRoom(this.path))) return undefined
      }
    }
  }

  async #oldestFirst(): Promise<Pick<CachedTorrent, 'infoHash' | 'usedAt'>[]> {
    const torrents = []
    for (const infoHash of (await namesIn(this.path)).filter(isInfoHash)) {
      const stats = await lstatIfThere(this.dirOf(infoHash))
      if (stats?.isDirectory()) torrents.push({ infoHash, usedAt: Number(stats.mtimeMs) })
    }
    return torrents.sort((a, b) => a.usedAt - b.usedAt)
  }

  /** What a playhead was deleting when it was killed. */
  async #emptyTrash(): Promise<void> {
    for (const name of await namesIn(this.path))
      if (name.startsWith(TRASH)) await rm(join(this.path, name), { recursive: true, force: true }).catch(ignore)
  }

  async #inUse(): Promise<Set<string>> {
    const claims = await liveClaims(join(this.path, CLAIMS), () => CLAIM_EXPIRY_MS)
    return new Set([...this.#ours, ...claims.map(claim => claim.subject)])
  }

  /** Renames first, so that a playhead that starts meanwhile finds the whole torrent or none of it. */
  async #removeUnlessInUse(infoHash: string): Promise<boolean> {
    // Deleting the one before took time, in which another playhead may have started.
    if ((await this.#inUse()).has(infoHash)) return false
    const trash = join(this.path, `${TRASH}${randomBytes(8).toString('hex')}`)
    try {
      await rename(this.dirOf(infoHash), trash)
      await this.#onPruned(infoHash)
      await rm(trash, { recursive: true, force: true })
      return true
    } catch {
      return (await lstatIfThere(this.dirOf(infoHash))) === undefined
    }
  }
}

/** The room really taken: holes count for nothing, and links are not followed. */
async function diskUsage(folder: string): Promise<number> {
  let bytes = 0
  await forEachLimited(await readdir(folder, { withFileTypes: true }).catch(() => []), 4, async entry => {
    const path = join(folder, entry.name)
    const used = entry.isDirectory() ? await diskUsage(path) : 512 * Number((await lstatIfThere(path))?.blocks ?? 0)
    bytes += used
  })
  return bytes
}
