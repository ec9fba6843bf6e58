import { link, lstat, open, readdir, rm, utimes, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { formatBytes, KiB, MiB } from '../../common/units.js'
import { forEachLimited, ignore, isMissing, namesIn, stampOf, statOrNothing, writeFully } from '../io/file-io.js'
import { spaceIn, syncFolder } from '../io/file-system.js'
import { DRAFT } from '../io/folder.js'
import { WriteLock } from '../locks/write-lock.js'
import type { Resume, ResumedFile } from '../state/resume.js'
import { assertFit, FILES_AT_ONCE, type FilesContext, type Site } from './file-set.js'
import { SEGMENT_LENGTH } from './segments.js'
import type { StoredFile } from './stored-file.js'
import { TornPieces } from './torn-pieces.js'

const STEP = MiB
const ZEROS = Buffer.alloc(STEP)
/** Writes wait while the rest is copied, so it has to be small. */
const MAX_BYTES_BEHIND = 8 * MiB
const MAX_PASSES = 8
const OUTDATED = -1

type Extent = readonly [start: number, end: number]

/**
 * Puts a second copy of a torrent's files aside in another folder, while the first is still read and written. On the
 * same disk, the copy is made of hard links. It changes nothing of the first, so a kill at any moment leaves that whole.
 */
export class FolderCopy {
  readonly #from: FilesContext
  readonly #to: Site
  readonly #signal: AbortSignal
  readonly #onProgress: (fraction: number) => void
  readonly #lock: WriteLock
  /** How often each file had been hashed when its copy began. A hash means that something else may have changed it. */
  readonly #copied = new Map<StoredFile, number>()
  readonly #unsynced = new Set<StoredFile>()
  /** Pieces that were written after their files had been copied. */
  readonly #behind = new Set<number>()
  #canLink = false
  #holdsLock = false
  #hasResume = false
  #isLeft = false
  #bytes = { done: 0, total: 1 }

  constructor(from: FilesContext, to: Site, signal: AbortSignal, onProgress: (fraction: number) => void) {
    this.#from = from
    this.#to = to
    this.#signal = signal
    this.#onProgress = onProgress
    this.#lock = new WriteLock(to.folder)
  }

  /** These pieces have been written to the first copy. */
  written(pieces: readonly number[]): void {
    for (const piece of pieces) this.#behind.add(piece)
  }

  /** Does the bulk of the work, while writes go on. */
  async begin(): Promise<void> {
    const { files, layout } = this.#from
    const { folder, mount } = this.#to
    const unmounted = await mount?.unmounted()
    if (unmounted !== undefined) throw this.#refusal(`no disk is mounted at ${printable(unmounted)}`)
    await assertFit(
      files.all.filter(file => file.wanted || file.location !== undefined),
      folder
    )
    await this.#lock.hold()
    // Deleting the old files would delete the new ones, and discarding the copy would delete the first one's parts.
    if ((await this.#from.folder.showsIn(folder)) || (await folder.showsIn(this.#from.folder))) {
      await this.#lock.release()
      throw this.#refusal('it shows the same files as their folder, as a pool and one of its disks do', 'UNSUPPORTED')
    }
    this.#holdsLock = true
    await this.#deleteParts()
    this.#canLink = await this.#tryLink()
    if (this.#canLink) return

    this.#bytes.total = Math.max(
      1,
      files.onDisk.flatMap(extentsOf).reduce((sum, [start, end]) => sum + end - start, 0)
    )
    await this.#assertRoomFor(this.#from.held.count * layout.pieceLength, this.#bytes.total)
    for (const file of files.onDisk) await this.#copyWhole(file)
    for (let pass = 0; pass < MAX_PASSES && this.#behind.size * layout.pieceLength > MAX_BYTES_BEHIND; pass++)
      await this.#catchUp()
    await this.#sync()
  }

  /** Call while nothing is written. Afterwards a store can be opened on the copy, with no hashing. */
  async finish(resume: Resume, torn: readonly number[]): Promise<void> {
    const { files } = this.#from
    const { folder, resumeFile } = this.#to
    await this.#catchUp()
    for (const file of this.#copied.keys()) if (file.location === undefined) await this.#drop(file)
    const outdated = files.onDisk.filter(file => this.#copied.get(file) !== file.timesHashed)
    await forEachLimited(outdated, FILES_AT_ONCE, async file => {
      if (!(await this.#link(file))) await this.#copyWhole(file)
    })
    await this.#sync()
    const tornThere = new TornPieces({ ...this.#from, folder })
    await tornThere.add(torn).finally(() => tornThere.closeHandle())
    await syncFolder(folder.hidden)

    // A file that an earlier download left there is still the torrent's own.
    const inodes = new Map((await resumeFile.load())?.files.map(({ index, own, inode }) => [index, own && inode]))
    const copies: ResumedFile[] = []
    await forEachLimited(files.onDisk, FILES_AT_ONCE, async file => {
      const { index } = file.entry
      const stamp = await this.#settle(file)
      const due = file.isInPlace || file.isDue || undefined
      copies.push({ index, place: 'aside', stamp, own: true, inode: inodes.get(index) || undefined, due })
    })
    this.#hasResume = true
    await resumeFile.save({ ...resume, dir: folder.path, files: copies }, { durable: true })
    await resumeFile.saved()
    await this.#lock.release()
  }

  /** Gives false if some of the copy stays, as when its disk has gone. */
  async discard(): Promise<boolean> {
    const { folder, resumeFile } = this.#to
    if (this.#holdsLock) {
      this.#holdsLock = false
      await this.#deleteParts().catch(ignore)
      await new TornPieces({ ...this.#from, folder }).clear().catch(ignore)
      if (this.#hasResume) await resumeFile.delete()
      await this.#lock.release()
      const names = await readdir(folder.hidden).catch((error: unknown) => (isMissing(error) ? [] : undefined))
      this.#isLeft =
        !names || names.some(name => /^lock\.|\.(part|draft)$/.test(name)) || !(await statOrNothing(folder.path))
    }
    await folder.removeEmpty()
    return !this.#isLeft
  }

  #pathOf(file: StoredFile): string {
    return join(this.#to.folder.path, file.aside)
  }

  /** Those of a move that was cut short, too. */
  async #deleteParts(): Promise<void> {
    const { folder, resources } = this.#to
    for (const name of (await namesIn(folder.hidden)).filter(name => name.endsWith('.part'))) {
      await resources.handles.forget(join(folder.hidden, name))
      await rm(join(folder.hidden, name), { force: true })
    }
  }

  /** Two mounts of one disk have the same device, so only trying can tell. */
  async #tryLink(): Promise<boolean> {
    const { folder } = this.#from
    const [here = '', there = ''] = [folder, this.#to.folder].map(({ hidden }) => join(hidden, `link${DRAFT}`))
    const attempt = async (): Promise<boolean> => {
      await folder.make(folder.hidden)
      await writeFile(here, '')
      await link(here, there)
      return true
    }
    const canLink = await attempt().catch(() => false)
    await Promise.all([here, there].map(path => rm(path).catch(ignore)))
    await folder.tidy()
    return canLink
  }

  async #link(file: StoredFile): Promise<boolean> {
    if (!this.#canLink || !file.segments.isEmpty || !(await this.#from.folder.holdsFile(file.path))) return false
    return link(file.path, this.#pathOf(file)).then(
      () => true,
      () => false
    )
  }

  async #drop(file: StoredFile): Promise<void> {
    this.#copied.delete(file)
    await this.#to.resources.handles.forget(this.#pathOf(file))
    await rm(this.#pathOf(file), { force: true })
  }

  async #copyWhole(file: StoredFile): Promise<void> {
    if (this.#copied.has(file)) await this.#drop(file)
    // Without a stamp it is being hashed, and has no known size.
    this.#copied.set(file, file.stamp === undefined ? OUTDATED : file.timesHashed)
    const extents = extentsOf(file)
    const mode = Number((await statOrNothing(file.path))?.mode ?? 0o666) & 0o777
    await (await open(this.#pathOf(file), 'wx', mode | 0o600)).close()
    this.#unsynced.add(file)
    for (const extent of extents) await this.#copy(file, extent, 'skip holes')
  }

  async #catchUp(): Promise<void> {
    const pieces = [...this.#behind].sort((a, b) => a - b)
    this.#behind.clear()
    for (const piece of pieces) {
      for (const { file: entry, fileOffset, length } of this.#from.layout.pieceSpans(piece)) {
        const file = this.#from.files.at(entry.index)
        if (this.#copied.has(file)) await this.#copy(file, [fileOffset, fileOffset + length])
        else if (!this.#canLink && file.location !== undefined) await this.#copyWhole(file)
      }
    }
  }

  async #copy(file: StoredFile, [start, end]: Extent, holes?: 'skip holes'): Promise<void> {
    const buffer = Buffer.allocUnsafe(Math.min(STEP, end - start))
    for (let position = start; position < end; position += STEP) {
      throwIfAborted(this.#signal)
      const data = buffer.subarray(0, end - position)
      if (!(await file.read(position, data))) {
        // It is being hashed, or is about to be, and so is copied again.
        if (file.timesHashed !== this.#copied.get(file) || !(await file.isUnchanged()))
          return void this.#copied.set(file, OUTDATED)
        throw this.#refusal(`${printable(file.path)} cannot be read to its end`)
      }
      // The last step gives the file its length.
      const isHole = holes && position + STEP < end && data.equals(ZEROS)
      if (!isHole) {
        if (data.length > 64 * KiB) await this.#assertRoomFor(data.length)
        await this.#lock.hold()
        await this.#to.resources.handles.use(this.#pathOf(file), 'write', to => writeFully(to, [data], position))
        this.#unsynced.add(file)
      }
      this.#bytes.done += data.length
      this.#onProgress(Math.min(1, this.#bytes.done / this.#bytes.total))
    }
  }

  async #sync(): Promise<void> {
    const { handles, syncing } = this.#to.resources
    for (const file of this.#unsynced) {
      throwIfAborted(this.#signal)
      if (this.#copied.has(file)) await syncing(() => handles.use(this.#pathOf(file), 'sync', to => to.datasync()))
    }
    this.#unsynced.clear()
  }

  /** Gives a copy the time of its original, by which media servers sort, and then gives its stamp. */
  async #settle(file: StoredFile): Promise<string> {
    const path = this.#pathOf(file)
    if (this.#copied.has(file)) {
      const original = await statOrNothing(file.path)
      if (!original || file.stamp !== stampOf(original) || this.#copied.get(file) === OUTDATED)
        throw this.#refusal(`${printable(file.path)} has just changed`)
      await this.#to.resources.handles.forget(path)
      await utimes(path, original.atime, Number(original.mtimeNs) / 1e9).catch(ignore)
    }
    return stampOf(await lstat(path, { bigint: true }))
  }

  /** It takes the smallest of the estimates. */
  async #assertRoomFor(...estimates: number[]): Promise<void> {
    const { folder, resources } = this.#to
    const [needed, floor] = [Math.min(...estimates), resources.minFreeSpace()]
    const free = (await spaceIn(folder.path))?.free ?? Infinity
    if (free >= needed + floor) return
    const besides = floor > 0 ? `, and ${formatBytes(floor)} are to stay free` : ''
    throw this.#refusal(`they need ${formatBytes(needed)} more, it has ${formatBytes(free)}${besides}`, 'DISK_FULL')
  }

  #refusal(reason: string, code: PlayheadError['code'] = 'DISK_FAILED'): PlayheadError {
    return moveError(this.#to.folder.path, reason, code)
  }
}

export function moveError(dir: string, reason: string, code: PlayheadError['code'], cause?: unknown): PlayheadError {
  const message = `Cannot move the files to ${printable(dir)} because ${reason}; they stay where they were.`
  return new PlayheadError(code, message, { cause })
}

/** Where the file has bytes: in itself, and in its segments. */
function extentsOf({ size, segments }: StoredFile): Extent[] {
  const far = segments.sizes.map(([number, length]): Extent => [
    number * SEGMENT_LENGTH,
    number * SEGMENT_LENGTH + length
  ])
  return [[0, size], ...far]
}
