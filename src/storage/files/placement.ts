import type { BigIntStats } from 'node:fs'
import { rename, rm, unlink } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { PlayheadError } from '../../common/errors.js'
import { describeKept, type KeptFile } from '../../common/kept-files.js'
import { printable } from '../../common/printable.js'
import { forEachLimited, ignore, inodeOf, lstatIfThere, stampOf, statOrNothing, unlessMissing } from '../io/file-io.js'
import { renameUnlessTaken } from '../io/file-system.js'
import { FILES_AT_ONCE, type FilesContext } from './file-set.js'
import { numbered, spellingIn, splitLocation, suffixed } from './names.js'
import type { Ownership } from './ownership.js'
import type { StoredFile } from './stored-file.js'

/** Brings files into place and takes them away again, as far as `Ownership` allows. */
export class Placement {
  readonly #context: FilesContext
  readonly #ownership: Ownership

  constructor(context: FilesContext, ownership: Ownership) {
    this.#context = context
    this.#ownership = ownership
  }

  /** Moves files from aside to their names. A file whose name another file has waits until it is complete. */
  async place(files: StoredFile[], isComplete: (file: StoredFile) => boolean): Promise<void> {
    const folders = new Map([['', '']])
    const parents = new Map<StoredFile, string>()
    for (const file of files) parents.set(file, await this.#makeFolder(splitLocation(file.entry.path)[0], folders))
    await forEachLimited(parents, FILES_AT_ONCE, async ([file, parent]) => {
      if (file.location === undefined && (await this.#ownership.prepareWrite(file))) await file.write([])
      await this.#place(file, parent, isComplete(file))
    })
  }

  /** Deletes those of the files that may be deleted, and the folders that this leaves empty. Gives the others. */
  async remove(files: StoredFile[], { oldFolders }: { oldFolders: boolean }): Promise<KeptFile[]> {
    const { folder } = this.#context
    const { deletable, shared } = await this.#ownership.release(files)
    const accounted = new Set([...deletable, ...shared])
    const inUse = shared.map(({ path }): KeptFile => ({ path, reason: 'in-use' }))
    const borrowed = files
      .filter(file => !accounted.has(file))
      .map(({ path }): KeptFile => ({ path, reason: 'not-owned' }))
    if (inUse.length > 0) this.#warn('DATA_IN_USE', describeKept(inUse))
    if (borrowed.length > 0) this.#warn('DATA_CHANGED', describeKept(borrowed))

    const kept = [...inUse, ...borrowed]
    const removed: string[] = []
    await forEachLimited(deletable, FILES_AT_ONCE, async file => {
      try {
        const isInside = await folder.contains(dirname(file.path)).catch(unlessMissing)
        if (isInside === false) kept.push({ path: file.path, reason: 'not-owned' })
        if (!isInside) return
        await rm(file.path, { force: true })
        removed.push(file.path)
        file.location = undefined
      } catch (cause) {
        kept.push({ path: file.path, reason: 'failed' })
        this.#warn('DISK_FAILED', `Could not delete ${printable(file.path)}; delete it by hand.`, cause)
      }
    })
    await forEachLimited(files, FILES_AT_ONCE, file => file.segments.deleteAll().catch(ignore))
    await folder.removeEmpty(oldFolders ? removed : [])
    return kept
  }

  async #place(file: StoredFile, parent: string, isComplete: boolean): Promise<void> {
    const name = splitLocation(file.entry.path)[1]
    for (let number = 1; ; number++) {
      const location = parent + (await spellingIn(file.pathOf(parent), numbered(name, number)))
      if (number > 1 && this.#context.files.isAnothersPath(location, file)) continue
      const entry = await lstatIfThere(file.pathOf(location))
      if (entry && !entry.isDirectory() && !isComplete) return
      if (!(await (entry ? this.#resolveConflict(file, location, entry) : this.#takeFreeName(file, location)))) continue
      if (number > 1) {
        const taken = printable(file.pathOf(parent + name))
        this.#warn('DATA_IN_USE', `${taken} is something else, so this torrent's file is ${printable(file.path)}.`)
      }
      return
    }
  }

  /** False if another process has just taken it. */
  async #takeFreeName(file: StoredFile, location: string): Promise<boolean> {
    const before = file.inode
    // A move that fails half way may leave the file under both names.
    file.inode = await this.#recordCreated(file, location)
    if (await file.moveTo(location, renameUnlessTaken)) return true
    file.inode = before
    return false
  }

  /** False if the name stays with what has it. */
  async #resolveConflict(file: StoredFile, location: string, entry: BigIntStats): Promise<boolean> {
    const path = file.pathOf(location)
    const wasOwn = inodeOf(entry) === file.inode
    const action = await this.#ownership.actionOnConflict(file, path, entry)
    if (action === 'leave it') return false
    // Comparing takes a while.
    const now = await lstatIfThere(path)
    if (!now) return this.#takeFreeName(file, location)
    if (stampOf(now) !== stampOf(entry)) return this.#resolveConflict(file, location, now)

    if (action === 'use it') {
      await this.#useExisting(file, location, wasOwn)
      return true
    }
    if (action === 'move it aside') {
      await this.#moveAside(path)
      return this.#takeFreeName(file, location)
    }
    // It stands for bytes that something else wrote, so it is no more the torrent's to delete than they were.
    file.inode = wasOwn ? await this.#recordCreated(file, location) : undefined
    await file.moveTo(location, (from, to) => rename(from, to).then(() => true))
    file.isOwn = wasOwn
    file.created = false
    return true
  }

  /** Drops the copy aside for an equal file in place. */
  async #useExisting(file: StoredFile, location: string, isOwn: boolean): Promise<void> {
    const [aside, stats] = [file.path, await statOrNothing(file.pathOf(location))]
    file.location = location
    file.stamp = stats && stampOf(stats)
    file.isOwn = isOwn
    file.created = false
    await this.#context.resources.handles.forget(aside)
    await unlink(aside)
  }

  async #moveAside(path: string): Promise<void> {
    for (let number = 1; ; number++) {
      const name = suffixed(basename(path), number === 1 ? 'kept' : `kept ${number}`)
      if (!(await renameUnlessTaken(path, join(dirname(path), name)))) continue
      const message = `${printable(path)} was changed by something else, so that version is kept as ${printable(name)}.`
      this.#warn('DATA_CHANGED', message)
      return
    }
  }

  /** Records that the file is about to come into place, so that a crash does not leave it without an owner. */
  async #recordCreated(file: StoredFile, path: string): Promise<string | undefined> {
    const stats = await statOrNothing(file.path)
    const inode = stats && inodeOf(stats)
    await this.#ownership.records.addCreated([{ index: file.entry.index, path, inode }])
    return inode
  }

  /** Gives where a folder of the torrent is on disk. If a file has its name, it gets a number. */
  async #makeFolder(wanted: string, made: Map<string, string>): Promise<string> {
    const { folder } = this.#context
    const known = made.get(wanted)
    if (known !== undefined) return known
    const [above, name] = splitLocation(wanted.slice(0, -1))
    const parent = await this.#makeFolder(above, made)
    for (let number = 1; ; number++) {
      const location = parent + (await spellingIn(join(folder.path, parent), numbered(name, number, 'folder')))
      if ((await statOrNothing(join(folder.path, location)))?.isDirectory() === false) continue
      await folder.make(join(folder.path, location))
      made.set(wanted, `${location}/`)
      return `${location}/`
    }
  }

  #warn(code: PlayheadError['code'], message: string, cause?: unknown): void {
    this.#context.listener.warning(new PlayheadError(code, message, { cause }))
  }
}
