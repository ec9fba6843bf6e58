import { randomUUID } from 'node:crypto'
import { mkdir, open, readFile, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import pLimit from 'p-limit'
import { PlayheadError } from '../../common/errors.js'
import { type Guard, isIndex, isObject } from '../../common/guards.js'
import { printable } from '../../common/printable.js'
import {
  ignore,
  isDiskFull,
  isMissing,
  namesIn,
  parseJson,
  reasonFor,
  statOrNothing,
  unlessMissing
} from '../io/file-io.js'
import { renameUnlessTaken } from '../io/file-system.js'

const FORMAT_VERSION = 1

const TEMPORARY = 'tmp'
const ABANDONED_AFTER_MS = 3600_000

export interface SaveOptions {
  /** False skips the wait for the disk, for a document that can be rebuilt if a power cut empties it. */
  durable: boolean
}

interface Change {
  /** Undefined deletes the document. */
  content: Uint8Array | string | undefined
  durable: boolean
}

/** Small documents, each replaced atomically. Nothing here rejects: a failure is a warning. */
export class StateFolder {
  readonly path: string
  readonly #warn: (error: PlayheadError) => void
  readonly #reading = pLimit(8)
  readonly #writing = pLimit(3)
  /** The latest change to each document that has not been started on. */
  readonly #waiting = new Map<string, Change>()
  readonly #saving = new Map<string, Promise<void>>()
  /** Whether each JSON document that has been looked at is of a newer format. */
  readonly #isNewer = new Map<string, boolean>()
  readonly #failed = new Set<string>()
  #lastFailure: string | undefined
  #swept = false

  constructor(path: string, warn: (error: PlayheadError) => void) {
    this.path = path
    this.#warn = warn
  }

  list(folder: string): Promise<string[]> {
    return namesIn(join(this.path, folder))
  }

  async read(name: string): Promise<Buffer | undefined> {
    await this.#saving.get(name)
    try {
      return await this.#reading(() => readFile(join(this.path, name)))
    } catch (cause) {
      const message = `Cannot read ${this.#shown(name)} because ${reasonFor(cause)}; playhead carries on without it.`
      if (!isMissing(cause)) this.#warn(new PlayheadError('DISK_FAILED', message, { cause }))
      return undefined
    }
  }

  /** A damaged document is reported and set aside. Without `rebuild` it counts as missing, as one of a newer format does. */
  async readJson<T>(name: string, isValid: Guard<T>, rebuild?: () => Promise<T>): Promise<T | undefined> {
    const bytes = await this.read(name)
    if (!bytes) return undefined
    const document = parseJson(bytes)
    if (this.#noteVersion(name, document)) return undefined
    if (isObject(document) && document.version === FORMAT_VERSION && isValid(document)) return document
    await this.setAsideDamaged(name)
    return rebuild?.()
  }

  async setAsideDamaged(name: string): Promise<void> {
    const path = join(this.path, name)
    // One that was set aside earlier is not replaced.
    for (let copy = 1, suffix = '.damaged'; ; suffix = `.${++copy}.damaged`)
      if (await renameUnlessTaken(path, path + suffix).catch(() => true)) break
    const message = `The state file ${this.#shown(name)} is damaged and will be rebuilt; downloaded data is kept.`
    this.#warn(new PlayheadError('STATE_DAMAGED', message))
  }

  save(name: string, content: Uint8Array | string, { durable }: SaveOptions): Promise<void> {
    return this.#change(name, { content, durable })
  }

  saveJson(name: string, document: object, options: SaveOptions): Promise<void> {
    return this.save(name, `${JSON.stringify({ version: FORMAT_VERSION, ...document })}\n`, options)
  }

  delete(name: string): Promise<void> {
    return this.#change(name, { content: undefined, durable: false })
  }

  /** Whether the last change to this document did not reach the disk. */
  hasFailed(name: string): boolean {
    return this.#failed.has(name)
  }

  async settled(): Promise<void> {
    while (this.#saving.size > 0) await Promise.all(this.#saving.values())
  }

  #change(name: string, change: Change): Promise<void> {
    this.#waiting.set(name, change)
    const saving = this.#saving.get(name) ?? this.#writing(() => this.#applyWaiting(name))
    this.#saving.set(name, saving)
    return saving
  }

  async #applyWaiting(name: string): Promise<void> {
    for (let change = this.#waiting.get(name); change; change = this.#waiting.get(name)) {
      this.#waiting.delete(name)
      try {
        await this.#apply(name, change)
        this.#failed.delete(name)
      } catch (error) {
        this.#failed.add(name)
        this.#warnUnsaved(error)
      }
    }
    this.#saving.delete(name)
  }

  async #apply(name: string, { content, durable }: Change): Promise<void> {
    const path = join(this.path, name)
    if (name.endsWith('.json') && !this.#isNewer.has(name))
      this.#noteVersion(name, parseJson(await readFile(path).catch(unlessMissing)))
    if (this.#isNewer.get(name) === true) return
    if (content === undefined) return rm(path, { force: true })

    await this.#sweepOnce()
    const temporary = join(this.path, TEMPORARY, randomUUID())
    try {
      // Tracker URLs may hold a private key.
      const handle = await inFolder(temporary, () => open(temporary, 'wx', 0o600))
      try {
        await handle.writeFile(content)
        if (durable) await handle.datasync()
      } finally {
        await handle.close()
      }
      await inFolder(path, () => rename(temporary, path))
      this.#lastFailure = undefined
    } catch (error) {
      await rm(temporary, { force: true }).catch(ignore)
      throw error
    }
  }

  /** Clears away what killed processes were in the middle of saving. */
  async #sweepOnce(): Promise<void> {
    if (this.#swept) return
    this.#swept = true
    for (const name of await this.list(TEMPORARY)) {
      const path = join(this.path, TEMPORARY, name)
      const stats = /^[0-9a-f-]{36}$/.test(name) ? await statOrNothing(path) : undefined
      if (stats && stats.mtimeMs < Date.now() - ABANDONED_AFTER_MS) await rm(path).catch(ignore)
    }
  }

  /** Returns whether the document is of a newer format. */
  #noteVersion(name: string, document: unknown): boolean {
    const isNewer = isObject(document) && isIndex(document.version) && document.version > FORMAT_VERSION
    if (isNewer && this.#isNewer.get(name) !== true) {
      const message = `${this.#shown(name)} was written by a newer playhead and is left alone; upgrade, or use another state folder.`
      this.#warn(new PlayheadError('UNSUPPORTED', message))
    }
    this.#isNewer.set(name, isNewer)
    return isNewer
  }

  #warnUnsaved(cause: unknown): void {
    const message = `Cannot save state in ${printable(this.path)} because ${reasonFor(cause)}; mend that or choose another state folder.`
    if (message === this.#lastFailure) return
    this.#lastFailure = message
    this.#warn(new PlayheadError(isDiskFull(cause) ? 'DISK_FULL' : 'DISK_FAILED', message, { cause }))
  }

  #shown(name: string): string {
    return printable(join(this.path, name))
  }
}

/** Makes the folder that `path` is in if the work fails for lack of it. */
async function inFolder<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    if (!isMissing(error)) throw error
    await mkdir(dirname(path), { recursive: true, mode: 0o700 })
    return work()
  }
}
