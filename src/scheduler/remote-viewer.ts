import type { Bitfield } from '../common/bitfield.js'
import type { Viewing } from '../common/viewing.js'

/** A peer is taken for a viewer after this many steps in a row from a piece to one that is this near. */
const IN_ORDER = { steps: 2, within: 12 }

/** Whether a peer is watching, and what it has promised. playhead says so; other clients show it by getting pieces in order. */
export class RemoteViewer {
  viewing: Viewing | undefined
  #saysSo = false
  #heardAt = 0
  /** When each promise was made, the oldest first. */
  #promises = new Map<number, number>()
  /** When the oldest promise was made that no delivery has followed. Taking it back does not clear the debt. */
  #owesSince: number | undefined
  #lastGained = -Infinity
  #steps = 0

  told(viewing: Viewing | undefined, now: number): void {
    this.viewing = viewing
    this.#saysSo = true
    this.#heardAt = now
    const promised = viewing?.fetching ?? []
    for (const piece of this.#promises.keys()) if (!promised.includes(piece)) this.#promises.delete(piece)
    for (const piece of promised) if (!this.#promises.has(piece)) this.#promises.set(piece, now)
    if (promised.length > 0) this.#owesSince ??= now
  }

  /** A piece that we hold may have come from us, in our order and not the peer's. Then it is no `evidence`. */
  gained(piece: number, theirs: Bitfield, isEvidence: boolean): void {
    if (this.#promises.delete(piece)) this.#owesSince = this.#promises.values().next().value
    if (this.#saysSo) return
    const isNear = (other: number): boolean => Math.abs(piece - other) <= IN_ORDER.within
    // A viewer's seek is one jump, and rarest first is nothing but jumps.
    this.#steps = isNear(this.#lastGained)
      ? Math.min(4 * IN_ORDER.steps, this.#steps + Number(isEvidence))
      : this.#steps >> 1
    this.#lastGained = piece
    let next = this.viewing && isNear(this.viewing.piece) ? this.viewing.piece : piece
    while (next < theirs.size - 1 && theirs.has(next) && isNear(next)) next++
    const guess = { piece: next, dueIn: 0, pieceTime: 0, fetching: [], rank: 0 }
    this.viewing = this.#steps >= IN_ORDER.steps ? guess : undefined
  }

  /** The pieces that it has promised. None while it has owed one for longer than `timeout`. */
  promised(timeout: number, now: number): number[] {
    return now - (this.#owesSince ?? -Infinity) < timeout ? [...this.#promises.keys()] : []
  }

  /** Milliseconds until it plays a piece, or Infinity. `pieceTime` stands in where it has not said. */
  needsIn(piece: number, pieceTime: number, now: number): number {
    const { viewing } = this
    if (!viewing || piece < viewing.piece) return Infinity
    return Math.max(0, this.#heardAt + viewing.dueIn - now) + (piece - viewing.piece) * (viewing.pieceTime || pieceTime)
  }
}
