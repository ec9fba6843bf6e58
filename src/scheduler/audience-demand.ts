import type { Bitfield } from '../common/bitfield.js'
import type { PeerState } from './peer-state.js'
import type { ReadWindow } from './read-window.js'

/**
 * Newcomers that came faster than they could be fed would stall those who are watching, and then stall themselves. So
 * one that waits for its first picture stands back: this long for each other that does, less a share of what it has waited.
 */
const START_DELAY = { msEach: 1000, maxMs: 6000, shareOfWait: 0.2 }
/** In pieces. */
const LOOK_AHEAD = { ours: 256, theirs: 16 }
/** For a viewer that has not said, while we watch nothing ourselves. */
const ASSUMED_PIECE_MS = 1000

export interface Watching {
  readonly window: ReadWindow
  /** For how long we have waited for a first picture, if we still do. */
  readonly waited: number | undefined
}

/** How soon we and the other viewers need each piece, in milliseconds from one round of planning. */
export class AudienceDemand {
  readonly viewers: readonly PeerState[]
  readonly #watching: Watching | undefined
  readonly #have: Bitfield
  readonly #now: number
  readonly #startDelay: number
  readonly #byPiece = new Map<number, number>()

  constructor(viewers: readonly PeerState[], watching: Watching | undefined, have: Bitfield, now: number) {
    this.viewers = viewers
    this.#watching = watching
    this.#have = have
    this.#now = now
    const starting = viewers.filter(({ viewer }) => viewer.waited(now) !== undefined).length
    const others = watching?.waited === undefined ? starting - 1 : starting
    this.#startDelay = Math.min(START_DELAY.maxMs, START_DELAY.msEach * others)
  }

  pieceTime({ viewer }: PeerState): number {
    return viewer.viewing?.pieceTime || (this.#watching?.window.pieceTime ?? ASSUMED_PIECE_MS)
  }

  /** Infinity for a piece that is not ahead of us, as in the next two. */
  ours(piece: number): number {
    if (!this.#watching) return Infinity
    const { window, waited } = this.#watching
    const step = window.pieces.stepOf(piece, window.first, window.pieces.lastStep)
    return step === undefined ? Infinity : this.#delayAfter(waited) + window.playedIn(step, this.#now)
  }

  theirs(peer: PeerState, piece: number): number {
    const { viewer } = peer
    return this.#delayAfter(viewer.waited(this.#now)) + viewer.needsIn(piece, this.pieceTime(peer), this.#now)
  }

  anyones(piece: number): number {
    let needsIn = this.#byPiece.get(piece)
    if (needsIn === undefined) {
      needsIn = this.#have.has(piece) ? Infinity : this.ours(piece)
      for (const peer of this.viewers) needsIn = Math.min(needsIn, this.theirs(peer, piece))
      this.#byPiece.set(piece, needsIn)
    }
    return needsIn
  }

  /** Of the pieces that we lack and that `suit`, the one that anyone needs first. */
  soonest(suits: (piece: number) => boolean): { piece?: number; needsIn: number } {
    const isOpen = (piece: number): boolean => !this.#have.has(piece) && suits(piece)
    const ours = this.#nextOfOurs(isOpen)
    let best = ours === undefined ? { needsIn: Infinity } : { piece: ours, needsIn: this.ours(ours) }
    const seen = new Set<number>()
    for (const peer of this.viewers) {
      const from = peer.viewer.viewing?.piece ?? Infinity
      for (let piece = from; piece < Math.min(from + LOOK_AHEAD.theirs, this.#have.size); piece++) {
        if (seen.has(piece)) continue
        seen.add(piece)
        if (isOpen(piece) && this.anyones(piece) < best.needsIn) best = { piece, needsIn: this.anyones(piece) }
      }
    }
    return best
  }

  #nextOfOurs(isOpen: (piece: number) => boolean): number | undefined {
    const window = this.#watching?.window
    if (!window) return undefined
    const first = window.nextMissing(this.#have)
    for (let step = first; step <= Math.min(first + LOOK_AHEAD.ours, window.pieces.lastStep); step++) {
      if (isOpen(window.pieces.pieceAt(step))) return window.pieces.pieceAt(step)
    }
    return undefined
  }

  #delayAfter(waited: number | undefined): number {
    return waited === undefined ? 0 : Math.max(0, this.#startDelay - START_DELAY.shareOfWait * waited)
  }
}
