import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import pLimit from 'p-limit'
import { PlayheadError } from '../../common/errors.js'
import { type Guard, isIndex, isObject } from '../../common/guards.js'
import { printable } from '../../common/printable.js'
import { SharedRuns } from '../../common/shared-runs.js'
import { TimeSlicer } from '../../common/time-slicer.js'
import { backoff } from '../../common/timers.js'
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
import { renameUnlessTaken, syncFolder } from '../io/file-system.js'

const FORMAT_VERSION = 1

const TEMPORARY = 'tmp'
const ABANDONED_AFTER_MS = 3600_000
const RETRY_MS = { first: 500, max: 5000 }

export interface SaveOptions {
  /** False skips the wait for the disk, for a document that can be rebuilt if a power cut empties it. */
  durable: boolean
}

interface Change {
  /** Undefined deletes the document. */
  content: Uint8Array | string | undefined
  durable: boolean
}

/**
 * Small documents, each replaced atomically. A change that the disk refuses is a warning, and is tried again until it
 * holds. Whoever is about to report a change as made asks `saved`.
 */
export class StateFolder {
  readonly path: string
  /** Thousands of documents are then read, and to hand each read to another thread costs several times the read. */
  isStarting = false
  readonly #warn: (error: PlayheadError) => void
  readonly #reading = pLimit(8)
  readonly #slicer = new TimeSlicer()
  readonly #writing = pLimit(3)
  readonly #listing = new SharedRuns(async folder => (await readdir(folder).catch(unlessMissing)) ?? [])
  readonly #syncing = new SharedRuns(syncFolder)
  /** The latest change to each document that has not been started on. */
  readonly #waiting = new Map<string, Change>()
  readonly #saving = new Map<string, Promise<void>>()
  readonly #failed = new Map<string, { change: Change; cause: unknown }>()
  /** Changed durably, but a power cut may yet undo the rename. */
  readonly #unsynced = new Set<string>()
  /** Whether each JSON document that has been looked at is of a newer format. */
  readonly #isNewer = new Map<string, boolean>()
  /** They are not replaced by what was put together without them. */
  readonly #unread = new Set<string>()
  readonly #revisions = new Map<string, number>()
  #lastFailure: string | undefined
  #retry: NodeJS.Timeout | undefined
  #retries = 0
  #isClosed = false
  #swept = false

  constructor(path: string, warn: (error: PlayheadError) => void) {
    this.path = path
    this.#warn = warn
  }

  /** It rejects for a folder that cannot be read, which must not pass for an empty one. */
  list(folder: string): Promise<readonly string[]> {
    const path = join(this.path, folder)
    return this.#listing.run(path).catch((cause: unknown) => {
      throw new PlayheadError('DISK_FAILED', `Cannot read ${printable(path)} because ${reasonFor(cause)}.`, { cause })
    })
  }

  /** Gives the latest change, even one that the disk has yet to take. */
  async read(name: string): Promise<Buffer | undefined> {
    await this.#saving.get(name)
    const unsaved = this.#failed.get(name)?.change
    if (unsaved) return unsaved.content === undefined ? undefined : Buffer.from(unsaved.content)
    const attempt = (): Promise<Buffer | undefined> =>
      this.#reading(() => this.#readFile(join(this.path, name))).catch(unlessMissing)
    try {
      const bytes = await attempt().catch(attempt)
      this.#unread.delete(name)
      return bytes
    } catch (cause) {
      this.#unread.add(name)
      const message = `Cannot read ${this.#shown(name)} because ${reasonFor(cause)}; playhead carries on without it.`
      this.#warn(new PlayheadError('DISK_FAILED', message, { cause }))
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

  delete(name: string, { durable }: SaveOptions = { durable: false }): Promise<void> {
    return this.#change(name, { content: undefined, durable })
  }

  /** Whether the last change to this document did not reach the disk. */
  hasFailed(name: string): boolean {
    return this.#failed.has(name)
  }

  /** Whether what is on disk, or what was read of it, is not the document as it stands. */
  isBehind(name: string): boolean {
    return this.#failed.has(name) || this.#unread.has(name)
  }

  /** How often this process has changed the document. */
  revisionOf(name: string): number {
    return this.#revisions.get(name) ?? 0
  }

  /** Resolves once the last change to the document is on disk. It rejects if the disk refuses that once more. */
  async saved(name: string): Promise<void> {
    await this.#saving.get(name)
    await this.#tryAgain(name)
    const failure = this.#failed.get(name)
    if (failure) throw this.#unsavedError(failure.cause, 'the change is in force, and is saved once you mend that')
    if (!this.#unsynced.has(name)) return
    const revision = this.revisionOf(name)
    await this.#syncing.run(dirname(join(this.path, name)))
    if (revision === this.revisionOf(name)) this.#unsynced.delete(name)
  }

  /** Has one last try at what has failed. */
  async close(): Promise<void> {
    this.#isClosed = true
    clearTimeout(this.#retry)
    await this.#tryAllAgain()
    while (this.#saving.size > 0) await Promise.all(this.#saving.values())
  }

  async #readFile(path: string): Promise<Buffer> {
    if (!this.isStarting) return readFile(path)
    if (this.#slicer.isOver) await this.#slicer.next()
    return readFileSync(path)
  }

  #change(name: string, change: Change): Promise<void> {
    this.#waiting.set(name, change)
    this.#revisions.set(name, this.revisionOf(name) + 1)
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
        if (change.durable) this.#unsynced.add(name)
      } catch (cause) {
        if (!this.#failed.has(name)) this.#warnUnsaved(cause)
        this.#failed.set(name, { change, cause })
        this.#retryLater()
      }
    }
    this.#saving.delete(name)
  }

  /** A change that is under way has replaced the one that failed. */
  async #tryAgain(name: string): Promise<void> {
    const change = this.#failed.get(name)?.change
    if (change) await (this.#saving.get(name) ?? this.#change(name, change))
  }

  async #tryAllAgain(): Promise<void> {
    await Promise.all([...this.#failed.keys()].map(name => this.#tryAgain(name)))
    if (this.#failed.size === 0) this.#retries = 0
  }

  #retryLater(): void {
    if (this.#isClosed || this.#retry) return
    const retry = (): void => {
      this.#retry = undefined
      void this.#tryAllAgain()
    }
    this.#retry = setTimeout(retry, backoff(++this.#retries, RETRY_MS.first, RETRY_MS.max)).unref()
  }

  async #apply(name: string, { content, durable }: Change): Promise<void> {
    const path = join(this.path, name)
    if (name.endsWith('.json') && !this.#isNewer.has(name)) {
      const bytes = await readFile(path).catch(unlessMissing)
      if (bytes && content !== undefined && this.#unread.has(name)) throw this.#unreadError(name)
      this.#noteVersion(name, parseJson(bytes))
    }
    if (this.#isNewer.get(name) === true) throw this.#newerError(name)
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
    for (const name of await namesIn(join(this.path, TEMPORARY))) {
      const path = join(this.path, TEMPORARY, name)
      const stats = /^[0-9a-f-]{36}$/.test(name) ? await statOrNothing(path) : undefined
      if (stats && stats.mtimeMs < Date.now() - ABANDONED_AFTER_MS) await rm(path).catch(ignore)
    }
  }

  /** Returns whether the document is of a newer format. */
  #noteVersion(name: string, document: unknown): boolean {
    const isNewer = isObject(document) && isIndex(document.version) && document.version > FORMAT_VERSION
    if (isNewer && this.#isNewer.get(name) !== true) this.#warn(this.#newerError(name))
    this.#isNewer.set(name, isNewer)
    return isNewer
  }

  #warnUnsaved(cause: unknown): void {
    // Those of our own were reported when the document was read.
    if (cause instanceof PlayheadError) return
    const error = this.#unsavedError(cause, 'mend that or choose another state folder')
    if (error.message === this.#lastFailure) return
    this.#lastFailure = error.message
    this.#warn(error)
  }

  #unsavedError(cause: unknown, advice: string): PlayheadError {
    if (cause instanceof PlayheadError) return cause
    const message = `Cannot save state in ${printable(this.path)} because ${reasonFor(cause)}; ${advice}.`
    return new PlayheadError(isDiskFull(cause) ? 'DISK_FULL' : 'DISK_FAILED', message, { cause })
  }

  #newerError(name: string): PlayheadError {
    const message = `${this.#shown(name)} was written by a newer playhead and is left alone; upgrade, or use another state folder.`
    return new PlayheadError('UNSUPPORTED', message)
  }

  #unreadError(name: string): PlayheadError {
    const message = `${this.#shown(name)} could not be read earlier, so it is not replaced; restart playhead.`
    return new PlayheadError('DISK_FAILED', message)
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
