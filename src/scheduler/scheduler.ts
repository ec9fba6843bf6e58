import { Bitfield } from '../common/bitfield.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
import { requestBackground } from './background-pass.js'
import type { Claim } from './deadline-list.js'
import { PRESSING_MS, requestByDeadline } from './deadline-pass.js'
import { Demand } from './demand.js'
import { DepthProbe } from './depth-probe.js'
import { declareInterest } from './interest.js'
import { Ledger, type Decision } from './ledger.js'
import type { Order } from './picker.js'
import type { ReadWindow } from './read-window.js'
import { Round, type Allowance, type Books } from './round.js'
import { Source, type PeerId } from './source.js'
import { Stock } from './stock.js'
import { SwarmRate } from './swarm-rate.js'
import { appointWitnesses, cancelForSeek, cancelUnanswered, cancelUnwanted, dropOvertaken } from './upkeep.js'

const UNLIMITED: Allowance = { total: Infinity, background: Infinity }
/** How often predictions are checked against the clock: before the picture, while a piece is pressing, and otherwise. */
const REVIEW_MS = { opening: 15, pressing: 60, calm: 250 }
/** A round for each block would cost more processor time than all else. After a rest, requests also share packets. */
const REST_MS = { opening: 4, otherwise: 20 }

export interface Plan {
  decisions: Decision[]
  /** When to plan again if nothing happens before. Infinity if there is nothing to wait for. */
  wakeAt: number
  /** A block from a peer that still has requests is no reason to plan before this time. */
  restUntil: number
  requested: number
  /** Whether a larger allowance would have been used. */
  limited: boolean
  /** In the future while a viewer waits for the picture after a start or a seek. */
  yieldUplinkUntil: number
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
  readonly #depthProbe = new DepthProbe()
  #demandChanged = false
  #reviewAt = 0
  #nextDeadline = Infinity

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
    const opening = this.demand.anyWindowIsOpening(now)
    if (reviewing) this.#review(sources, opening, now)
    appointWitnesses(this, available, now)

    const skipped = available.filter(source => source.unneededUntil > now)
    const round = new Round(this, available, allowance, now)
    const hedging = reviewing && available.length > 1
    const mayFill = requestByDeadline(round, hedging, opening)
    if (mayFill) requestBackground(round, hedging)
    const redeclareAt = declareInterest(this, sources, this.#nextDeadline < now + PRESSING_MS, now)

    const busy = sources.some(source => source.queue.length > 0)
    this.swarmRate.setBusy(busy, now)
    const wakeAt = Math.min(
      busy || !mayFill ? this.#reviewAt : Infinity,
      redeclareAt,
      this.demand.nextChange(now),
      ...skipped.map(source => source.unneededUntil),
      ...sources.map(source => nextRoom(source, now))
    )
    const restUntil = now + (opening ? REST_MS.opening : REST_MS.otherwise)
    const { requested, limited } = round
    return {
      decisions: this.ledger.takeDecisions(),
      wakeAt: Math.max(wakeAt, restUntil),
      restUntil,
      requested,
      limited,
      yieldUplinkUntil: opening ? now + REVIEW_MS.calm : -Infinity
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
    this.ledger.settleAll(source, () => true)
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
    this.ledger.settleAll(source, piece => !pieces.has(piece))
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
    else this.ledger.settleAll(source, other => other === piece)
  }

  setPeerChoking(id: PeerId, choking: boolean): void {
    const source = this.#source(id)
    source.setChoking(choking)
    if (choking) this.ledger.settleAll(source, piece => !source.serves(piece))
  }

  /** The pieces that a peer serves even while it chokes us. Call it again when its pieces have changed. */
  setPeerAllowedFast(id: PeerId, pieces: Iterable<number>): void {
    const source = this.#source(id)
    source.allowedFast = [...pieces].filter(piece => source.pieces.has(piece) && !this.stock.have.has(piece))
  }

  blockRejected(id: PeerId, piece: number, offset: number, now: number): void {
    const source = this.#source(id)
    const request = source.find(piece, offset / BLOCK_LENGTH)
    if (!request) return
    if (request.forgetAt === undefined) source.recordRefusal(now)
    this.ledger.settle(request)
  }

  /** How much longer than its peer's quickest a block has taken, but for a queue that we chose. Ask before `blockReceived`. */
  delayOf(id: PeerId, piece: number, offset: number, now: number): number | undefined {
    const source = this.#source(id)
    const request = source.find(piece, offset / BLOCK_LENGTH)
    if (!request || !source.link.measured) return undefined
    // The queue at a peer rises and falls, so only half of its depth is sure to be there.
    return now - request.sentAt - source.link.quickest - request.depth / 2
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

  /** Whether a peer's queue is so short, or so near its `reqq`, that it should be asked again without a rest. */
  isRunningDry(id: PeerId): boolean {
    const { liveRequests, maxRequests, link } = this.#source(id)
    if (liveRequests === 0 && link.blockTime < link.lead) return true
    return liveRequests < maxRequests / 2 && maxRequests * link.blockTime < 2 * link.lead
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
    for (const source of this.sources.values()) {
      if (source.pieces.has(piece)) source.offers--
      if (source.allowedFast.includes(piece)) this.setPeerAllowedFast(source.id, source.allowedFast)
    }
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

  #review(sources: readonly Source[], opening: boolean, now: number): void {
    for (const source of sources) {
      cancelUnanswered(this, source, now)
      source.predict(now)
    }
    const seekBytes = [...this.demand.windows].findLast(window => !window.lingering)?.openingBytes ?? Infinity
    this.#depthProbe.review(
      sources.filter(source => !source.choking).map(({ link }) => link),
      seekBytes / BLOCK_LENGTH,
      now
    )
    const [next] = this.demand.due(now)
    this.#nextDeadline = next?.deadline ?? Infinity
    const isPressing = this.#nextDeadline < now + 2 * PRESSING_MS
    this.#reviewAt = now + (opening ? REVIEW_MS.opening : isPressing ? REVIEW_MS.pressing : REVIEW_MS.calm)
  }
}

/** When a source that cannot be asked now can be, by the clock alone. */
function nextRoom(source: Source, now: number): number {
  if (!source.hasOffers) return Infinity
  const at = Math.max(source.restsUntil, source.roomAt(now))
  return at > now ? at : Infinity
}
