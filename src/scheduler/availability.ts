import type { Bitfield } from '../common/bitfield.js'

/** How many peers have each piece. Seeds are only counted, so that one coming or going touches no piece. */
export class Availability {
  readonly #amongOthers: Uint16Array
  readonly #seeds = new WeakSet<Bitfield>()
  #seedCount = 0
  readonly #changed: (piece: number) => void

  constructor(pieceCount: number, changed: (piece: number) => void) {
    this.#amongOthers = new Uint16Array(pieceCount)
    this.#changed = changed
  }

  of(piece: number): number {
    return this.#seedCount + this.withoutSeeds(piece)
  }

  withoutSeeds(piece: number): number {
    return this.#amongOthers[piece] ?? 0
  }

  add(pieces: Bitfield): void {
    if (pieces.isFull) {
      this.#seeds.add(pieces)
      this.#seedCount++
    } else {
      this.#adjustAll(pieces, 1)
    }
  }

  remove(pieces: Bitfield): void {
    if (this.#seeds.delete(pieces)) this.#seedCount--
    else this.#adjustAll(pieces, -1)
  }

  /** Changes one piece of a peer's bitfield, and returns whether that was news. */
  set(pieces: Bitfield, piece: number, has: boolean): boolean {
    if (!(has ? pieces.add(piece) : pieces.delete(piece))) return false
    if (this.#seeds.delete(pieces)) {
      this.#seedCount--
      this.#adjustAll(pieces, 1)
    } else {
      this.#adjust(piece, has ? 1 : -1)
    }
    return true
  }

  #adjustAll(pieces: Bitfield, change: number): void {
    if (pieces.count > 0) for (const piece of pieces) this.#adjust(piece, change)
  }

  #adjust(piece: number, change: number): void {
    this.#amongOthers[piece] = this.withoutSeeds(piece) + change
    this.#changed(piece)
  }
}
