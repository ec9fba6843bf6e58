import { MAX_PROMISES, type Viewing } from '../common/viewing.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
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
const LOW_BUFFER = { ms: 15_000, asksAheadMs: 6000 }
/** In pieces. */
const LOOK_AHEAD = { ours: 256, theirs: 16 }
const ASSUMED_PIECE_MS = 1000
/** A request for a piece that one more of our peers has counts as this much less urgent: the peer can ask there. */
const HOLDERS = { msEach: 1000, max: 4 }
/** For a piece that its viewer has passed. */
const NEVER_MS = 1e9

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
  /** What is being watched, while there is an audience. */
  #window: ReadWindow | undefined
  #seeds: readonly PeerState[] = []
  #viewers: readonly PeerState[] = []
  /** The furthest step of the window that is asked for. */
  #lastStep = Infinity
  #told = ''

  constructor(state: State, layout: Layout, random: () => number) {
    this.#state = state
    this.#layout = layout
    this.#share = new SeedShare(layout, state.ledger, random)
  }

  get isPresent(): boolean {
    return this.#window !== undefined
  }

  /** Call before a round of planning. */
  review(peers: readonly PeerState[], now: number): void {
    const viewers = peers.filter(peer => peer.isViewer)
    if (viewers.length + this.#viewers.length === 0) return
    this.#viewers = viewers
    const isSeed = this.#state.pieces.have.isFull
    const window = viewers.length > 0 && !isSeed ? this.#watched() : undefined
    this.#seeds = peers.filter(peer => peer.isSeed)
    const unchoking = this.#seeds.filter(seed => !seed.choking)
    const isShort = window && rateOf(unchoking, now) * window.blockTime < (this.isPresent ? AMPLE.until : AMPLE.below)
    this.#window = isShort ? window : undefined
    this.#lastStep = this.#window ? this.#findLastStep(this.#window, now) : Infinity
    this.#share.review(peers, this.#window, now)
    for (const peer of peers) {
      const favoured = peer.isViewer && (isSeed ? viewers.length > FEW_VIEWERS : this.isPresent)
      if (favoured !== peer.isFavoured) this.#state.ledger.decide({ action: 'favour', peer: peer.id, favoured })
      peer.isFavoured = favoured
    }
  }

  /** Call after a round of planning. It tells the peers where we are and what we fetch, if that has changed. */
  declare(now: number): void {
    const { ledger, pieces } = this.#state
    this.#share.promise(this.isPresent ? this.#seeds : [], piece => pieces.wants(piece), now)
    const window = this.#watched()
    const step = window && Math.min(window.nextMissing(pieces.have), window.pieces.lastStep)
    const fetching = this.#share.fetching.slice(0, MAX_PROMISES)
    const told = window && step !== undefined ? `${window.pieces.pieceAt(step)} ${fetching.join()}` : ''
    if (told === this.#told) return
    this.#told = told
    const viewing = window && step !== undefined ? this.#describe(window, step, fetching, now) : undefined
    ledger.decide({ action: 'viewing', viewing })
  }

  /** A peer has gained a piece that we lack. */
  pieceAnnounced(piece: number, now: number): void {
    if (this.isPresent) this.#share.announced(piece, now)
  }

  pieceVerified(piece: number): void {
    this.#share.forget(piece)
  }

  /** Whether the seeds are not to be asked for a piece just now. */
  sparesSeeds(piece: number, now: number): boolean {
    return this.isPresent && this.#share.spares(piece, now)
  }

  /** Whether a piece is too far off to ask for. It would be held back as not urgent, and urgent ones would wait behind it. */
  isTooFar(piece: number, now: number): boolean {
    const window = this.#window
    if (!window || this.#lastStep === Infinity) return false
    return (
      window.pieces.stepOf(piece, window.first, this.#lastStep) === undefined &&
      this.#state.demand.deadlineOf(piece, now) > now + PRESSING_MS
    )
  }

  isOnlyAtSeeds(piece: number): boolean {
    return this.#state.pieces.availability.of(piece) <= this.#seeds.length
  }

  /** Of the pieces that `suit`, the one that we or another viewer will play first. */
  nextNeeded(suits: (piece: number) => boolean, now: number): number | undefined {
    const { ledger, pieces } = this.#state
    const window = this.#window
    if (!window) return undefined
    const isOpen = (piece: number): boolean =>
      !pieces.have.has(piece) && !ledger.partials.has(piece) && pieces.wants(piece) && suits(piece)
    let best: { piece?: number; needsIn: number } = { needsIn: Infinity }
    const first = window.nextMissing(pieces.have)
    for (let step = first; step <= Math.min(first + LOOK_AHEAD.ours, window.pieces.lastStep); step++) {
      if (!isOpen(window.pieces.pieceAt(step))) continue
      best = { piece: window.pieces.pieceAt(step), needsIn: window.playedIn(step, now) }
      break
    }
    for (const { viewer } of this.#viewers) {
      const from = viewer.viewing?.piece ?? Infinity
      for (let piece = from; piece < Math.min(from + LOOK_AHEAD.theirs, this.#layout.pieceCount); piece++) {
        const needsIn = viewer.needsIn(piece, this.#pieceTime(window), now)
        if (needsIn < best.needsIn && this.isOnlyAtSeeds(piece) && isOpen(piece)) best = { piece, needsIn }
      }
    }
    return best.piece
  }

  /** A piece that only we have is as urgent as its most urgent viewer, since whoever gets it passes it on. */
  uploadRank(peer: PeerState, piece: number, now: number): number {
    const holders = this.#state.pieces.availability.of(piece)
    const pieceTime = this.#window ? this.#pieceTime(this.#window) : ASSUMED_PIECE_MS
    const needs = (holders === 0 ? this.#viewers : [peer]).map(({ viewer }) => viewer.needsIn(piece, pieceTime, now))
    // A seed has sent elsewhere those who can get the piece there.
    const elsewhere = this.#state.pieces.have.isFull ? 0 : HOLDERS.msEach * Math.min(HOLDERS.max, holders)
    // Every holder breaks a tie in the same way, so that the same viewer finishes first.
    const tieBreak = (piece + (peer.viewer.viewing?.rank ?? 0) / 2 ** 31) / this.#layout.pieceCount
    return Math.min(NEVER_MS, ...needs) + elsewhere + tieBreak
  }

  /** A player that reads range by range has no reader open between two of them. */
  #watched(): ReadWindow | undefined {
    const { demand } = this.#state
    return demand.newest ?? [...demand.windows].at(-1)
  }

  #findLastStep(window: ReadWindow, now: number): number {
    const step = window.nextMissing(this.#state.pieces.have)
    if (!window.knownTimeline || step > window.last || window.playedIn(step, now) > LOW_BUFFER.ms) return Infinity
    return Math.min(window.last, step + Math.max(2, Math.ceil(LOW_BUFFER.asksAheadMs / this.#pieceTime(window))))
  }

  #pieceTime(window: ReadWindow): number {
    return (window.blockTime * this.#layout.pieceLength) / BLOCK_LENGTH
  }

  #describe(window: ReadWindow, step: number, fetching: readonly number[], now: number): Viewing {
    const piece = window.pieces.pieceAt(step)
    return {
      piece,
      dueIn: window.playedIn(step, now),
      pieceTime: this.#pieceTime(window),
      fetching,
      rank: this.#share.rank
    }
  }
}
