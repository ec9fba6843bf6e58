import type { Bitfield } from '../common/bitfield.js'
import type { Viewing } from '../common/viewing.js'

/** A peer is taken for a viewer after this many steps in a row from a piece to one that is this near. */
const IN_ORDER = { steps: 2, within: 12 }
/** A longer time between two rounds was spent outside the audience, and is not held against a promise. */
const MAX_ROUND_MS = 500

/** Whether a peer is watching, and what it has promised. playhead says so; other clients show it by getting pieces in order. */
export class RemoteViewer {
  viewing: Viewing | undefined
  saysSo = false
  #heardAt = 0
  #promises: readonly number[] = []
  #owed = 0
  #awaitedAt: number | undefined
  #lastGained = -Infinity
  #steps = 0

  told(viewing: Viewing | undefined, now: number): void {
    this.viewing = viewing
    this.saysSo = true
    this.#heardAt = now
    this.#promises = viewing?.fetching ?? []
  }

  /** A piece that we hold may have come from us, in our order and not the peer's. Then it is no `evidence`. */
  gained(piece: number, theirs: Bitfield, isEvidence: boolean): void {
    if (this.#promises.includes(piece)) {
      this.#promises = this.#promises.filter(other => other !== piece)
      this.#owed = 0
    }
    if (this.saysSo) return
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

  /**
   * The pieces that it has promised. There are none from when it has kept us waiting for `timeout` in all, until it keeps
   * a promise. Taking one back does not clear the debt. Ask in each round of planning.
   */
  promised(isAwaited: (piece: number) => boolean, timeout: number, now: number): readonly number[] {
    if (this.#awaitedAt !== undefined) this.#owed += Math.min(MAX_ROUND_MS, now - this.#awaitedAt)
    if (this.#owed >= timeout) this.#owed = Infinity
    this.#awaitedAt = this.#promises.some(isAwaited) ? now : undefined
    return this.#owed < Infinity ? this.#promises : []
  }

  /** For how long it has waited for a first picture, if it still does. */
  waited(now: number): number | undefined {
    const waited = this.viewing?.waited
    return waited === undefined ? undefined : waited + now - this.#heardAt
  }

  /** Milliseconds until it plays a piece, or Infinity. */
  needsIn(piece: number, pieceTime: number, now: number): number {
    const { viewing } = this
    if (!viewing || piece < viewing.piece) return Infinity
    return Math.max(0, this.#heardAt + viewing.dueIn - now) + (piece - viewing.piece) * pieceTime
  }
}
