import { MAX_PROMISES } from '../common/viewing.js'
import type { Layout } from '../metainfo/layout.js'
import { AudienceDemand, type Watching } from './audience-demand.js'
import { type Demand, PRESSING_MS } from './demand.js'
import type { Ledger } from './ledger.js'
import type { PeerState } from './peer-state.js'
import type { PieceStates } from './piece-states.js'
import type { ReadWindow } from './read-window.js'
import { rateOf, SeedShare } from './seed-share.js'

/** The seeds are short below this many times the rate of play, and are so until they bring the second figure. */
const AMPLE = { below: 3, until: 4 }
/** A seed has a slot for each of this many. With more, urgency decides who is served, and not the round of slots. */
const FEW_VIEWERS = 8
/** With less play than this in hand, only so much more is asked for. */
const LOW_BUFFER = { ms: 15_000, asksAheadMs: 10_000 }
/** A piece with this many holders is as common as any. */
const MAX_HOLDERS = 15
/** For a request that is not ahead of its viewer, such as one for the film's index. */
const ASSUMED_NEED_MS = 5000

interface State {
  readonly demand: Demand
  readonly ledger: Ledger
  readonly pieces: PieceStates
}

/**
 * Takes part in an audience: other viewers of the same torrent, whom the seeds cannot all feed. Each piece then leaves
 * the seeds once. A viewer asks them for the next piece that nobody has or has promised, and gets the rest from the others.
 */
export class Audience {
  readonly #state: State
  readonly #layout: Layout
  readonly #share: SeedShare
  #demand: AudienceDemand
  #startingSince: number | undefined
  /** What is being watched, while there is an audience. */
  #window: ReadWindow | undefined
  /** The furthest step of the window that is asked for. */
  #lastStep = Infinity
  #told = ''

  constructor(state: State, layout: Layout, random: () => number) {
    this.#state = state
    this.#layout = layout
    this.#share = new SeedShare(layout, state, random)
    this.#demand = new AudienceDemand([], undefined, state.pieces.have, 0)
  }

  get isPresent(): boolean {
    return this.#window !== undefined
  }

  /** Call before a round of planning. */
  review(peers: readonly PeerState[], now: number): void {
    const { ledger, pieces } = this.#state
    const watching = this.#watching(now)
    const viewers = peers.filter(peer => peer.isViewer)
    if (viewers.length + this.#demand.viewers.length === 0) return
    this.#demand = new AudienceDemand(viewers, watching, pieces.have, now)
    const seeds = peers.filter(peer => peer.isSeed && !peer.choking)
    const window = viewers.length > 0 && !pieces.have.isFull ? watching?.window : undefined
    const isShort = window && rateOf(seeds, now) * window.blockTime < (this.isPresent ? AMPLE.until : AMPLE.below)
    this.#window = isShort ? window : undefined
    this.#lastStep = this.#window ? this.#findLastStep(this.#window, now) : Infinity
    this.#share.review(this.#window && { window: this.#window, demand: this.#demand, peers, seeds, now })
    for (const peer of peers) {
      const favoured = peer.isViewer && (pieces.have.isFull ? viewers.length > FEW_VIEWERS : this.isPresent)
      if (favoured !== peer.isFavoured) ledger.decide({ action: 'favour', peer: peer.id, favoured })
      peer.isFavoured = favoured
    }
  }

  /** Call after a round of planning. It tells the peers where we are and what we fetch, if that has changed. */
  declare(now: number): void {
    const { ledger, pieces } = this.#state
    const fetching = this.#share.promise().slice(0, MAX_PROMISES)
    const watching = this.#watching(now)
    if (!watching) {
      if (this.#told) ledger.decide({ action: 'viewing', viewing: undefined })
      this.#told = ''
      return
    }
    const { window, waited } = watching
    const step = Math.min(window.nextMissing(pieces.have), window.pieces.lastStep)
    const piece = window.pieces.pieceAt(step)
    const told = [piece, waited === undefined, ...fetching].join()
    if (told === this.#told) return
    this.#told = told
    const { pieceTime } = window
    const viewing = { piece, dueIn: window.playedIn(step, now), waited, pieceTime, fetching, rank: this.#share.rank }
    ledger.decide({ action: 'viewing', viewing })
  }

  /** Whether a peer that has a piece is to be asked for it just now. */
  allows(peer: PeerState, piece: number, now: number): boolean {
    if (!this.isPresent) return true
    return peer.isSeed ? !this.#share.spares(piece) : !peer.isFavoured || !this.#isTooFar(piece, now)
  }

  isOnlyAtSeeds(piece: number): boolean {
    return this.#share.holders(piece) === 0
  }

  /** Of the pieces that only the seeds have and that `suit`, the one that we or another viewer will play first. */
  nextNeeded(suits: (piece: number) => boolean): number | undefined {
    const { ledger, pieces } = this.#state
    const isOpen = (piece: number): boolean =>
      this.isOnlyAtSeeds(piece) && pieces.wants(piece) && !ledger.partials.has(piece) && suits(piece)
    return this.#demand.soonest(isOpen).piece
  }

  /** When a block is needed, moved forward by what its piece has yet to do: be finished, and be passed on. */
  uploadRank(peer: PeerState, piece: number, offset: number): number {
    const holders = this.#share.holders(piece)
    const ownNeed = this.#demand.theirs(peer, piece)
    // Whoever gets a piece that only we have passes it on, so it is as urgent as its most urgent viewer.
    const othersNeed = holders === 0 ? this.#demand.anyones(piece) : Infinity
    const needsIn = Math.min(othersNeed, ownNeed < Infinity ? ownNeed : ASSUMED_NEED_MS)
    // The holders double in about the time that a piece plays.
    const doublings = Math.log2(1 + Math.min(MAX_HOLDERS, holders))
    const finished = offset / this.#layout.pieceLength
    // Every holder breaks a tie in the same way, so that the same viewer finishes first.
    const tieBreak = (piece + (peer.viewer.viewing?.rank ?? 0) / 2 ** 31) / this.#layout.pieceCount
    return needsIn + (doublings - finished) * this.#demand.pieceTime(peer) + tieBreak
  }

  /** A player that reads range by range has no reader open between two of them. */
  #watching(now: number): Watching | undefined {
    const { demand } = this.#state
    const window = demand.newest ?? [...demand.windows].at(-1)
    this.#startingSince = window?.isStarting(now) ? (this.#startingSince ?? now) : undefined
    return window && { window, waited: this.#startingSince === undefined ? undefined : now - this.#startingSince }
  }

  /** A request for a piece that is far off would be held back as not urgent, and urgent ones would wait behind it. */
  #isTooFar(piece: number, now: number): boolean {
    const window = this.#window
    if (!window || this.#lastStep === Infinity) return false
    return (
      window.pieces.stepOf(piece, window.first, this.#lastStep) === undefined &&
      this.#state.demand.deadlineOf(piece, now) > now + PRESSING_MS
    )
  }

  #findLastStep(window: ReadWindow, now: number): number {
    const step = window.nextMissing(this.#state.pieces.have)
    if (step > window.last || window.playedIn(step, now) > LOW_BUFFER.ms) return Infinity
    return Math.min(window.last, step + Math.max(2, Math.ceil(LOW_BUFFER.asksAheadMs / window.pieceTime)))
  }
}
