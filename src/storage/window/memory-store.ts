import { Bitfield } from '../../common/bitfield.js'
import { allocateFresh, copyOf } from '../../common/buffer-pool.js'
import type { Layout } from '../../metainfo/layout.js'
import type { PieceStore, StoreListener } from '../piece-store.js'
import { capacityOf, chooseEvicted } from './eviction.js'

/** Keeps pieces in memory: all of them, or a moving window. */
export class MemoryStore implements PieceStore {
  readonly have: Bitfield
  readonly congested = false
  readonly allocate = allocateFresh
  readonly #pieces = new Map<number, Buffer>()
  readonly #capacity: number
  readonly #listener: StoreListener
  #closed = false

  constructor(layout: Layout, maxBytes: number | undefined, listener: StoreListener) {
    this.have = new Bitfield(layout.pieceCount)
    this.#capacity = capacityOf(layout, maxBytes)
    this.#listener = listener
  }

  put(piece: number, data: Buffer): void {
    if (this.#closed || !this.have.add(piece)) return
    const evicted = this.#pieces.size < this.#capacity ? [] : chooseEvicted(this.#pieces.keys(), this.#listener)
    this.#pieces.set(piece, data)
    for (const old of evicted) {
      this.#pieces.delete(old)
      this.have.delete(old)
    }
    for (const old of evicted) this.#listener.dropped(old)
  }

  read(piece: number, offset: number, length: number, allocate = allocateFresh): Promise<Buffer | undefined> {
    return Promise.resolve(copyOf(this.#pieces.get(piece), offset, length, allocate))
  }

  recheck(): Promise<void> {
    return Promise.resolve()
  }

  flush(): Promise<void> {
    return Promise.resolve()
  }

  close(): Promise<void> {
    this.#closed = true
    this.#pieces.clear()
    return Promise.resolve()
  }
}
