import type { Audience } from './audience.js'
import type { Demand } from './demand.js'
import { Lanes, type Lane } from './lanes.js'
import type { LeafHashes } from './leaf-hashes.js'
import type { Ledger, RequestReason } from './ledger.js'
import type { Block, PartialPiece } from './partial-piece.js'
import { REQUEST_TIMEOUT_MS, type PeerState } from './peer-state.js'
import type { PieceStates } from './piece-states.js'
import type { Paroles } from './smart-ban.js'

/** How many blocks a download limit allows just now. What is allowed to the background is part of the total. */
export interface Allowance {
  total: number
  background: number
}

export type SchedulerState = Pick<Round, 'audience' | 'demand' | 'ledger' | 'leaves' | 'pieces' | 'paroles'>

/** What the passes of one round of planning share. */
export class Round {
  readonly audience: Audience
  readonly demand: Demand
  readonly ledger: Ledger
  readonly leaves: LeafHashes
  readonly pieces: PieceStates
  readonly paroles: Paroles
  readonly lanes: Lanes
  readonly now: number
  requested = 0
  /** Whether something was held back by the allowance. */
  limited = false
  readonly #allowance: Allowance

  constructor(
    { audience, demand, ledger, leaves, pieces, paroles }: SchedulerState,
    peers: readonly PeerState[],
    allowance: Allowance,
    now: number
  ) {
    this.audience = audience
    this.demand = demand
    this.ledger = ledger
    this.leaves = leaves
    this.pieces = pieces
    this.paroles = paroles
    this.lanes = new Lanes(peers, now)
    this.#allowance = allowance
    this.now = now
  }

  allows(kind: keyof Allowance): boolean {
    const allowed = this.requested < this.#allowance[kind]
    this.limited ||= !allowed
    return allowed
  }

  canFetch(peer: PeerState, piece: number): boolean {
    return peer.serves(piece) && this.paroles.allows(piece, peer.id) && this.audience.allows(peer, piece, this.now)
  }

  /** Asks for a piece's next block, at `from` or after. Gives false if there is no memory to start the piece. */
  requestNext(lane: Lane, piece: number, reason: RequestReason, from?: number): boolean {
    const partial =
      this.ledger.partials.get(piece) ?? this.pieces.start(piece, other => this.#isObtainable(other), this.now)
    const block = partial?.nextUnrequested(from)
    if (partial && block) this.request(lane, partial, block, reason)
    return block !== undefined
  }

  request(lane: Lane, partial: PartialPiece, block: Block, reason: RequestReason): void {
    this.ledger.request(lane.peer, partial, block, reason, this.now)
    this.leaves.follow(lane.peer, partial, block, this.now)
    this.lanes.book(lane, this.now)
    this.requested++
  }

  #isObtainable({ index }: PartialPiece): boolean {
    return this.lanes.all.some(({ peer }) => peer.serves(index) && peer.overdue(this.now) < REQUEST_TIMEOUT_MS)
  }
}
