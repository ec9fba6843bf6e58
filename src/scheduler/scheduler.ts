import { Bitfield } from '../common/bitfield.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
import { requestBackground } from './background-pass.js'
import type { Claim } from './deadline-list.js'
import { PRESSING_MS, requestByDeadline } from './deadline-pass.js'
import { Demand } from './demand.js'
import { Ledger, type Decision } from './ledger.js'
import type { Order } from './picker.js'
import type { ReadWindow } from './read-window.js'
import { Round, type Allowance, type Books } from './round.js'
import { Source, type PeerId } from './source.js'
import { Stock } from './stock.js'
import { SwarmRate } from './swarm-rate.js'
import { appointWitnesses, cancelForSeek, cancelUnanswered, cancelUnwanted, dropOvertaken } from './upkeep.js'

const UNLIMITED: Allowance = { total: Infinity, background: Infinity }
/** How often predictions are checked against the clock while a piece is pressing, and otherwise. */
const PRESSING_REVIEW_MS = 15
const CALM_REVIEW_MS = 250
const SHORTEST_SLEEP_MS = 4

export interface Plan {
  decisions: Decision[]
  /** When to plan again if nothing happens before. Infinity if there is nothing to wait for. */
  wakeAt: number
  requested: number
  /** Whether a larger allowance would have been used. */
  limited: boolean
}

/** `complete` means that the piece has all its blocks: follow it with `pieceVerified` or `pieceFailed`. */
export type Receipt = 'unneeded' | 'kept' | 'complete'

/**
 * Decides which block to ask of which peer. It does no I/O and owns no timer: tell it what has happened,
 * then call `plan` and carry out the decisions. Times are milliseconds on any steady clock.
 */
export class Scheduler implements Books {
  readonly demand: Demand
  readonly ledger: Ledger
  readonly stock: Stock
  readonly sources = new Map<PeerId, Source>()
  readonly swarmRate = new SwarmRate()
  readonly #layout: Layout
  #demandChanged = false
  #reviewAt = 0

  constructor(layout: Layout, held: Bitfield, random: () => number) {
    const have = new Bitfield(held.size, held.bytes)
    this.#layout = layout
    this.demand = new Demand(have)
    this.ledger = new Ledger(layout)
    this.stock = new Stock(layout, have, this.demand, this.ledger, random)
  }

  get isHungry(): boolean {
    return this.stock.wantsAny || this.demand.anyWindowLacksPieces()
  }

  plan(now: number, allowance = UNLIMITED): Plan {
    const sources = [...this.sources.values()]
    const available = sources.filter(source => source.isAvailable(now))
    const reviewing = now >= this.#reviewAt || this.#demandChanged
    if (this.#demandChanged) {
      cancelForSeek(this, sources, now)
      cancelUnwanted(this, now)
      this.#demandChanged = false
    }
    if (reviewing) this.#review(sources, now)
    appointWitnesses(this, available, now)

    const skipped = available.filter(source => source.unneededUntil > now)
    const round = new Round(this, available, allowance, now)
    const hedging = reviewing && available.length > 1
    requestByDeadline(round, hedging)
    requestBackground(round, hedging)
    this.#declareInterest(sources)

    const busy = sources.some(source => source.queue.length > 0)
    this.swarmRate.setBusy(busy, now)
    const wakeAt = Math.min(
      busy ? this.#reviewAt : Infinity,
      this.demand.nextChange(now),
      ...skipped.map(source => source.unneededUntil),
      ...sources.map(source => nextRoom(source, now))
    )
    const { requested, limited } = round
    return {
      decisions: this.ledger.takeDecisions(),
      wakeAt: Math.max(wakeAt, now + SHORTEST_SLEEP_MS),
      requested,
      limited
    }
  }

  // What is wanted

  setOrder(order: Order): void {
    this.stock.picker.order = order
    this.#changeDemand()
  }

  setBackground(background: boolean): void {
    this.stock.setBackground(background)
    this.#changeDemand()
  }

  setPriority(piece: number, priority: number): void {
    this.stock.setPriority(piece, priority)
    this.#changeDemand()
  }

  /** A claim ends by itself when its piece is verified. */
  addClaim(claim: Claim): void {
    if (this.stock.have.has(claim.piece)) return
    this.demand.claims.add(claim)
    this.stock.refresh(claim.piece)
    this.#changeDemand()
  }

  removeClaim(claim: Claim): void {
    if (this.stock.have.has(claim.piece)) return
    this.demand.claims.delete(claim)
    this.stock.refresh(claim.piece)
    this.#changeDemand()
  }

  addWindow(window: ReadWindow): void {
    this.demand.windows.add(window)
    this.#changeDemand()
  }

  letLinger(window: ReadWindow): void {
    window.lingering = true
    window.measure()
    this.#changeDemand()
  }

  removeWindow(window: ReadWindow): void {
    this.demand.windows.delete(window)
    this.#changeDemand()
  }

  // What peers do

  addPeer(id: PeerId): void {
    this.sources.set(id, new Source(id, this.#layout.pieceCount))
    for (const { link } of this.sources.values()) link.assumeOneOf(this.sources.size)
  }

  removePeer(id: PeerId): void {
    const source = this.#source(id)
    this.ledger.settleAll(source)
    this.stock.availability.remove(source.pieces)
    this.sources.delete(id)
  }

  /** What the wire knows of a peer. Both may improve after the handshake. */
  describePeer(id: PeerId, maxRequests: number, roundTrip: number | undefined): void {
    const source = this.#source(id)
    source.maxRequests = maxRequests
    if (roundTrip !== undefined) source.link.recordRoundTrip(roundTrip)
  }

  setPeerPieces(id: PeerId, pieces: Bitfield): void {
    const source = this.#source(id)
    for (const request of source.queue.filter(({ piece }) => !pieces.has(piece))) this.ledger.settle(request)
    this.stock.availability.remove(source.pieces)
    this.stock.availability.add(pieces)
    source.pieces = pieces
    source.offers = pieces.countNotIn(this.stock.have)
    source.unneededUntil = 0
  }

  setPeerPiece(id: PeerId, piece: number, has: boolean): void {
    const source = this.#source(id)
    if (!this.stock.availability.set(source.pieces, piece, has) || this.stock.have.has(piece)) return
    source.offers += has ? 1 : -1
    if (has) this.stock.picker.peerGained(source.pieces, piece)
    else this.ledger.settleAll(source, piece)
  }

  setPeerChoking(id: PeerId, choking: boolean): void {
    const source = this.#source(id)
    source.setChoking(choking)
    if (choking) this.ledger.settleAll(source)
  }

  blockRejected(id: PeerId, piece: number, offset: number, now: number): void {
    const source = this.#source(id)
    const request = source.find(piece, offset / BLOCK_LENGTH)
    if (!request) return
    if (request.forgetAt === undefined) source.recordRefusal(now)
    this.ledger.settle(request)
  }

  blockReceived(id: PeerId, piece: number, offset: number, now: number): Receipt {
    const source = this.#source(id)
    const index = offset / BLOCK_LENGTH
    const bytes = this.#layout.blockSize(piece, index)
    const request = source.find(piece, index)
    source.recordBlock(request, bytes, now)
    if (request) {
      dropOvertaken(this, request, now)
      this.ledger.settle(request)
    }

    const partial = this.ledger.partials.get(piece)
    const block = partial?.blocks[index]
    if (!partial?.accepts(id) || !block || block.sender !== undefined) return 'unneeded'
    this.ledger.cancelAll(block, 'received', now)
    partial.receive(block, id)
    this.ledger.recount(partial)
    this.swarmRate.record(bytes, now)
    return partial.isComplete ? 'complete' : 'kept'
  }

  /** Throws away what a peer that sent bad data has added to unfinished pieces. */
  distrust(id: PeerId): void {
    for (const partial of this.ledger.partials.values()) {
      partial.purge(id)
      this.ledger.recount(partial)
    }
  }

  // What becomes of pieces

  pieceVerified(piece: number, now: number): void {
    if (!this.stock.have.add(piece)) return
    for (const claim of this.demand.claims.claimsOn(piece)) this.demand.claims.delete(claim)
    const partial = this.ledger.partials.get(piece)
    if (partial) this.ledger.end(partial, now)
    this.stock.refresh(piece)
    for (const source of this.sources.values()) if (source.pieces.has(piece)) source.offers--
  }

  pieceFailed(piece: number): void {
    const partial = this.ledger.partials.get(piece)
    if (!partial) return
    partial.startRetrial()
    this.ledger.recount(partial)
  }

  /** A block of a failed piece has come again, and differs from what this peer had sent for it. */
  blockContradicted(id: PeerId, piece: number): void {
    const partial = this.ledger.partials.get(piece)
    if (!partial) return
    partial.narrowRetrial(id)
    this.ledger.recount(partial)
  }

  /** A held piece is gone from the store. */
  pieceLost(piece: number): void {
    if (!this.stock.have.delete(piece)) return
    for (const window of this.demand.windows) window.pieceLost(piece)
    this.stock.refresh(piece)
    for (const source of this.sources.values()) if (source.pieces.has(piece)) source.offers++
  }

  #source(id: PeerId): Source {
    const source = this.sources.get(id)
    if (!source) throw new RangeError(`Peer ${id} is not in the scheduler.`)
    return source
  }

  #changeDemand(): void {
    if (this.#demandChanged) return
    this.#demandChanged = true
    for (const source of this.sources.values()) source.unneededUntil = 0
  }

  #review(sources: readonly Source[], now: number): void {
    for (const source of sources) {
      cancelUnanswered(this, source, now)
      source.predict(now)
    }
    const [next] = this.demand.due(now)
    this.#reviewAt = now + (next && next.deadline < now + 2 * PRESSING_MS ? PRESSING_REVIEW_MS : CALM_REVIEW_MS)
  }

  /** A reader with a full window stays interested, or its next seek would begin by waiting to be unchoked. */
  #declareInterest(sources: readonly Source[]): void {
    const mayWant = this.stock.wantsAny || this.demand.windows.size > 0
    for (const source of sources) {
      const interested = mayWant && source.offers > 0
      if (interested === source.interested) continue
      source.interested = interested
      this.ledger.decide({ action: 'interest', peer: source.id, interested })
    }
  }
}

/** When a source that cannot be asked now can be, by the clock alone. */
function nextRoom(source: Source, now: number): number {
  if (source.choking || source.offers === 0) return Infinity
  const at = Math.max(source.restsUntil, source.roomAt(now))
  return at > now ? at : Infinity
}
