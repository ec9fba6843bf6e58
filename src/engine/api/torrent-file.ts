import { Readable } from 'node:stream'
import { allocateFresh } from '../../common/buffer-pool.js'
import { check, invalid } from '../../common/check.js'
import { abortError, toError } from '../../common/errors.js'
import * as kind from '../../common/kinds.js'
import { onAbort } from '../../common/on-abort.js'
import { Timeline, type TimelinePoint } from '../../common/timeline.js'
import { KiB } from '../../common/units.js'
import type { FileEntry } from '../../metainfo/metainfo.js'
import { FIRST_DEADLINE_MS, type Run } from '../../scheduler/index.js'
import { SETTINGS } from '../../settings/table.js'
import { checkAbortable, checkTimeline, DEADLINE, PRIORITY, resolveRange } from '../arguments.js'
import type { Transfer } from '../download/transfer.js'
import type { ByteRange, PrefetchOptions, Priority, ReadOptions } from '../options.js'
import type { Reader } from '../read/readers.js'
import { FileSlice } from './file-slice.js'

const CHUNK_LENGTH = 256 * KiB

/** One file of a torrent. Any file can be read, whether or not it is selected. */
export class TorrentFile {
  /** One getter for all files. With one each, V8 would give every file a dictionary of its own. */
  static readonly #PATH: PropertyDescriptor = {
    enumerable: true,
    get(this: TorrentFile): string {
      return this.#transfer.store.locationOf?.(this.index) ?? this.#entry.path
    }
  }

  readonly index: number
  readonly name: string
  /** Relative to the torrent's `dir`, with `/` between the parts. It changes if the file has to take another name. */
  declare readonly path: string
  readonly length: number
  /** Where it starts among the torrent's bytes. */
  readonly offset: number
  readonly #entry: FileEntry
  readonly #transfer: Transfer

  /** @internal */
  constructor(entry: FileEntry, transfer: Transfer) {
    this.#entry = entry
    this.#transfer = transfer
    this.index = entry.index
    this.name = entry.path.slice(entry.path.lastIndexOf('/') + 1)
    // An own property, so that spreading the file or turning it into JSON still gives its path.
    Object.defineProperty(this, 'path', TorrentFile.#PATH)
    this.length = entry.length
    this.offset = entry.offset
  }

  /** Inclusive. For an empty file, `last` is below `first`. */
  get pieces(): { first: number; last: number } {
    return this.#transfer.layout.piecesOf(this.#entry)
  }

  get verifiedBytes(): number {
    return this.#transfer.selection.verifiedBytesOf(this.#entry)
  }

  get priority(): Priority {
    return this.#transfer.selection.priorityOf(this.#entry)
  }

  /** 0 skips the file and 7 is highest. It replaces any priorities set for the file's pieces. */
  setPriority(priority: Priority): void {
    check('The priority', PRIORITY, priority)
    this.#transfer.pieces.throwIfClosed()
    this.#transfer.setFilePriorities(new Map([[this.#entry, priority]]))
  }

  /** Puts a skipped file in its place as soon as all of it has been fetched, as by reading it. It fetches nothing. */
  keep(): void {
    this.#transfer.store.keep?.(this.index)
  }

  /** Streams verified bytes as they arrive. Fetching starts at the first read, and ends with the stream. */
  createReadStream(options: ReadOptions = {}): Readable {
    checkAbortable(options)
    const range = resolveRange(options, this.length)
    check('readAhead', kind.optional(SETTINGS.readAhead.kind), options.readAhead)
    check('bitrate', kind.optional(kind.positive), options.bitrate)
    return new FileStream(this.#transfer, this.#entry, range, { ...options })
  }

  /** Fetches and gives exactly these bytes, with no read-ahead. */
  read(options: PrefetchOptions = {}): Promise<Buffer> {
    checkAbortable(options)
    const { start, end } = resolveRange(options, this.length)
    return this.#transfer.pieces.read(this.offset + start, end - start, deadlineOf(options), options.signal)
  }

  /** As `Blob.slice`, so `end` is exclusive. The Blob fetches its bytes when it is read. */
  slice(start?: number, end?: number, type?: string): Blob {
    return new FileSlice(this, 0, this.length).slice(start, end, type)
  }

  /** Resolves once these bytes have been fetched. Aborting withdraws the demand. */
  prefetch(options: PrefetchOptions = {}): Promise<void> {
    checkAbortable(options)
    return this.#transfer.pieces.prefetch(this.#runOf(options), deadlineOf(options), options.signal)
  }

  has(range: ByteRange = {}): boolean {
    const { offset, length } = this.#runOf(range)
    return this.#transfer.pieces.has(offset, length)
  }

  /** Sets readers' deadlines by real play time. The points rise in time and offset, and end at the file's end. */
  setTimeline(points: readonly TimelinePoint[]): void {
    checkTimeline(points, this.length)
    const copy = [{ time: 0, offset: 0 }, ...points.map(({ time, offset }) => ({ time, offset }))]
    this.#transfer.readers.setTimeline(this.#entry, new Timeline(copy))
  }

  #runOf(range: ByteRange): Run {
    const { start, end } = resolveRange(range, this.length)
    return { offset: this.offset + start, length: end - start }
  }
}

function deadlineOf({ deadline = FIRST_DEADLINE_MS }: PrefetchOptions): number {
  if (deadline !== Infinity) check('The deadline', DEADLINE, deadline)
  return deadline
}

/**
 * A range of a file, read as it is verified. It takes one chunk at a time, so nothing piles up.
 * @internal
 */
export class FileStream extends Readable {
  readonly #transfer: Transfer
  readonly #file: FileEntry
  readonly #range: { start: number; end: number }
  readonly #options: ReadOptions
  readonly #destroyed = new AbortController()
  readonly #stopListening: () => void
  #position: number
  #reader: Reader | undefined

  constructor(transfer: Transfer, file: FileEntry, range: { start: number; end: number }, options: ReadOptions) {
    super()
    this.#transfer = transfer
    this.#file = file
    this.#range = range
    this.#options = options
    this.#position = range.start
    const { signal } = options
    this.#stopListening = onAbort(signal, error => this.destroy(error))
    if (signal?.aborted) this.destroy(abortError(signal))
  }

  override _read(): void {
    if (this.#position >= this.#range.end) this.push(null)
    else this.#readChunk().catch((error: unknown) => this.destroy(toError(error)))
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stopListening()
    this.#destroyed.abort()
    this.#closeReader()
    done(error)
  }

  async #readChunk(): Promise<void> {
    const { layout, readers, pieces } = this.#transfer
    pieces.throwIfClosed()
    const reader = (this.#reader ??= readers.open(this.#file, this.#range, this.#options))
    const { offset: from, length: inRun } = reader.window.pieces.runAt(this.#position)
    const piece = layout.pieceAt(from)
    const length = Math.min(CHUNK_LENGTH, inRun, this.#range.end - this.#position, layout.pieceEnd(piece) - from)
    const { signal } = this.#destroyed

    const offset = from - layout.pieceStart(piece)
    const copy = (): Promise<Buffer | undefined> => pieces.copySome(piece, offset, length, this.#allocate)

    let chunk = await copy()
    while (!chunk && !signal.aborted) {
      readers.wait(reader)
      await pieces.progress(piece, offset, 1, signal)
      chunk = await copy()
    }
    if (!chunk || signal.aborted) return
    this.#position += chunk.length
    readers.advance(reader, this.#position)
    // The next range of a run can be asked for before this stream has closed, and must find the window lingering.
    if (this.#position >= this.#range.end) this.#closeReader()
    this.push(chunk)
  }

  readonly #allocate = (length: number): Buffer => {
    const memory: unknown = (this.#options.allocate ?? allocateFresh)(length)
    if (Buffer.isBuffer(memory) && memory.length === length) return memory
    throw invalid('What allocate gives', `a Buffer of ${length} bytes`, memory)
  }

  #closeReader(): void {
    if (this.#reader) this.#transfer.readers.close(this.#reader)
    this.#reader = undefined
  }
}
