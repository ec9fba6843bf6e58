import { Bitfield } from '../../common/bitfield.js'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { CheckedReader } from '../disk/checked-reader.js'
import type { DiskContext } from '../disk/context.js'
import { inLanes, statOrNothing } from '../disk/io.js'
import type { Piece } from '../disk/write-queue.js'
import type { StoreOptions } from '../piece-store.js'
import type { ResumeFile } from '../state/resume.js'
import { Checkpoints } from './checkpoints.js'
import { LANES, type FileSet } from './file-set.js'
import { locate, type Candidate } from './locate.js'
import { Placement } from './placement.js'
import { recall } from './recall.js'
import type { StoredFile } from './stored-file.js'
import { Survey } from './survey.js'
import { WriteLock } from './write-lock.js'

export interface KeeperParts {
  files: FileSet
  reader: CheckedReader
  resumeFile: ResumeFile
  readOnly: boolean
  /** Pieces that were on disk have turned out not to be. */
  onLost(pieces: number[]): void
}

/** Does all that changes a torrent's files or what is known of them. Its async methods must not overlap. */
export class FileKeeper {
  readonly onDisk: Bitfield
  readonly checkpoints: Checkpoints
  readonly #context: DiskContext
  readonly #parts: KeeperParts
  readonly #lock: WriteLock
  readonly #survey: Survey
  readonly #placement: Placement
  readonly #toInspect = new Set<StoredFile>()
  readonly #toShow = new Set<StoredFile>()
  /** Files in sight that are known not to be reached through a link. */
  readonly #writable = new Set<StoredFile>()
  readonly #reported = new Set<StoredFile>()
  readonly #stopping = new AbortController()

  constructor(context: DiskContext, parts: KeeperParts) {
    const { files, reader, resumeFile, readOnly } = parts
    this.#context = context
    this.#parts = parts
    this.onDisk = new Bitfield(context.layout.pieceCount)
    this.#lock = new WriteLock(context.folder)
    this.#survey = new Survey(context, files, reader, readOnly)
    this.#placement = new Placement(context)
    const { checksums } = reader
    const dir = context.folder.path
    this.checkpoints = new Checkpoints({ resumeFile, dir, readOnly, files, checksums, onDisk: this.onDisk })
  }

  get hasChores(): boolean {
    return this.#toShow.size > 0
  }

  /** Finds out what the folder holds. */
  async open({ hashedAt, signal }: StoreOptions): Promise<void> {
    const { layout, folder, listener } = this.#context
    const { files, reader, resumeFile, readOnly } = this.#parts
    const [resume, found] = await Promise.all([resumeFile.load(), locate(files.all, folder, readOnly)])
    throwIfAborted(signal)
    const known = recall(layout, files, { found, resume, hashedAt, readOnly })
    // A handle that another torrent has left open may be to a file that has since been replaced.
    await Promise.all(files.onDisk.map(file => file.closeHandles()))
    if (resume) reader.checksums.bytes.write(resume.checksums, 'base64')
    for (const piece of known.held) this.onDisk.add(piece)
    this.checkpoints.inherit(known.unsynced)

    const isInDoubt = known.doubtfulFiles.size > 0 || known.doubtfulPieces.length > 0
    if (!readOnly && (isInDoubt || !this.onDisk.isFull)) await this.#lock.tryToHold()
    await this.#survey.run({
      candidates: known.doubtfulFiles,
      alsoCheck: known.doubtfulPieces,
      shouldCheck: piece => (readOnly || !resume || known.held.has(piece) ? 'yes' : 'if-written'),
      held: this.onDisk,
      signal,
      onProgress: fraction => listener.checking(fraction)
    })
    // What a killed process wrote may still be in the system's memory only.
    if (isInDoubt || hashedAt !== undefined)
      this.checkpoints.note(readOnly ? [] : [...this.onDisk].filter(piece => !known.held.has(piece)))
    for (const file of files.all) this.showIfWanted(file)
    if (!readOnly && this.onDisk.isFull && !this.hasChores) await this.#lock.release()
  }

  /** Has the next round see whether the files have changed. */
  inspect(files: Iterable<StoredFile>): void {
    for (const file of files) this.#toInspect.add(file)
  }

  /** Has the next round bring the file into sight, if it is wanted and there is anything to show. */
  showIfWanted(file: StoredFile): void {
    if (!this.#parts.readOnly && isDueInSight(file)) this.#toShow.add(file)
  }

  /** A read has found that the piece is not what was written. */
  async lose(piece: number): Promise<void> {
    const holders = this.#parts.files.holding([piece])
    const changed: StoredFile[] = []
    for (const file of holders) if (!(await file.isUnchanged())) changed.push(file)
    if (this.#stopping.signal.aborted || !this.onDisk.delete(piece)) return
    this.checkpoints.note()
    this.#warnChanged(changed.length > 0 ? changed : holders)
  }

  /** Deals with changes from outside, writes the pieces, and brings wanted files into sight. */
  async round(pieces: Piece[]): Promise<void> {
    const { files, reader } = this.#parts
    const { folder } = this.#context
    const indexes = pieces.map(piece => piece.index)
    const targets = files.holding(indexes)
    const isWriting = pieces.length > 0 || this.hasChores
    if (isWriting) await this.#lock.hold()
    await this.#recheckChanged(new Set(targets))
    if (!isWriting) return

    if ([...targets, ...this.#toShow].some(file => !file.place)) await folder.make(folder.hidden)
    await files.write(pieces)
    for (const piece of pieces) {
      reader.learn(piece)
      this.onDisk.add(piece.index)
    }

    for (const file of targets) this.showIfWanted(file)
    const due = [...this.#toShow]
    try {
      await this.#placement.show(due.filter(isDueInSight), file => files.isComplete(file, this.onDisk))
    } finally {
      this.checkpoints.note(indexes)
    }
    for (const file of due) this.#toShow.delete(file)
    if (this.onDisk.isFull) await this.#lock.release()
  }

  /** Cuts short any hashing, so that `close` can follow soon. */
  stop(): void {
    this.#stopping.abort()
    this.checkpoints.stop()
  }

  async close(remove?: 'all' | 'created'): Promise<void> {
    const { files, resumeFile, readOnly } = this.#parts
    const present = files.onDisk
    await Promise.all(present.map(file => file.closeHandles()))
    if (!readOnly) await this.#lock.release()
    await this.#context.folder.removeEmpty()
    if (!remove) return this.checkpoints.save()
    if (!readOnly) {
      const doomed = present.filter(file => remove === 'all' || file.created)
      await this.#placement.remove(doomed, { oldFolders: remove === 'all' })
      for (const piece of files.piecesOf(doomed)) this.onDisk.delete(piece)
    }
    if (remove === 'all' || files.onDisk.length === 0) return resumeFile.delete()
    this.checkpoints.note()
    await this.checkpoints.save()
  }

  async #recheckChanged(targets: Set<StoredFile>): Promise<void> {
    const suspects = new Set([...this.#toInspect, ...targets])
    this.#toInspect.clear()
    const candidates = new Map<StoredFile, Candidate[]>()
    await inLanes(suspects, LANES, async file => {
      const { place } = file
      if (!place || ((await file.isUnchanged()) && (!targets.has(file) || (await this.#mayWrite(file))))) return
      const stats = await statOrNothing(file.path)
      candidates.set(file, stats?.isFile() === true ? [{ place, stats }] : [])
      this.#writable.delete(file)
    })
    if (candidates.size > 0) await this.#recheck(candidates)
  }

  async #mayWrite(file: StoredFile): Promise<boolean> {
    if (!this.#writable.has(file) && (await this.#context.folder.holdsFile(file.path))) this.#writable.add(file)
    return this.#writable.has(file)
  }

  async #recheck(candidates: Map<StoredFile, Candidate[]>): Promise<void> {
    const { files } = this.#parts
    const before = new Set(files.piecesOf(candidates.keys()).filter(piece => this.onDisk.has(piece)))
    const shouldCheck = (piece: number): 'yes' | 'no' => (before.has(piece) ? 'yes' : 'no')
    await this.#survey.run({ candidates, alsoCheck: [], shouldCheck, held: this.onDisk, signal: this.#stopping.signal })
    this.checkpoints.note()
    for (const file of candidates.keys()) this.showIfWanted(file)

    const lost = [...before].filter(piece => !this.onDisk.has(piece))
    if (lost.length > 0) this.#warnChanged([...candidates.keys()])
    this.#parts.onLost(lost)
  }

  /** Names a file once in a run. */
  #warnChanged(files: StoredFile[]): void {
    const [first, ...others] = files.filter(file => !this.#reported.has(file))
    if (!first) return
    for (const file of files) this.#reported.add(file)
    const subject = `${printable(first.path)}${others.length > 0 ? ' or a file beside it' : ''}`
    const outcome = this.#parts.readOnly ? 'are no longer offered' : 'will be fetched again'
    const message = `${subject} has changed on disk; the pieces that no longer match ${outcome}.`
    this.#context.listener.warning(new PlayheadError('DATA_CHANGED', message))
  }
}

function isDueInSight(file: StoredFile): boolean {
  return file.wanted && (file.place === 'aside' || (!file.place && file.entry.length === 0))
}
