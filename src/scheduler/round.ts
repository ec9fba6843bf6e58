import type { Demand } from './demand.js'
import { Lanes, type Lane } from './lanes.js'
import type { Ledger, RequestReason } from './ledger.js'
import type { Block, PartialPiece } from './partial-piece.js'
import { REQUEST_TIMEOUT_MS, type Source } from './source.js'
import type { Stock } from './stock.js'

/** How many blocks a download limit allows just now. What is allowed to the background is part of the total. */
export interface Allowance {
  total: number
  background: number
}

export interface Books {
  readonly demand: Demand
  readonly ledger: Ledger
  readonly stock: Stock
}

/** What the passes of one round of planning share. */
export class Round implements Books {
  readonly demand: Demand
  readonly ledger: Ledger
  readonly stock: Stock
  readonly lanes: Lanes
  readonly now: number
  requested = 0
  /** Whether something was held back by the allowance. */
  limited = false
  readonly #allowance: Allowance

  constructor({ demand, ledger, stock }: Books, sources: readonly Source[], allowance: Allowance, now: number) {
    this.demand = demand
    this.ledger = ledger
    this.stock = stock
    this.lanes = new Lanes(sources, now)
    this.#allowance = allowance
    this.now = now
  }

  allows(kind: keyof Allowance): boolean {
    const allowed = this.requested < this.#allowance[kind]
    this.limited ||= !allowed
    return allowed
  }

  canFetch(source: Source, piece: number): boolean {
    const { partials, retrials } = this.ledger
    return source.serves(piece) && (retrials.size === 0 || (partials.get(piece)?.accepts(source.id) ?? true))
  }

  /** Asks for a piece's next block. Gives false if there is no memory to start the piece. */
  requestNext(lane: Lane, piece: number, reason: RequestReason): boolean {
    const partial =
      this.ledger.partials.get(piece) ?? this.stock.start(piece, other => this.#isObtainable(other), this.now)
    const block = partial?.nextUnrequested()
    if (partial && block) this.request(lane, partial, block, reason)
    return block !== undefined
  }

  request(lane: Lane, partial: PartialPiece, block: Block, reason: RequestReason): void {
    this.ledger.request(lane.source, partial, block, reason, this.now)
    this.lanes.book(lane, this.now)
    this.requested++
  }

  #isObtainable({ index }: PartialPiece): boolean {
    return this.lanes.all.some(({ source }) => source.serves(index) && source.overdue(this.now) < REQUEST_TIMEOUT_MS)
  }
}
