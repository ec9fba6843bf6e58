import { Bitfield } from '../common/bitfield.js'
import { HashSource } from './hash-source.js'
import { LinkModel } from './link-model.js'
import { RemoteViewer } from './remote-viewer.js'

export type PeerId = number

export interface Request {
  readonly peer: PeerState
  readonly piece: number
  readonly block: number
  readonly sentAt: number
  /** Its link's `depth` when it was sent. */
  readonly depth: number
  /** When it should arrive, as of the last `predict`. */
  eta: number
  /** Set once it is cancelled. It stays in the queue until then, since the peer may have sent it already. */
  forgetAt: number | undefined
}

/** A peer that has been silent for this long is not going to answer. */
export const REQUEST_TIMEOUT_MS = 20_000

/** A block is overdue once it has taken this much longer than usual. */
const OVERDUE = { factor: 1.3, plusMs: 20 }
/** A peer that is late by some time is expected to need this much more of it. */
const LATENESS_FACTOR = 2
const BLOCKS_FOR_A_RATE = 4
const FIRST_REST_MS = 100
const MAX_REST_MS = 5000

/** One peer: the pieces that it has, our requests to it, and when it will answer them. */
export class PeerState {
  readonly id: PeerId
  readonly link = new LinkModel()
  readonly hashes = new HashSource()
  readonly viewer = new RemoteViewer()
  /** In the order sent, which is the order in which peers answer. */
  readonly queue: Request[] = []
  pieces: Bitfield
  /** How many of its pieces we lack. */
  offers = 0
  /** It has had every piece, though it may hide some (BEP 16). */
  isSeed = false
  /** It is served as one of an audience. */
  isFavoured = false
  choking = true
  /** Missing pieces that it has, and serves even while it chokes us (BEP 6). */
  allowedFast: readonly number[] = []
  interested = true
  /** When it was last told of our interest. */
  declaredAt: number | undefined
  maxRequests = 1
  /** The most blocks a millisecond that it has sent, or 0. Unlike its rate, it leaves out the time given to others. */
  bestRate = 0
  /** It had room and nothing suited it, so there is no point in looking again before this time. */
  unneededUntil = 0
  /** It has rejected a request, and is not asked again before this time. */
  restsUntil = 0
  #cancelled = 0
  #answeredAt = -Infinity
  /** When it last delivered, kept so that cancelling its requests does not reset its lateness. */
  #silentSince: number | undefined
  #nextRest = FIRST_REST_MS

  constructor(id: PeerId, pieceCount: number) {
    this.id = id
    this.pieces = new Bitfield(pieceCount)
  }

  get liveRequests(): number {
    return this.queue.length - this.#cancelled
  }

  get isViewer(): boolean {
    return this.viewer.viewing !== undefined && !this.isSeed
  }

  /** Whether it would serve any piece that we lack. */
  get hasOffers(): boolean {
    return this.choking ? this.allowedFast.length > 0 : this.offers > 0
  }

  isAvailable(now: number): boolean {
    return this.hasOffers && now >= this.restsUntil
  }

  serves(piece: number): boolean {
    return this.pieces.has(piece) && (!this.choking || this.allowedFast.includes(piece))
  }

  /** How much longer than usual its next block is taking. */
  overdue(now: number): number {
    const allowed = OVERDUE.factor * this.link.usualWait + OVERDUE.plusMs
    return Math.max(0, now - (this.#silentSince ?? this.#headStart()) - allowed)
  }

  blockTime(now: number): number {
    return this.link.blockTimeAfter(this.overdue(now))
  }

  /** When a block that was asked for now would arrive. */
  nextDelivery(now: number): number {
    const reached = now + this.link.roundTrip + LATENESS_FACTOR * this.overdue(now)
    return Math.max(reached, this.#drainsAt(now)) + this.blockTime(now)
  }

  /** When it should next be asked, to keep its link full with as few requests as possible. */
  roomAt(now: number): number {
    if (this.queue.length >= this.maxRequests) return Infinity
    if (this.liveRequests === 0) return now
    const lead = this.link.lead + this.link.depth
    if (this.overdue(now) > lead) return Infinity
    return this.#drainsAt(now) - this.#cancelled * this.link.blockTime - lead
  }

  hasRoom(now: number): boolean {
    return this.roomAt(now) <= now
  }

  /** Brings every request's `eta` up to date. */
  predict(now: number): void {
    const blockTime = this.blockTime(now)
    let previous = this.#headDelivery(now) - blockTime
    for (const request of this.queue) {
      previous = Math.max(previous + blockTime, request.sentAt + this.link.roundTrip)
      request.eta = previous
    }
  }

  enqueue(piece: number, block: number, now: number): Request {
    const eta = this.nextDelivery(now)
    const request = { peer: this, piece, block, sentAt: now, depth: this.link.depth, eta, forgetAt: undefined }
    this.queue.push(request)
    return request
  }

  markCancelled(request: Request, now: number): void {
    if (this.overdue(now) > 0) this.#silentSince ??= this.#headStart()
    request.forgetAt = Math.max(now, request.eta) + this.link.lead
    this.#cancelled++
  }

  find(piece: number, block: number): Request | undefined {
    return this.queue.find(request => request.piece === piece && request.block === block)
  }

  remove(request: Request): void {
    const index = this.queue.indexOf(request)
    if (index === 0) this.queue.shift()
    else this.queue.splice(index, 1)
    if (request.forgetAt !== undefined) this.#cancelled--
  }

  /** Peers without the fast extension never confirm a cancel. */
  forgetCancelled(now: number): void {
    if (this.#cancelled === 0) return
    for (const request of this.queue.filter(({ forgetAt = Infinity }) => forgetAt <= now)) this.remove(request)
  }

  recordBlock(request: Request | undefined, now: number): void {
    if (request) this.link.recordBlock(request.sentAt, this.#answeredAt, now)
    if (this.link.tally.blocks >= BLOCKS_FOR_A_RATE) this.bestRate = Math.max(this.bestRate, 1 / this.link.blockTime)
    this.#answeredAt = now
    this.#silentSince = undefined
    this.#nextRest = FIRST_REST_MS
  }

  /** A peer that refuses without choking would otherwise be asked again at once, for ever. */
  recordRefusal(now: number): void {
    if (now < this.restsUntil) return
    this.restsUntil = now + this.#nextRest
    this.#nextRest = Math.min(MAX_REST_MS, 2 * this.#nextRest)
  }

  setChoking(choking: boolean): void {
    this.choking = choking
    this.#silentSince = undefined
  }

  /** When the link turned to the block at the head of the queue. */
  #headStart(): number {
    const head = this.queue[0]
    return head ? Math.max(this.#answeredAt, head.sentAt + this.link.roundTrip) : Infinity
  }

  #headDelivery(now: number): number {
    return Math.max(now + LATENESS_FACTOR * this.overdue(now), this.#headStart() + this.link.blockTime)
  }

  #drainsAt(now: number): number {
    const last = this.queue.at(-1)
    if (!last) return now
    const blockTime = this.blockTime(now)
    return Math.max(
      this.#headDelivery(now) + (this.queue.length - 1) * blockTime,
      last.sentAt + this.link.roundTrip + blockTime
    )
  }
}
