import { Bitfield } from '../../common/bitfield.js'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import { forEachLimited, ignore, inodeOf, namesIn, stampOf, statOrNothing, versionIn } from '../io/file-io.js'
import { spaceIn } from '../io/file-system.js'
import type { Piece } from '../io/write-queue.js'
import { WriteLock } from '../locks/write-lock.js'
import type { KeptFile } from '../piece-store.js'
import { Checkpoints } from './checkpoints.js'
import { assertFit, closeHandlesOf, FILES_AT_ONCE, type FilesContext } from './file-set.js'
import type { FolderCopy } from './folder-copy.js'
import { Inventory } from './inventory.js'
import { Ownership } from './ownership.js'
import { Placement } from './placement.js'
import { SEGMENT_LENGTH } from './segments.js'
import type { StoredFile } from './stored-file.js'

/** Does all that changes a torrent's files. Its async methods must not overlap, but for `lose`. */
export class FileKeeper {
  readonly checkpoints: Checkpoints
  kept: KeptFile[] = []
  readonly #context: FilesContext
  readonly #lock: WriteLock
  readonly #ownership: Ownership
  readonly #inventory: Inventory
  readonly #placement: Placement
  readonly #toInspect = new Set<StoredFile>()
  readonly #toPlace = new Set<StoredFile>()
  readonly #toMerge = new Set<StoredFile>()
  readonly #stopping = new AbortController()

  /** `onRevised` is called when what can be read may have changed. */
  constructor(context: FilesContext, onRevised: () => void) {
    this.#context = context
    this.#lock = new WriteLock(context.folder)
    this.#ownership = new Ownership(context)
    this.#placement = new Placement(context, this.#ownership)
    this.checkpoints = new Checkpoints(context)
    this.#inventory = new Inventory(context, this.#ownership, this.checkpoints, () => {
      for (const file of context.files.all) this.plan(file)
      onRevised()
    })
  }

  get hasPendingWork(): boolean {
    return this.#toPlace.size > 0 || this.#toMerge.size > 0
  }

  /** Why nothing may be written, while files are missing. */
  get missing(): PlayheadError | undefined {
    return this.#inventory.missing.error
  }

  get missingFiles(): readonly StoredFile[] {
    return this.#inventory.missing.all
  }

  /** The pieces that are on disk, less those that a missing file has a share of. */
  get readable(): Bitfield {
    const { files, held } = this.#context
    const readable = new Bitfield(held.size, held.bytes)
    for (const piece of files.piecesOf(this.missingFiles)) readable.delete(piece)
    return readable
  }

  async open(): Promise<void> {
    const { folder, files, held, resumeFile, options, stateId } = this.#context
    const resume = await resumeFile.load()
    if (resume?.stateId !== undefined && resume.stateId !== stateId && !options.readOnly) {
      await this.#ownership.records.forgetBorrowed(resume.stateId).catch(ignore)
      this.checkpoints.note()
    }
    // A finished torrent has no hidden folder, and one look at that spares a start thousands of others.
    const hidden = await namesIn(folder.hidden)
    let isAtRest = hidden.length === 0
    if (!isAtRest) await this.#ownership.torn.load()
    await this.#inventory.open(resume, hidden, async isInDoubt => {
      isAtRest &&= !isInDoubt
      if (this.#mayWrite && (isInDoubt || !held.isFull)) await this.#lock.tryToHold()
    })
    if (options.ownsFound && this.#mayWrite) await this.ownBorrowed()
    for (const file of files.all) this.plan(file)
    if (!isAtRest && this.#mayWrite && held.isFull && !this.hasPendingWork) await this.#finish()
  }

  /** Has the next round see whether the files have changed. */
  inspect(files: Iterable<StoredFile>): void {
    for (const file of files) this.#toInspect.add(file)
  }

  /** Has the next rounds bring the file into place and merge its segments, as far as that is due. */
  plan(file: StoredFile): void {
    if (this.#context.options.readOnly || file.isMissing) return
    if (this.#isDueInPlace(file)) this.#toPlace.add(file)
    if (this.#isDueToMerge(file)) this.#toMerge.add(file)
  }

  lose(piece: number): Promise<void> {
    return this.#inventory.lose(piece, this.#stopping.signal)
  }

  review(purpose?: 'recheck' | 'give up on missing files'): Promise<void> {
    return this.#inventory.review(this.#stopping.signal, purpose)
  }

  async ownBorrowed(): Promise<void> {
    const { files, held } = this.#context
    await this.#inventory.inspect(files.borrowed, this.#stopping.signal)
    if (this.missing) throw this.missing
    // Without the lock there can be no torn piece to record, and the folder may be one that cannot be written.
    if (!held.isFull) await this.#lock.hold()
    await this.#ownership.ownBorrowed()
    for (const file of files.onDisk) this.plan(file)
    this.checkpoints.note()
    await this.checkpoints.save(true)
  }

  /** Brings a copy in another folder up to date. */
  async finishCopy(copy: FolderCopy): Promise<void> {
    await this.#inventory.inspect(this.#context.files.onDisk, this.#stopping.signal)
    if (this.missing) throw this.missing
    await copy.finish(this.checkpoints.snapshot(), this.#ownership.torn.pieces)
  }

  /** Takes new stamps of files that have only gained or lost a hard link, which is no reason to hash them. */
  async restamp(files = this.#context.files.onDisk): Promise<void> {
    await forEachLimited(files, FILES_AT_ONCE, async file => {
      const stats = await statOrNothing(file.path)
      if (!stats || stampOf(stats) === file.stamp || versionIn(stampOf(stats)) !== versionIn(file.stamp ?? '')) return
      if (file.isOwn && file.isInPlace && file.inode !== inodeOf(stats)) return
      file.stamp = stampOf(stats)
      this.checkpoints.note()
    })
  }

  /** The next write takes it again. */
  releaseLock(): Promise<void> {
    return this.#lock.release()
  }

  /** Deals with changes from outside, writes the pieces, and does some of the pending moves and merges. */
  async round(pieces: Piece[]): Promise<void> {
    const { folder, files, reader, held } = this.#context
    const indexes = pieces.map(piece => piece.index)
    const runs = files.runsOf(pieces)
    const suspects = new Set([...this.#toInspect, ...runs.keys(), ...this.#toPlace, ...this.#toMerge])
    this.#toInspect.clear()
    await this.#inventory.inspect(suspects, this.#stopping.signal)
    const { missing } = this
    if (missing) throw missing
    if (pieces.length === 0 && !this.hasPendingWork) return

    await this.#lock.hold()
    const touched = [...runs.keys(), ...this.#toPlace, ...this.#toMerge]
    if (touched.some(file => file.location === undefined)) await folder.make(folder.hidden)
    await assertFit([...runs.keys()], folder)
    if (pieces.length > 0) await this.#assertAboveFloor()
    const whatIsBorrowed = (): string =>
      touched.map(file => (file.isInPlace && !file.isOwn ? file.location : '')).join('\0')
    const borrowedBefore = whatIsBorrowed()
    await this.#ownership.torn.add(indexes)
    try {
      await forEachLimited(runs, FILES_AT_ONCE, async ([file, itsRuns]) => {
        if (await this.#ownership.prepareWrite(file, itsRuns)) await file.write(itsRuns)
      })
      for (const piece of pieces) {
        reader.learn(piece)
        held.add(piece.index)
      }
      await this.#ownership.torn.dropHeld()
      await this.#ownership.recheckOwnership(touched)
      for (const file of runs.keys()) this.plan(file)
      await this.#mergeOne()
      await this.#place()
    } finally {
      this.checkpoints.note(indexes)
    }
    if (whatIsBorrowed() !== borrowedBefore) await this.#ownership.recordBorrowed()
    if (held.isFull && !this.hasPendingWork) await this.#finish()
  }

  /** Cuts short any hashing, so that `close` can follow soon. */
  stop(): void {
    this.#stopping.abort()
    this.checkpoints.stop()
  }

  async close(remove?: 'all' | 'created'): Promise<void> {
    const { folder, files, held, resumeFile, options } = this.#context
    const { records, torn } = this.#ownership
    this.stop()
    if (remove && !options.readOnly) await this.#remove(remove)
    await Promise.all([torn.closeHandle(), closeHandlesOf(files.onDisk)])
    // What the disk would not delete stays the torrent's own, for another try.
    const isRemoved = remove === 'all' && !this.kept.some(({ reason }) => reason === 'failed')
    if (isRemoved || (remove && files.onDisk.length === 0)) await resumeFile.delete()
    else await this.checkpoints.save()

    if (!options.readOnly) {
      const own = isRemoved ? [] : files.onDisk.filter(file => file.isOwn)
      const failed = (): void => {
        if (isRemoved) this.kept.push({ path: folder.hidden, reason: 'failed' })
      }
      if (isRemoved || files.onDisk.length === 0)
        await Promise.all([records.clearCreated(), torn.clear()]).catch(failed)
      else if (own.every(file => file.isAside || files.isComplete(file, held))) await this.#forgetWritesOnceSaved()
      // A run that only read what it found leaves nothing behind.
      const keepsRecords = own.length > 0 || (remove !== 'all' && options.isRemembered())
      if (isRemoved) await folder.clearDrafts()
      if (!keepsRecords) await records.setBorrowed([]).catch(failed)
      await this.#lock.release()
    }
    await folder.removeEmpty()
  }

  get #mayWrite(): boolean {
    return !this.#context.options.readOnly && !this.missing
  }

  async #finish(): Promise<void> {
    await this.#forgetWritesOnceSaved()
    await this.#lock.release()
  }

  /** Until the resume state is on disk, nothing else says which files are the torrent's own. */
  async #forgetWritesOnceSaved(): Promise<void> {
    const { records, torn } = this.#ownership
    if (torn.isOutdated) await torn.clear().catch(ignore)
    if (!records.hasCreated) return
    await this.checkpoints.save()
    await this.#context.resumeFile
      .saved()
      .then(() => records.clearCreated())
      .catch(ignore)
  }

  /** One segment a round, so that pieces never wait long behind this. */
  async #mergeOne(): Promise<void> {
    const [file] = this.#toMerge
    if (!file) return
    if (this.#isDueToMerge(file)) {
      const { layout, held } = this.#context
      const { first, last } = layout.piecesOf({
        offset: file.entry.offset + file.segments.start,
        length: SEGMENT_LENGTH
      })
      await this.#ownership.prepareWrite(file)
      await file.mergeSegment()
      this.checkpoints.note(
        Array.from({ length: last - first + 1 }, (_, index) => first + index).filter(piece => held.has(piece))
      )
    }
    this.#toMerge.delete(file)
    this.plan(file)
  }

  async #place(): Promise<void> {
    const planned = [...this.#toPlace]
    const due = planned.filter(file => this.#isDueInPlace(file))
    for (const file of due) if (file.size > file.entry.length) await this.#ownership.copyAside(file)
    await this.#placement.place(due, file => this.#isComplete(file) && file.segments.isEmpty)
    for (const file of planned) {
      this.#toPlace.delete(file)
      file.isDue &&= file.isAside
    }
  }

  async #remove(which: 'all' | 'created'): Promise<void> {
    const { files, held } = this.#context
    const isMeant = (file: StoredFile): boolean => !file.isMissing && (which === 'all' || file.created)
    await forEachLimited(files.onDisk.filter(isMeant), FILES_AT_ONCE, async file => {
      if (!(await statOrNothing(file.path))) file.location = undefined
    })
    await this.restamp(files.onDisk.filter(isMeant))
    await this.#inventory.inspect(files.onDisk.filter(isMeant), new AbortController().signal)
    const toDelete = files.onDisk.filter(isMeant)
    await closeHandlesOf(toDelete)
    // If this is cut short, the next start must not hash what is left: pieces shared with deleted files would fail.
    await this.checkpoints.save()
    this.kept = await this.#placement.remove(toDelete, { oldFolders: which === 'all' })
    for (const piece of files.piecesOf(files.all.filter(file => file.location === undefined))) held.delete(piece)
    if (which === 'created') this.checkpoints.note()
  }

  /** What has been fetched by the time of closing is written all the same. */
  async #assertAboveFloor(): Promise<void> {
    const { folder, resources } = this.#context
    const floor = resources.minFreeSpace()
    if (floor === 0 || this.#stopping.signal.aborted || ((await spaceIn(folder.path))?.free ?? floor) >= floor) return
    const message = `Less than ${formatBytes(floor)} is free in ${printable(folder.path)}, which is the floor of free space; the download goes on when there is room.`
    throw new PlayheadError('DISK_FULL', message)
  }

  #isComplete(file: StoredFile): boolean {
    return this.#context.files.isComplete(file, this.#context.held)
  }

  #isDueInPlace(file: StoredFile): boolean {
    if (file.isOwn && file.hasUnfinishedName) return this.#isComplete(file)
    if (!file.wanted && !file.isDue && !(file.kept && this.#isComplete(file))) return false
    return file.isAside || file.size > file.entry.length || (file.location === undefined && file.entry.length === 0)
  }

  #isDueToMerge(file: StoredFile): boolean {
    return file.location !== undefined && !file.segments.isEmpty && (file.hasSegmentInReach || this.#isComplete(file))
  }
}
