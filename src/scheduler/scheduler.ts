import { Bitfield } from '../common/bitfield.js'
import type { Order } from '../common/settings.js'
import type { Viewing } from '../common/viewing.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
import { Audience } from './audience.js'
import { requestBackground } from './background-pass.js'
import { cancelBackground, cancelForSeek, cancelUnanswered, cancelUnwanted, dropOvertaken } from './cancelling.js'
import type { Deadline } from './deadline-list.js'
import { requestByDeadline } from './deadline-pass.js'
import { Demand, PRESSING_MS } from './demand.js'
import { DepthProbe } from './depth-probe.js'
import { forecast, isStrained, type Outlook } from './forecast.js'
import { Interest } from './interest.js'
import { LeafHashes } from './leaf-hashes.js'
import { Ledger, type Decision } from './ledger.js'
import { PeerState, type PeerId } from './peer-state.js'
import { PieceStates, type PieceStatus } from './piece-states.js'
import type { ReadWindow } from './read-window.js'
import { Round, type Allowance, type SchedulerState } from './round.js'
import { Paroles } from './smart-ban.js'
import { SwarmRate } from './swarm-rate.js'

const UNLIMITED: Allowance = { total: Infinity, background: Infinity }
/** How often predictions are checked against the clock: after a start or seek, while a piece is pressing, and otherwise. */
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
  /** In the future while a viewer waits for the first frame after a start or a seek. */
  yieldUplinkUntil: number
}

/** `complete` means that the piece has all its blocks: follow it with `pieceVerified` or `pieceFailed`. */
export type Receipt = 'unneeded' | 'kept' | 'complete'

/**
 * Decides which block to ask of which peer. It does no I/O and owns no timer: tell it what has happened,
 * then call `plan` and carry out the decisions. Times are milliseconds on any steady clock.
 */
export class Scheduler implements SchedulerState {
  readonly audience: Audience
  readonly demand: Demand
  readonly ledger: Ledger
  readonly leaves: LeafHashes
  readonly pieces: PieceStates
  readonly paroles: Paroles
  readonly peers = new Map<PeerId, PeerState>()
  readonly #swarmRate = new SwarmRate()
  readonly #layout: Layout
  readonly #depthProbe = new DepthProbe()
  readonly #interest = new Interest()
  #demandChanged = false
  #reviewAt = 0
  #nextDeadline = Infinity

  constructor(layout: Layout, held: Bitfield, random: () => number) {
    const have = new Bitfield(held.size, held.bytes)
    this.#layout = layout
    this.ledger = new Ledger(layout)
    this.leaves = new LeafHashes(layout, this.ledger, this.peers)
    this.demand = new Demand(have, this.leaves)
    this.paroles = new Paroles(this.ledger)
    this.pieces = new PieceStates(layout, have, this.demand, this.ledger, random)
    this.audience = new Audience(this, layout, random)
  }

  plan(now: number, allowance = UNLIMITED): Plan {
    const peers = [...this.peers.values()]
    const available = peers.filter(peer => peer.isAvailable(now))
    const reviewing = now >= this.#reviewAt || this.#demandChanged
    if (this.#demandChanged) {
      cancelForSeek(this, peers, now)
      cancelUnwanted(this, now)
      this.#demandChanged = false
    }
    const opening = this.demand.anyWindowIsOpening(now)
    if (reviewing) this.#review(peers, opening, now)
    this.audience.review(peers, now)
    this.paroles.assignPeers(available, now)

    const skipped = available.filter(peer => peer.unneededUntil > now)
    const round = new Round(this, available, allowance, now)
    const hedging = reviewing && available.length > 1
    const mayFill = requestByDeadline(round, hedging, opening)
    if (mayFill) requestBackground(round, hedging)
    this.audience.declare(now)
    const redeclareAt = this.#interest.declare(this, peers, this.#nextDeadline < now + PRESSING_MS, now)

    const busy = peers.some(peer => peer.queue.length > 0)
    this.#swarmRate.setBusy(busy, now)
    const wakeAt = Math.min(
      busy || !mayFill || this.audience.isPresent ? this.#reviewAt : Infinity,
      redeclareAt,
      this.demand.nextChange(now),
      ...skipped.map(peer => peer.unneededUntil),
      ...peers.map(peer => nextRoom(peer, now))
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

  // Events: what is wanted

  setOrder(order: Order): void {
    this.pieces.picker.order = order
    this.#changeDemand()
  }

  setBackground(background: boolean): void {
    this.pieces.setBackground(background)
    this.#changeDemand()
  }

  setPriority(piece: number, priority: number): void {
    this.pieces.setPriority(piece, priority)
    this.#changeDemand()
  }

  /** A deadline ends by itself when its piece is verified. False if it is there already, or needless. */
  addDeadline(deadline: Deadline): boolean {
    if (this.pieces.have.has(deadline.piece) || this.demand.deadlines.on(deadline.piece).includes(deadline))
      return false
    this.demand.deadlines.add(deadline)
    this.pieces.refresh(deadline.piece)
    this.#changeDemand()
    return true
  }

  removeDeadline(deadline: Deadline): void {
    if (this.pieces.have.has(deadline.piece)) return
    this.demand.deadlines.delete(deadline)
    this.pieces.refresh(deadline.piece)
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

  // Events: what other torrents do to the line

  /** Another torrent's viewer waits. The cancels come out of the next plan. */
  giveWay(now: number): void {
    cancelBackground(this, this.peers.values(), now)
  }

  /** Other torrents are meant to have part of the line, so a rate that sinks is no reason for longer queues. */
  keepQueuesShort(): void {
    for (const { link } of this.peers.values()) link.assumeLeastRoundTrip()
  }

  /** The peers' rates were measured on a line that was shared, and it no longer is. */
  resetRateEstimates(): void {
    for (const { link } of this.peers.values()) link.resetRate()
  }

  // Events: what peers do

  addPeer(id: PeerId, speaksV2 = false): void {
    const peer = new PeerState(id, this.#layout.pieceCount)
    if (speaksV2) peer.hashes.answered()
    this.peers.set(id, peer)
    for (const { link } of this.peers.values()) link.assumeOneOf(this.peers.size)
  }

  removePeer(id: PeerId): void {
    const peer = this.#peer(id)
    this.ledger.settleAll(peer, () => true)
    this.pieces.availability.remove(peer.pieces)
    this.peers.delete(id)
  }

  /** What the wire knows of a peer. Both may improve after the handshake. */
  describePeer(id: PeerId, maxRequests: number, roundTrip: number | undefined): void {
    const peer = this.#peer(id)
    peer.maxRequests = maxRequests
    if (roundTrip !== undefined) peer.link.recordRoundTrip(roundTrip)
  }

  setPeerPieces(id: PeerId, pieces: Bitfield): void {
    const peer = this.#peer(id)
    this.ledger.settleAll(peer, piece => !pieces.has(piece))
    this.pieces.availability.remove(peer.pieces)
    this.pieces.availability.add(pieces)
    peer.pieces = pieces
    peer.isSeed = pieces.isFull
    peer.offers = pieces.countNotIn(this.pieces.have)
    peer.unneededUntil = 0
  }

  setPeerPiece(id: PeerId, piece: number, has: boolean): void {
    const peer = this.#peer(id)
    if (!this.pieces.availability.set(peer.pieces, piece, has)) return
    const isHeld = this.pieces.have.has(piece)
    if (has && !peer.isSeed) peer.viewer.gained(piece, peer.pieces, !isHeld || this.audience.isPresent)
    if (isHeld) return
    peer.offers += has ? 1 : -1
    if (has) this.pieces.picker.peerGained(peer.pieces, piece)
    else this.ledger.settleAll(peer, other => other === piece)
  }

  setPeerViewing(id: PeerId, viewing: Viewing | undefined, now: number): void {
    this.#peer(id).viewer.told(viewing, now)
  }

  setPeerChoking(id: PeerId, choking: boolean): void {
    const peer = this.#peer(id)
    peer.setChoking(choking)
    if (choking) this.ledger.settleAll(peer, piece => !peer.serves(piece))
  }

  /** The pieces that a peer serves even while it chokes us. Call it again when its pieces have changed. */
  setPeerAllowedFast(id: PeerId, pieces: Iterable<number>): void {
    const peer = this.#peer(id)
    peer.allowedFast = [...pieces].filter(piece => peer.pieces.has(piece) && !this.pieces.have.has(piece))
  }

  blockRejected(id: PeerId, piece: number, offset: number, now: number): void {
    const peer = this.#peer(id)
    const request = peer.find(piece, offset / BLOCK_LENGTH)
    if (!request) return
    if (request.forgetAt === undefined) peer.recordRefusal(now)
    this.ledger.settle(request)
  }

  /** How much longer than its peer's quickest a block has taken, but for a queue that we chose. Ask before `blockReceived`. */
  delayOf(id: PeerId, piece: number, offset: number, now: number): number | undefined {
    const peer = this.#peer(id)
    const request = peer.find(piece, offset / BLOCK_LENGTH)
    if (!request || !peer.link.measured) return undefined
    // The queue at a peer rises and falls, so only half of its depth is sure to be there.
    return now - request.sentAt - peer.link.quickest - request.depth / 2
  }

  blockReceived(id: PeerId, piece: number, offset: number, now: number): Receipt {
    const peer = this.#peer(id)
    const index = offset / BLOCK_LENGTH
    const request = peer.find(piece, index)
    peer.recordBlock(request, now)
    if (request) {
      dropOvertaken(this, request, now)
      this.ledger.settle(request)
    }

    const partial = this.ledger.partials.get(piece)
    const block = partial?.blocks[index]
    if (!partial || !block || block.sender !== undefined || !this.paroles.allows(piece, id)) return 'unneeded'
    this.ledger.cancelAll(block, 'received', now)
    partial.receive(block, id)
    this.paroles.blockReplaced(partial, block)
    this.ledger.recount(partial)
    this.#swarmRate.record(this.#layout.blockSize(piece, index), now)
    return partial.isComplete ? 'complete' : 'kept'
  }

  /** The leaf hashes from `block` on have come, and are right. False if their piece is no longer being built. */
  hashesReceived(id: PeerId, piece: number, block: number): boolean {
    return this.leaves.received(this.#peer(id), piece, block)
  }

  hashesRejected(id: PeerId, piece: number, block: number, now: number): void {
    this.leaves.rejected(this.#peer(id), piece, block, now)
  }

  /** A block matches its leaf hash. It counts again if it had been dropped with a failed piece or a banned peer. */
  blockProven(id: PeerId, piece: number, index: number, now: number): void {
    const partial = this.ledger.partials.get(piece)
    const block = partial?.blocks[index]
    if (!partial || !block) return
    block.isProven = true
    if (block.sender !== undefined) return
    this.ledger.cancelAll(block, 'received', now)
    partial.receive(block, id)
    this.ledger.recount(partial)
  }

  /** A block does not match its leaf hash. */
  blockFailed(piece: number, index: number): void {
    const partial = this.ledger.partials.get(piece)
    const block = partial?.blocks[index]
    if (!partial || !block) return
    if (block.sender !== undefined) partial.discard(block)
    this.paroles.blockReplaced(partial, block)
    this.ledger.recount(partial)
  }

  /** Whether a peer's queue is so short, or so near its `reqq`, that it should be asked again without a rest. */
  isRunningDry(id: PeerId): boolean {
    const { liveRequests, maxRequests, link } = this.#peer(id)
    if (liveRequests === 0 && link.blockTime < link.lead) return true
    return liveRequests < maxRequests / 2 && maxRequests * link.blockTime < 2 * link.lead
  }

  /** Throws away what a peer that sent bad data has added to unfinished pieces. */
  peerBanned(id: PeerId): void {
    this.paroles.purge(id)
  }

  // Events: what becomes of pieces

  /** False if it was held already. */
  pieceVerified(piece: number, now: number): boolean {
    if (!this.pieces.have.add(piece)) return false
    for (const deadline of this.demand.deadlines.on(piece)) this.demand.deadlines.delete(deadline)
    const partial = this.ledger.partials.get(piece)
    if (partial) this.ledger.end(partial, now)
    this.pieces.refresh(piece)
    for (const peer of this.peers.values()) {
      if (peer.pieces.has(piece)) peer.offers--
      if (peer.allowedFast.includes(piece)) this.setPeerAllowedFast(peer.id, peer.allowedFast)
    }
    return true
  }

  pieceFailed(piece: number): void {
    this.paroles.start(piece)
  }

  /** A block of a failed piece has come again, and differs from what this peer had sent for it. */
  blockContradicted(id: PeerId, piece: number): void {
    this.paroles.narrow(piece, id)
  }

  /** A held piece is gone from the store. False if it was not held. */
  pieceLost(piece: number): boolean {
    if (!this.pieces.have.delete(piece)) return false
    for (const window of this.demand.windows) window.pieceLost(piece)
    this.pieces.refresh(piece)
    for (const peer of this.peers.values()) if (peer.pieces.has(piece)) peer.offers++
    return true
  }

  // Questions, which change nothing

  get wantsData(): boolean {
    return this.pieces.wantsAny || this.demand.anyWindowLacksPieces()
  }

  /** Whether some wanted piece is held by no connected peer. */
  get wantsUnavailable(): boolean {
    const { availability, have } = this.pieces
    for (let piece = 0; piece < have.size; piece++) {
      if (availability.of(piece) === 0 && !have.has(piece) && this.pieces.wants(piece)) return true
    }
    return false
  }

  /** Bytes a second, once that has been measured. */
  get swarmRate(): number | undefined {
    return this.#swarmRate.value
  }

  get openRequests(): number {
    let count = 0
    for (const peer of this.peers.values()) count += peer.liveRequests
    return count
  }

  /** Of those that callers have set. */
  get earliestDeadline(): Deadline | undefined {
    return this.demand.deadlines.sorted[0]
  }

  /** Whether any peer would serve a piece just now. */
  isObtainable(piece: number): boolean {
    for (const peer of this.peers.values()) if (peer.serves(piece)) return true
    return false
  }

  /** Where a favoured peer's request stands among our uploads. The lowest goes first. */
  uploadRank(id: PeerId, piece: number, offset: number): number {
    return this.audience.uploadRank(this.#peer(id), piece, offset)
  }

  hasAllBlocks(piece: number): boolean {
    return this.ledger.partials.get(piece)?.isComplete ?? false
  }

  pieceStatus(piece: number): PieceStatus {
    return this.pieces.statusOf(piece)
  }

  peerStatus(id: PeerId): { choking: boolean; progress: number; roundTrip: number; queue: number } {
    const { choking, pieces, link, liveRequests: queue } = this.#peer(id)
    return { choking, progress: pieces.count / Math.max(1, pieces.size), roundTrip: Math.round(link.roundTrip), queue }
  }

  awaitedBy(piece: number): number {
    return this.demand.awaitedBy(piece)
  }

  forecast(window: ReadWindow, rate: number | undefined): Outlook | undefined {
    return forecast(this.pieces, this.#layout, window, rate)
  }

  isStrained(window: ReadWindow, rate: number | undefined): boolean {
    return isStrained(this.pieces, this.#layout, window, rate)
  }

  #peer(id: PeerId): PeerState {
    const peer = this.peers.get(id)
    if (!peer) throw new RangeError(`Peer ${id} is not in the scheduler.`)
    return peer
  }

  #changeDemand(): void {
    if (this.#demandChanged) return
    this.#demandChanged = true
    for (const peer of this.peers.values()) peer.unneededUntil = 0
  }

  #review(peers: readonly PeerState[], opening: boolean, now: number): void {
    for (const peer of peers) {
      cancelUnanswered(this, peer, now)
      peer.predict(now)
    }
    this.#setDepths(peers, opening, now)
    const [next] = this.demand.due(now)
    this.#nextDeadline = next?.deadline ?? Infinity
    const isPressing = this.#nextDeadline < now + 2 * PRESSING_MS
    this.#reviewAt = now + (opening ? REVIEW_MS.opening : isPressing ? REVIEW_MS.pressing : REVIEW_MS.calm)
  }

  #setDepths(peers: readonly PeerState[], opening: boolean, now: number): void {
    const seekBlocks = (this.demand.newest?.openingBytes ?? Infinity) / BLOCK_LENGTH
    const links = peers.filter(peer => !peer.choking && peer.offers > 0).map(({ link }) => link)
    this.#depthProbe.review(links, seekBlocks, now)
    const seekTime = seekBlocks / links.reduce((rate, link) => rate + 1 / link.blockTime, 0)
    for (const link of links) link.fitDepth(seekTime, opening)
  }
}

/** When a peer that cannot be asked now can be, by the clock alone. */
function nextRoom(peer: PeerState, now: number): number {
  if (!peer.hasOffers) return Infinity
  const at = Math.max(peer.restsUntil, peer.roomAt(now))
  return at > now ? at : Infinity
}
