import { Bitfield } from '../../common/bitfield.js'
import { MAX_METADATA_LENGTH } from '../metadata/limits.js'
import { Violation } from './messages.js'

const MAX_PIECES = Math.ceil(MAX_METADATA_LENGTH / 20)
const MAX_EARLY_CHANGES = 100_000
/** `have all` is five bytes to send, and a pass over every piece to take in. */
const MAX_HAVE_ALLS = 16

/** What a peer says it has. Until the metadata gives the number of pieces, its claims are kept unchecked. */
export class RemotePieces {
  #known: Bitfield | undefined
  #early: { all: boolean; bitfield?: Uint8Array; changes: Map<number, boolean> } = { all: false, changes: new Map() }
  #haveAlls = 0

  get isFull(): boolean {
    return this.#known?.isFull ?? this.#early.all
  }

  get count(): number {
    return this.#known?.count ?? 0
  }

  get size(): number {
    return this.#known?.size ?? 0
  }

  has(piece: number): boolean {
    return this.#known?.has(piece) ?? false
  }

  copy(): Bitfield | undefined {
    return this.#known && new Bitfield(this.#known.size, this.#known.bytes)
  }

  setCount(pieceCount: number): void {
    const { all, bitfield, changes } = this.#early
    this.#known = new Bitfield(pieceCount)
    if (all) this.setAll()
    if (bitfield) this.setBitfield(bitfield)
    for (const [piece, has] of changes) this.set(piece, has)
    this.#early = { all: false, changes: new Map() }
  }

  /** Returns whether that is news to report. */
  setAll(): boolean {
    if (!this.#known) this.#early = { all: true, changes: new Map() }
    if (!this.#known || this.#known.isFull) return false
    if (++this.#haveAlls > MAX_HAVE_ALLS) throw new Violation('a flood of messages')
    this.#known = Bitfield.full(this.#known.size)
    return true
  }

  setBitfield(bytes: Uint8Array): void {
    if (!this.#known) this.#early = { all: false, bitfield: new Uint8Array(bytes), changes: new Map() }
    else if (bytes.length === this.#known.bytes.length) this.#known = new Bitfield(this.#known.size, bytes)
    else throw new Violation('a bitfield of the wrong length')
  }

  /** Returns whether that is news to report. */
  set(piece: number, has: boolean): boolean {
    if (piece >= (this.#known?.size ?? MAX_PIECES)) throw new Violation('a piece number out of range')
    if (this.#known) return has ? this.#known.add(piece) : this.#known.delete(piece)
    if (this.#early.changes.set(piece, has).size > MAX_EARLY_CHANGES) throw new Violation('a flood of messages')
    return false
  }
}
