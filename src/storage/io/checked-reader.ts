import { type Allocate, allocateFresh, copyOf } from '../../common/buffer-pool.js'
import type { Layout } from '../../metainfo/layout.js'
import type { PieceVerifier } from '../../metainfo/piece-verifier.js'
import { Checksums, CHUNK_LENGTH } from './checksums.js'
import type { Resources } from './context.js'
import type { Piece } from './write-queue.js'

const HASH_STEP = 4 * CHUNK_LENGTH

/** Where pieces lie on disk. */
export interface PieceSource {
  /** Fills `target` with whatever is there. False if it is not all there, or cannot be read. */
  read(piece: number, offset: number, target: Buffer): Promise<boolean>
  /** Asked after each read: whether the piece's files are known not to have changed since they were hashed. */
  untouched?(piece: number): Promise<boolean>
}

let readers = 0

/** Reads pieces back from disk, and lets out only bytes that are still the ones that were verified. */
export class CheckedReader {
  readonly checksums: Checksums
  readonly #layout: Layout
  readonly #verifier: PieceVerifier
  readonly #source: PieceSource
  readonly #resources: Resources
  readonly #cachePrefix = `${++readers} `
  readonly #loading = new Map<string, Promise<Buffer | undefined>>()
  readonly #verifying = new Map<number, Promise<boolean>>()

  constructor(layout: Layout, verifier: PieceVerifier, source: PieceSource, resources: Resources) {
    this.checksums = new Checksums(layout)
    this.#layout = layout
    this.#verifier = verifier
    this.#source = source
    this.#resources = resources
  }

  /** Takes the checksums of a piece that has just been written. */
  learn({ index, data }: Piece): void {
    this.checksums.set(index, this.checksums.sumsOf(index, 0, data))
  }

  /** Takes over a piece that has left the write queue. Readers and peers are likely to ask for it next. */
  keep({ index, data }: Piece): void {
    this.#resources.cache.set(`${this.#cachePrefix}${index}`, data)
  }

  /** The caller's to keep. Undefined if the disk no longer holds the piece. */
  async read(piece: number, offset: number, length: number, allocate: Allocate): Promise<Buffer | undefined> {
    const { cache } = this.#resources
    const whole = cache.get(`${this.#cachePrefix}${piece}`)
    if (whole) return copyOf(whole, offset, length, allocate)

    // A chunk read in part is cached, since the rest is usually read next. One read whole would only flush the cache.
    const start = offset - (offset % CHUNK_LENGTH)
    const end = Math.min(this.#layout.pieceSize(piece), Math.ceil((offset + length) / CHUNK_LENGTH) * CHUNK_LENGTH)
    if (length === end - start) return this.#load(piece, start, allocate(length))
    const key = `${this.#cachePrefix}${piece} ${start} ${end}`
    const chunks =
      cache.get(key) ?? (await shared(this.#loading, key, () => this.#load(piece, start, allocateFresh(end - start))))
    if (chunks) cache.set(key, chunks)
    return copyOf(chunks, offset - start, length, allocate)
  }

  /** Hashes the piece as it is on disk, a step at a time, and takes its checksums if it is right. */
  verify(piece: number): Promise<boolean> {
    return shared(this.#verifying, piece, () => this.#resources.hashing(() => this.#hash(piece)))
  }

  /** Whether the piece is meant to be all zeros, like a hole in a file. */
  isZeros(piece: number): boolean {
    return this.#verifier.isZeros(piece)
  }

  clearCache(): void {
    this.#resources.cache.deleteStartingWith(this.#cachePrefix)
  }

  async #load(piece: number, start: number, data: Buffer): Promise<Buffer | undefined> {
    if (await this.#readChecked(piece, start, data)) return data
    return (await this.verify(piece)) && (await this.#readChecked(piece, start, data)) ? data : undefined
  }

  async #readChecked(piece: number, start: number, data: Buffer): Promise<boolean> {
    if (!(await this.#source.read(piece, start, data))) return false
    const untouched = (await this.#source.untouched?.(piece)) ?? false
    const comparison = this.checksums.compare(piece, start, data)
    return comparison === 'same' || (comparison === 'unknown' && untouched)
  }

  #hash(piece: number): Promise<boolean> {
    const { buffers } = this.#resources
    const buffer = buffers.take(Math.min(this.#layout.pieceSize(piece), HASH_STEP))
    return this.#hashWith(piece, buffer).finally(() => buffers.release(buffer))
  }

  async #hashWith(piece: number, buffer: Buffer): Promise<boolean> {
    const size = this.#layout.pieceSize(piece)
    const hasher = this.#verifier.hasher(piece)
    const sums: number[] = []
    for (let offset = 0; offset < size; offset += HASH_STEP) {
      const step = buffer.subarray(0, size - offset)
      if (!(await this.#source.read(piece, offset, step))) return false
      hasher.update(offset, step)
      sums.push(...this.checksums.sumsOf(piece, offset, step))
    }
    if (this.#verifier.check(piece, hasher) !== 'right') return false
    this.checksums.set(piece, sums)
    return true
  }
}

/** Concurrent calls with the same key share one result. */
function shared<K, T>(underWay: Map<K, Promise<T>>, key: K, start: () => Promise<T>): Promise<T> {
  const result = underWay.get(key) ?? start().finally(() => underWay.delete(key))
  underWay.set(key, result)
  return result
}
