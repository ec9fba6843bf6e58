import { Readable } from 'node:stream'
import { allocateFresh } from '../../common/buffer-pool.js'
import { invalid } from '../../common/check.js'
import { abortError, toError } from '../../common/errors.js'
import { onAbort } from '../../common/on-abort.js'
import { KiB } from '../../common/units.js'
import type { Layout } from '../../metainfo/layout.js'
import type { FileEntry } from '../../metainfo/metainfo.js'
import type { ReadOptions } from '../options.js'
import type { Pieces } from './pieces.js'
import type { Reader, Readers } from './readers.js'

const CHUNK_LENGTH = 256 * KiB

type Host = { layout: Layout; readers: Readers; pieces: Pieces }

/** A range of a file, read as it is verified. It takes one chunk at a time, so nothing piles up. */
export class FileStream extends Readable {
  readonly #host: Host
  readonly #file: FileEntry
  readonly #range: { start: number; end: number }
  readonly #options: ReadOptions
  readonly #destroyed = new AbortController()
  readonly #stopListening: () => void
  #position: number
  #reader: Reader | undefined

  constructor(host: Host, file: FileEntry, range: { start: number; end: number }, options: ReadOptions) {
    super()
    this.#host = host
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
    const { layout, readers, pieces } = this.#host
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
    if (this.#reader) this.#host.readers.close(this.#reader)
    this.#reader = undefined
  }
}
