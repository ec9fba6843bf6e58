import { randomBytes } from 'node:crypto'
import { mkdir, readdir, rename, rm, unlink } from 'node:fs/promises'
import { join } from 'node:path'
import { isInfoHash } from '../common/guards.js'
import { GiB, MiB } from '../common/units.js'
import { forEachLimited, ignore, lstatIfThere, namesIn } from './io/file-io.js'
import { liveClaims, makeClaim, touch } from './locks/claims.js'

export const CACHE_LIMIT = 20 * GiB

const PRUNE_AFTER_GROWTH = 512 * MiB
/** The first pruning waits this long, so that it does not delay the first bytes. */
const PRUNE_DELAY_MS = 2000
const CLAIM_EXPIRY_MS = 7 * 24 * 3600_000
const CLAIMS = '.in-use'
const TRASH = '.pruned-'

/** The folder of torrents for which the user named none. Each has a folder in it, named by its hash. */
export class CacheFolder {
  readonly path: string
  readonly #limit: number
  readonly #onPruned: (infoHash: string) => Promise<void>
  /** Spared even after its store has closed, so that a film larger than the limit can be resumed. */
  #latest: string | undefined
  #growth = 0
  #timer: NodeJS.Timeout | undefined
  #pruning = Promise.resolve()

  constructor(path: string, limit: number, onPruned: (infoHash: string) => Promise<void>) {
    this.path = path
    this.#limit = limit
    this.#onPruned = onPruned
  }

  dirOf(infoHash: string): string {
    return join(this.path, infoHash)
  }

  /** Keeps every playhead from pruning the torrent until the function that this returns is called. */
  async use(infoHash: string): Promise<() => Promise<void>> {
    const claims = join(this.path, CLAIMS)
    // If the cache cannot be written, the store says so when it has something to write.
    await mkdir(claims, { recursive: true }).catch(ignore)
    const claim = await makeClaim(claims, infoHash).catch(ignore)
    // The folder's time is the torrent's age.
    const markUsed = (): Promise<void> => touch(this.dirOf(infoHash)).catch(ignore)
    void markUsed()
    this.#latest = infoHash
    this.#pruneSoon()
    return async () => {
      await markUsed()
      if (claim !== undefined) await unlink(claim).catch(ignore)
      if (this.#growth > 0) this.#pruneSoon()
    }
  }

  grew(bytes: number): void {
    this.#growth += bytes
    if (this.#growth >= PRUNE_AFTER_GROWTH) this.#pruneSoon()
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
    this.#pruning = this.#pruning.then(() => this.#prune()).catch(ignore)
  }

  async #prune(): Promise<void> {
    const torrents: { infoHash: string; usedAt: number; bytes: number }[] = []
    for (const name of await namesIn(this.path)) {
      const path = join(this.path, name)
      if (name.startsWith(TRASH)) await rm(path, { recursive: true, force: true }).catch(ignore)
      const stats = isInfoHash(name) ? await lstatIfThere(path) : undefined
      if (stats?.isDirectory())
        torrents.push({ infoHash: name, usedAt: Number(stats.mtimeMs), bytes: await diskUsage(path) })
    }
    let total = torrents.reduce((sum, { bytes }) => sum + bytes, 0)
    let inUse = await this.#inUse()
    for (const { infoHash, bytes } of torrents.sort((a, b) => a.usedAt - b.usedAt)) {
      if (total <= this.#limit) return
      if (inUse.has(infoHash) || infoHash === this.#latest) continue
      if (await this.#remove(infoHash)) total -= bytes
      // Deleting takes time, in which another playhead may have started.
      inUse = await this.#inUse()
    }
  }

  async #inUse(): Promise<Set<string>> {
    const claims = await liveClaims(join(this.path, CLAIMS), () => CLAIM_EXPIRY_MS)
    return new Set(claims.map(claim => claim.subject))
  }

  /** Renames first, so that a playhead that starts meanwhile finds the whole torrent or none of it. */
  async #remove(infoHash: string): Promise<boolean> {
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
