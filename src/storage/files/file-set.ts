import type { Bitfield } from '../../common/bitfield.js'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { DiskContext } from '../disk/context.js'
import { inLanes, reasonFor } from '../disk/io.js'
import type { Piece } from '../disk/write-queue.js'
import { StoredFile, type Run } from './stored-file.js'

/** How many files are worked on at once. */
export const LANES = 8

/** A torrent's files, seen as pieces. */
export class FileSet {
  readonly all: readonly StoredFile[]
  readonly #context: DiskContext
  readonly #unreadable = new Set<StoredFile>()

  constructor(context: DiskContext, wanted: (fileIndex: number) => boolean) {
    this.#context = context
    this.all = context.layout.files.map(entry => new StoredFile(entry, wanted(entry.index), context))
  }

  get onDisk(): StoredFile[] {
    return this.all.filter(file => file.place)
  }

  /** The files that hold any part of the pieces. */
  holding(pieces: Iterable<number>): StoredFile[] {
    const files = new Set<StoredFile>()
    for (const piece of pieces)
      for (const span of this.#context.layout.pieceSpans(piece)) files.add(this.at(span.file.index))
    return [...files]
  }

  /** The pieces that hold any part of the files. */
  piecesOf(files: Iterable<StoredFile>): number[] {
    const pieces = new Set<number>()
    for (const file of files) {
      const { first, last } = this.#context.layout.piecesOf(file.entry)
      for (let piece = first; piece <= last; piece++) pieces.add(piece)
    }
    return [...pieces]
  }

  isComplete(file: StoredFile, held: Bitfield): boolean {
    const { first, last } = this.#context.layout.piecesOf(file.entry)
    for (let piece = last; piece >= first; piece--) if (!held.has(piece)) return false
    return true
  }

  at(index: number): StoredFile {
    const file = this.all[index]
    if (!file) throw new PlayheadError('INVALID_ARGUMENT', `The torrent has no file ${index}.`)
    return file
  }

  /** Fills `target`, with zeros for padding. False if any of it is missing or cannot be read. */
  async read(piece: number, offset: number, target: Buffer): Promise<boolean> {
    const { layout } = this.#context
    let filled = 0
    for (const span of layout.spans(layout.pieceStart(piece) + offset, target.length)) {
      target.fill(0, filled, span.runOffset)
      filled = span.runOffset + span.length
      const file = this.at(span.file.index)
      try {
        if (!(await file.read(span.fileOffset, target.subarray(span.runOffset, filled)))) return false
      } catch (error) {
        this.#warnUnreadable(file, error)
        return false
      }
    }
    target.fill(0, filled)
    return true
  }

  /** Pieces come in order, and neighbours share one system call. Padding is left out. */
  async write(pieces: Piece[]): Promise<void> {
    const runsByFile = new Map<number, Run[]>()
    for (const { index, data } of pieces) {
      for (const { file, fileOffset, runOffset, length } of this.#context.layout.pieceSpans(index)) {
        const runs = runsByFile.get(file.index) ?? []
        runsByFile.set(file.index, runs)
        const part = data.subarray(runOffset, runOffset + length)
        const last = runs.at(-1)
        if (last && last.position + last.length === fileOffset) {
          last.buffers.push(part)
          last.length += length
        } else runs.push({ position: fileOffset, length, buffers: [part] })
      }
    }
    await inLanes(runsByFile, LANES, ([index, runs]) => this.at(index).write(runs))
  }

  #warnUnreadable(file: StoredFile, cause: unknown): void {
    if (this.#unreadable.has(file)) return
    this.#unreadable.add(file)
    const message = `Cannot read ${printable(file.path)} because ${reasonFor(cause)}, so its pieces count as missing.`
    this.#context.listener.warning(new PlayheadError('DISK_FAILED', message, { cause }))
  }
}
