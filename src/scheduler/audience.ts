import { MAX_PROMISES, type Viewing } from '../common/viewing.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
import type { PeerState } from './peer-state.js'
import type { ReadWindow } from './read-window.js'
import type { SchedulerState } from './round.js'
import { SeedShare } from './seed-share.js'

/** The seeds are short below this many times the rate of play, and are so until they bring the second figure. */
const AMPLE = { below: 3, until: 4 }
const LOOK_AHEAD = 256
/** A request for a piece that one more of our peers has counts as this much less urgent: the peer can ask there. */
const MS_PER_HOLDER = 1000
/** For a piece that its viewer has passed. */
const NEVER_MS = 1e9

type State = Pick<SchedulerState, 'demand' | 'ledger' | 'pieces'>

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
    const window = peers.some(peer => peer.isViewer) ? this.#watched() : undefined
    if (!window && !this.#window) return
    this.#seeds = peers.filter(peer => peer.isSeed)
    const seedRate = this.#seeds.reduce((rate, seed) => rate + (seed.choking ? 0 : 1 / seed.blockTime(now)), 0)
    const isShort = window && seedRate * window.blockTime < (this.isPresent ? AMPLE.until : AMPLE.below)
    this.#window = isShort ? window : undefined
    this.#share.review(peers, this.#window, now)
    for (const peer of peers) {
      const favoured = this.isPresent && peer.isViewer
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

  pieceVerified(piece: number): void {
    this.#share.forget(piece)
  }

  /** Whether the seeds are not to be asked for a piece just now. */
  sparesSeeds(piece: number, now: number): boolean {
    return this.isPresent && this.#share.spares(piece, now)
  }

  isOnlyAtSeeds(piece: number): boolean {
    return this.#state.pieces.availability.of(piece) <= this.#seeds.length
  }

  /** The next piece in order of play that `suits`. It may lie past the window, where another viewer waits for it. */
  nextInOrder(suits: (piece: number) => boolean): number | undefined {
    const { ledger, pieces } = this.#state
    const window = this.#window
    if (!window) return undefined
    const first = window.nextMissing(pieces.have)
    for (let step = first; step <= Math.min(first + LOOK_AHEAD, window.pieces.lastStep); step++) {
      const piece = window.pieces.pieceAt(step)
      if (!pieces.have.has(piece) && !ledger.partials.has(piece) && pieces.wants(piece) && suits(piece)) return piece
    }
    return undefined
  }

  uploadRank({ viewer }: PeerState, piece: number, now: number): number {
    const needsIn = viewer.needsIn(piece, this.#window ? this.#pieceTime(this.#window) : 0, now)
    return Math.min(NEVER_MS, needsIn) + MS_PER_HOLDER * this.#state.pieces.availability.of(piece)
  }

  /** A player that reads range by range has no reader open between two of them. */
  #watched(): ReadWindow | undefined {
    const { demand } = this.#state
    return demand.newest ?? [...demand.windows].at(-1)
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
