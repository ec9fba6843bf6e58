import { unlink } from 'node:fs/promises'
import { Bitfield } from '../../common/bitfield.js'
import { allocateFresh, copyOf } from '../../common/buffer-pool.js'
import { CheckedReader } from '../io/checked-reader.js'
import type { DiskContext } from '../io/context.js'
import { ignore, readFully, statOrNothing, writeFully } from '../io/file-io.js'
import { type Piece, WriteQueue } from '../io/write-queue.js'
import { makeClaim } from '../locks/claims.js'
import type { PieceStore } from '../piece-store.js'
import { capacityOf, chooseEvicted } from './eviction.js'

/** Keeps a moving window of pieces in the slots of one scratch file, which goes when the store closes. */
export class WindowStore implements PieceStore {
  readonly have: Bitfield
  readonly #context: DiskContext
  readonly #capacity: number
  readonly #slots = new Map<number, number>()
  readonly #freeSlots: number[] = []
  readonly #queue: WriteQueue
  readonly #reader: CheckedReader
  /** The file is a claim, so whoever comes next deletes it if this process is killed. */
  #path: string | undefined
  #closing: Promise<void> | undefined

  constructor(context: DiskContext, maxBytes: number) {
    const { layout, verifier, folder, resources, listener } = context
    this.#context = context
    this.#capacity = capacityOf(layout, maxBytes)
    this.have = new Bitfield(layout.pieceCount)
    this.#reader = new CheckedReader(layout, verifier, { read: this.#readSlot.bind(this) }, resources)
    this.#queue = new WriteQueue(() => folder.path, resources, listener, {
      write: pieces => this.#write(pieces),
      written: pieces => {
        for (const piece of pieces) {
          this.#reader.learn(piece)
          this.#reader.keep(piece)
        }
      }
    })
  }

  get congested(): boolean {
    return this.#queue.congested
  }

  allocate(length: number): Buffer {
    return this.#context.resources.buffers.take(length)
  }

  put(piece: number, data: Buffer): void {
    if (this.#closing || !this.have.add(piece)) return
    const { listener } = this.#context
    const evicted = this.#slots.size < this.#capacity ? [] : chooseEvicted(this.#slots.keys(), listener)
    for (const old of evicted) this.#free(old)
    this.#slots.set(piece, this.#freeSlots.pop() ?? this.#slots.size)
    this.#queue.add({ index: piece, data })
    for (const old of evicted) listener.dropped(old)
  }

  async read(piece: number, offset: number, length: number, allocate = allocateFresh): Promise<Buffer | undefined> {
    if (this.#closing || !this.have.has(piece)) return undefined
    const unwritten = (): Buffer | undefined => copyOf(this.#queue.get(piece), offset, length, allocate)
    const data = unwritten() ?? (await this.#reader.read(piece, offset, length, allocate)) ?? unwritten()
    if (!data && this.#free(piece)) this.#context.listener.dropped(piece)
    return data
  }

  async recheck(): Promise<void> {
    const { resources, listener } = this.#context
    if (this.#path !== undefined) await resources.handles.forget(this.#path)
    const pieces = [...this.have]
    for (const [done, piece] of pieces.entries()) {
      const isRight = this.#queue.get(piece) !== undefined || (await this.#reader.verify(piece))
      if (!isRight && this.#free(piece)) listener.dropped(piece)
      listener.checking((done + 1) / pieces.length)
    }
  }

  flush(): Promise<void> {
    return this.#queue.flush()
  }

  close(): Promise<void> {
    this.#closing ??= this.#close()
    return this.#closing
  }

  async #close(): Promise<void> {
    const { folder, resources, onClose } = this.#context
    this.#slots.clear()
    await this.#queue.close({ discard: true })
    this.#reader.clearCache()
    if (this.#path !== undefined) {
      await resources.handles.forget(this.#path)
      await unlink(this.#path).catch(ignore)
    }
    // Even if it made no file, a killed process may have left one.
    await folder.tidy()
    await folder.removeEmpty()
    await onClose()
  }

  #free(piece: number): boolean {
    const slot = this.#slots.get(piece)
    if (slot === undefined) return false
    this.#slots.delete(piece)
    this.#freeSlots.push(slot)
    this.#queue.delete(piece)
    return this.have.delete(piece)
  }

  async #write(pieces: Piece[]): Promise<void> {
    if (pieces.length === 0) return
    const { layout, resources } = this.#context
    await resources.handles.use(await this.#file(), 'write', async handle => {
      for (const { index, data } of pieces) {
        const slot = this.#slots.get(index)
        if (slot !== undefined) await writeFully(handle, [data], slot * layout.pieceLength)
      }
    })
  }

  /** Makes the file, and makes another if someone has deleted it. */
  async #file(): Promise<string> {
    if (this.#path !== undefined && (await statOrNothing(this.#path))) return this.#path
    const { folder } = this.#context
    await folder.make(folder.hidden)
    await folder.claims()
    this.#path = await makeClaim(folder.hidden, 'window')
    return this.#path
  }

  async #readSlot(piece: number, offset: number, target: Buffer): Promise<boolean> {
    const { layout, resources } = this.#context
    const slot = this.#slots.get(piece)
    if (slot === undefined || this.#path === undefined) return false
    const position = slot * layout.pieceLength + offset
    return resources.handles.use(this.#path, 'read', handle => readFully(handle, target, position)).catch(() => false)
  }
}
