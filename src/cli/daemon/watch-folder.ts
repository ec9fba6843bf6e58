import { existsSync } from 'node:fs'
import { mkdir, readdir, rename, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'
import { SeveralLinks } from '../../common/links.js'

export interface WatchListener {
  /** Resolves once the torrent is sure to outlast a crash. */
  add(source: string): Promise<unknown>
  warn(message: string): void
}

interface WatchedFile {
  stamp: string
  /** When to try it next. Infinity if a retry cannot help. */
  dueAt: number
}

/** Polling, unlike change events, also works on network shares and in containers. */
const SCAN_EVERY_MS = 500
/** How long a file must stay as it is. Half a .torrent does not parse, but half a link may, so a link waits longer. */
const SETTLE_MS = { torrent: 400, magnet: 2000 }
/** For the failures that may pass, by their codes. */
const RETRY_MS: Record<string, number> = { FETCH_FAILED: 60_000, DISK_FULL: 10_000, DISK_FAILED: 10_000 }
/** Hidden names are those that copying tools write to, and macOS's `._` companions. */
const WANTED = /^[^.].*\.(torrent|magnet)$/is

/** Adds the files that are dropped in a folder, and renames each to `.added`, so that it is added only once. */
export class WatchFolder {
  readonly #folder: string
  readonly #listener: WatchListener
  #files = new Map<string, WatchedFile>()

  constructor(folder: string, listener: WatchListener) {
    this.#folder = folder
    this.#listener = listener
  }

  /** Makes the folder if it is missing. */
  async prepare(): Promise<void> {
    try {
      await mkdir(this.#folder, { recursive: true })
      await readdir(this.#folder)
    } catch (cause) {
      throw new PlayheadError('DISK_FAILED', this.#unreadable(cause), { cause })
    }
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await this.scan(performance.now(), signal)
      await sleep(SCAN_EVERY_MS)
    }
  }

  async scan(now: number, signal?: AbortSignal): Promise<void> {
    const names = await readdir(this.#folder).catch((error: unknown) => {
      this.#listener.warn(this.#unreadable(error))
      return []
    })
    const earlier = this.#files
    this.#files = new Map()
    for (const name of names.filter(name => WANTED.test(name)).sort()) {
      const path = join(this.#folder, name)
      const stamp = await stampOf(path)
      if (stamp === undefined || signal?.aborted) continue
      const known = earlier.get(name)
      const settle = /\.magnet$/i.test(name) ? SETTLE_MS.magnet : SETTLE_MS.torrent
      const file = known?.stamp === stamp ? known : { stamp, dueAt: now + settle }
      this.#files.set(name, file)
      if (now >= file.dueAt) file.dueAt = now + (await this.#take(path, signal))
    }
  }

  /** Gives the time after which to try the same bytes again. */
  async #take(path: string, signal: AbortSignal | undefined): Promise<number> {
    try {
      await this.#listener.add(path).catch((error: unknown) => {
        if (!(error instanceof SeveralLinks)) throw error
        return this.#addEach(error.links, path)
      })
    } catch (error) {
      if (!signal?.aborted) this.#listener.warn(`Cannot add ${path}: ${messageOf(error)}`)
      return RETRY_MS[systemCode(error) ?? ''] ?? Infinity
    }
    await rename(path, freeName(path)).catch((error: unknown) => {
      const reason = systemCode(error) ?? messageOf(error)
      this.#listener.warn(`Cannot rename ${path} (${reason}); remove it, or it will be added again at each start.`)
    })
    return Infinity
  }

  /** A bad link does not stop the others. The file stays if all are bad, or if trying again may help. */
  async #addEach(links: readonly string[], path: string): Promise<void> {
    const errors = new Map<number, unknown>()
    for (const [place, link] of links.entries()) {
      await this.#listener.add(link).catch((error: unknown) => errors.set(place, error))
    }
    for (const error of errors.values()) {
      if (errors.size === links.length || systemCode(error) !== 'INVALID_LINK') throw error
    }
    for (const [place, error] of errors)
      this.#listener.warn(`Cannot add link ${place + 1} of ${path}: ${messageOf(error)}`)
  }

  #unreadable(error: unknown): string {
    return `Cannot watch ${this.#folder} (${systemCode(error) ?? messageOf(error)}); name a folder that can be read.`
  }
}

/** Undefined for what is not a file, or is still empty. The ctime also shows a change of permissions. */
async function stampOf(path: string): Promise<string | undefined> {
  const stats = await stat(path).catch(() => undefined)
  return stats?.isFile() && stats.size > 0 ? [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join() : undefined
}

function freeName(path: string): string {
  let name = `${path}.added`
  for (let copy = 2; existsSync(name); copy++) name = `${path}.${copy}.added`
  return name
}
