import { constants } from 'node:fs'
import { type FileHandle, open } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { systemCode } from '../../common/errors.js'

const MAX_HANDLES = 32
const IDLE_MS = 2000
const OPEN_ATTEMPTS = 20

const ACCESSES = ['read', 'write', 'sync'] as const
export type Access = (typeof ACCESSES)[number]

const FLAGS: Record<Access, number> = {
  // Without O_NONBLOCK, a pipe put in a file's place would hold one of Node's four I/O threads for ever.
  read: constants.O_RDONLY | constants.O_NONBLOCK,
  write: constants.O_WRONLY | constants.O_NONBLOCK | constants.O_CREAT | constants.O_NOFOLLOW,
  // Windows flushes only a handle that may write.
  sync: process.platform === 'win32' ? constants.O_WRONLY : constants.O_RDONLY | constants.O_NONBLOCK
}

interface Entry {
  handle: Promise<FileHandle>
  users: number
  lastUsed: number
}

/** The open files of all torrents. Handles close when room is needed, and soon after their last use. */
export class HandlePool {
  /** Least recently used first. */
  readonly #entries = new Map<string, Entry>()
  // Fewer users than handles, so that one is always free to be closed.
  readonly #limit = pLimit(MAX_HANDLES / 2)
  #sweeper: NodeJS.Timeout | undefined

  use<T>(path: string, access: Access, work: (handle: FileHandle) => Promise<T>): Promise<T> {
    return this.#limit(async () => {
      const key = `${access} ${path}`
      const entry = this.#entries.get(key) ?? { handle: this.#open(path, access), users: 0, lastUsed: 0 }
      this.#entries.delete(key)
      this.#entries.set(key, entry)
      entry.users++
      try {
        return await work(await entry.handle)
      } catch (error) {
        if (this.#entries.get(key) === entry) this.#entries.delete(key)
        throw error
      } finally {
        entry.users--
        entry.lastUsed = performance.now()
        if (this.#entries.get(key) === entry) this.#sweepLater()
        else await closeUnused(entry)
      }
    })
  }

  /** Call when the path may have come to mean another file. A handle in use closes when its work ends. */
  async forget(path: string): Promise<void> {
    await Promise.all(ACCESSES.map(access => this.#drop(`${access} ${path}`)))
  }

  async close(): Promise<void> {
    clearTimeout(this.#sweeper)
    this.#sweeper = undefined
    await this.#closeIdle(Infinity)
  }

  async #open(path: string, access: Access): Promise<FileHandle> {
    if (this.#entries.size >= MAX_HANDLES) {
      const oldest = [...this.#entries].find(([, entry]) => entry.users === 0)
      if (oldest) await this.#drop(oldest[0])
    }
    for (let attempt = 1; ; attempt++) {
      try {
        return await open(path, FLAGS[access])
      } catch (error) {
        const code = systemCode(error)
        if ((code !== 'EMFILE' && code !== 'ENFILE') || attempt === OPEN_ATTEMPTS) throw error
        // Sockets have taken the rest of the process's handles.
        await this.#closeIdle(Infinity)
        await sleep(10 * attempt)
      }
    }
  }

  async #drop(key: string): Promise<void> {
    const entry = this.#entries.get(key)
    this.#entries.delete(key)
    if (entry) await closeUnused(entry)
  }

  async #closeIdle(usedBefore: number): Promise<void> {
    const idle = [...this.#entries].filter(([, entry]) => entry.users === 0 && entry.lastUsed <= usedBefore)
    await Promise.all(idle.map(([key]) => this.#drop(key)))
  }

  #sweepLater(): void {
    this.#sweeper ??= setTimeout(() => {
      this.#sweeper = undefined
      void this.#closeIdle(performance.now() - IDLE_MS / 2)
      if (this.#entries.size > 0) this.#sweepLater()
    }, IDLE_MS).unref()
  }
}

async function closeUnused(entry: Entry): Promise<void> {
  // A failure to open has gone to those who asked for the handle.
  if (entry.users === 0) await entry.handle.then(handle => handle.close()).catch(() => undefined)
}
