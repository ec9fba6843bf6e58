import { join } from 'node:path'
import type { Bitfield } from '../../common/bitfield.js'
import { PlayheadError } from '../../common/errors.js'
import { describePaths } from '../../common/kept-files.js'
import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import type { CheckedReader } from '../io/checked-reader.js'
import type { DiskContext } from '../io/context.js'
import { forEachLimited, reasonFor } from '../io/file-io.js'
import { LONGEST_ON_FAT, longestFileIn } from '../io/file-system.js'
import type { Folder } from '../io/folder.js'
import type { Piece } from '../io/write-queue.js'
import type { StoreOptions } from '../piece-store.js'
import type { ResumeFile } from '../state/resume.js'
import { folded } from './names.js'
import type { Run } from './segments.js'
import { StoredFile } from './stored-file.js'

/** How many files are worked on at once. */
export const FILES_AT_ONCE = 8

/** One folder that a torrent's files are in, or are about to be. */
export interface Site extends DiskContext {
  readonly resumeFile: ResumeFile
  readonly options: StoreOptions
}

/** What the parts of a `FileStore` have in common. */
export interface FilesContext extends Site {
  readonly files: FileSet
  readonly reader: CheckedReader
  /** The pieces that are written, those of missing files included. */
  readonly held: Bitfield
}

/** A torrent's files, seen as pieces. */
export class FileSet {
  readonly all: readonly StoredFile[]
  readonly #context: DiskContext
  readonly #unreadable = new Set<StoredFile>()
  #byPath: Map<string, StoredFile> | undefined

  constructor(context: DiskContext, { wanted, renamed = [] }: StoreOptions) {
    const paths = new Map(renamed.map(({ index, path }) => [index, path]))
    this.#context = context
    this.all = context.layout.files.map(entry => {
      const path = paths.get(entry.index)
      return new StoredFile(
        path === undefined ? entry : { ...entry, path, originalPath: [] },
        wanted(entry.index),
        context
      )
    })
  }

  get onDisk(): StoredFile[] {
    return this.all.filter(file => file.location !== undefined)
  }

  /** Those that are read where they lie, and are not the torrent's own. */
  get borrowed(): StoredFile[] {
    return this.all.filter(file => !file.isOwn && file.isInPlace)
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

  /** Whether the torrent gives this path to one of its other files. */
  isAnothersPath(path: string, file: StoredFile): boolean {
    this.#byPath ??= new Map(this.all.map(each => [folded(each.entry.path), each]))
    return (this.#byPath.get(folded(path)) ?? file) !== file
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

  /** What the pieces hold of each file. They come in order, and neighbours share a run. Padding is left out. */
  runsOf(pieces: Piece[]): Map<StoredFile, Run[]> {
    const runsByFile = new Map<StoredFile, Run[]>()
    for (const { index, data } of pieces) {
      for (const { file, fileOffset, runOffset, length } of this.#context.layout.pieceSpans(index)) {
        const runs = runsByFile.get(this.at(file.index)) ?? []
        runsByFile.set(this.at(file.index), runs)
        const part = data.subarray(runOffset, runOffset + length)
        const last = runs.at(-1)
        if (last && last.position + last.length === fileOffset) {
          last.buffers.push(part)
          last.length += length
        } else runs.push({ position: fileOffset, length, buffers: [part] })
      }
    }
    return runsByFile
  }

  #warnUnreadable(file: StoredFile, cause: unknown): void {
    if (this.#unreadable.has(file)) return
    this.#unreadable.add(file)
    const message = `Cannot read ${printable(file.path)} because ${reasonFor(cause)}, so its pieces count as missing.`
    this.#context.listener.warning(new PlayheadError('DISK_FAILED', message, { cause }))
  }
}

export function closeHandlesOf(files: Iterable<StoredFile>): Promise<void> {
  return forEachLimited(files, FILES_AT_ONCE, file => file.closeHandles())
}

/** Refuses a file that is too long for the file system before it is written, and not at the 4 GiB mark. */
export async function assertFit(files: readonly StoredFile[], folder: Folder): Promise<void> {
  const large = files.filter(({ entry }) => entry.length > LONGEST_ON_FAT)
  const longest = large.length > 0 ? await longestFileIn(folder.path) : Infinity
  const entry = large.find(({ entry }) => entry.length > longest)?.entry
  if (!entry) return
  throw new PlayheadError(
    'DISK_FAILED',
    `Cannot write ${printable(join(folder.path, entry.path))} (${formatBytes(entry.length)}) because FAT32 holds no file of 4 GiB or more; choose a folder on another disk, or stream with --max-storage.`
  )
}

/** For a message: the first few paths, and how many more there are. */
export function describeFiles(files: readonly StoredFile[]): string {
  return describePaths(files.map(file => file.path))
}
