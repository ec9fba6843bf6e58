import { RateMeter } from '../../common/rate-meter.js'
import { clamp, MiB } from '../../common/units.js'
import { BLOCK_LENGTH } from '../../metainfo/layout.js'
import { METADATA_PIECE_LENGTH } from '../metadata/limits.js'
import type { Content, UploadRank } from '../types.js'
import type { Extensions } from '../wire/extensions.js'
import { ID } from '../wire/messages.js'
import type { BlockRequest, RequestLedger } from '../wire/request-ledger.js'
import type { RemotePieces } from '../wire/remote-pieces.js'
import type { Wire } from '../wire/wire.js'
import { allowedFastSet } from './allowed-fast.js'
import type { SuperSeeder, Taker } from './super-seeder.js'
import type { UploadPacer } from './throttle.js'
import { UploadQueue, type UploadTarget } from './upload-queue.js'
import { lowestRank, type Receiver, type UploadTurns } from './upload-turns.js'

const MAX_UNSENT_METADATA = 2 * MiB
const ALLOWED_FAST_PIECES = 5
/** For each of our open requests, this much may be on its way to the peer. */
const UNCONFIRMED_PER_REQUEST = 4 * BLOCK_LENGTH
/** Beyond that it still gets a block this often, or two peers could wait for each other. */
const MAX_HOLD_MS = 250
const ASSUMED_ROUND_TRIP_MS = 100

export interface UploaderParts {
  infoHash: string
  wire: Wire
  ourRequests: RequestLedger
  extensions: Extensions
  throttle: UploadPacer
  theirPieces: RemotePieces
  /** Whether the peer has said that it is watching. */
  isViewing: () => boolean
  roundTrip: () => number | undefined
  /** These three are the whole torrent's. */
  uploaded: RateMeter
  turns: UploadTurns
  superSeeder: () => SuperSeeder | undefined
}

/** The giving half of a connection: blocks and metadata. Until there is content, it refuses everything. */
export class Uploader implements UploadTarget, Taker, Receiver {
  readonly meter = new RateMeter()
  servedAt = 0
  readonly #parts: UploaderParts
  /** Set while it is one of an audience. */
  #rankOf: UploadRank | undefined
  #content: Content | undefined
  /** Pieces that the peer may ask for while choked, and how many more bytes of each. */
  readonly #allowedFast = new Map<number, number>()
  /** Bytes of blocks that are known to have reached the peer. */
  #confirmed = 0
  #queue: UploadQueue | undefined

  constructor(parts: UploaderParts) {
    this.#parts = parts
  }

  get isFavoured(): boolean {
    return this.#rankOf !== undefined
  }

  get pieces(): RemotePieces {
    return this.#parts.theirPieces
  }

  get roundTrip(): number {
    return this.#parts.roundTrip() ?? ASSUMED_ROUND_TRIP_MS
  }

  get confirms(): boolean {
    return this.#parts.extensions.supports('ph_received')
  }

  get canBeRefused(): boolean {
    const { wire, extensions, isViewing } = this.#parts
    return !isViewing() && (wire.hasFast || extensions.supports('lt_donthave'))
  }

  setContent(content: Content): void {
    this.#content = content
    this.#queue = new UploadQueue(content, this.#parts.throttle, this)
  }

  favour(rankOf: UploadRank | undefined): void {
    this.#rankOf = rankOf
    if (!rankOf) this.#parts.turns.remove(this, performance.now())
  }

  setChoked(choked: boolean): void {
    this.#parts.wire.setChoking(choked)
    if (this.#parts.throttle.limit === 0) this.#allowedFast.clear()
    if (choked) this.#queue?.refuseAllBut(piece => this.#allowedFast.has(piece))
  }

  /** Lets a newcomer that got no slot fetch a few pieces, so that it has something to trade. */
  offerAllowedFast(piecesItHas: number): void {
    const { wire, throttle, infoHash } = this.#parts
    const isWaiting = wire.amChoking && piecesItHas < ALLOWED_FAST_PIECES
    if (!this.#content || !wire.hasFast || !isWaiting || throttle.limit === 0) return
    const { layout, have } = this.#content
    const { host } = wire.channel.link.remote
    for (const piece of allowedFastSet(host, infoHash, layout.pieceCount, ALLOWED_FAST_PIECES)) {
      if (!have.has(piece) || this.#allowedFast.has(piece)) continue
      // Twice its size leaves room for requests that are cancelled and made again.
      this.#allowedFast.set(piece, 2 * layout.pieceSize(piece))
      wire.send(ID.allowedFast, [piece])
    }
  }

  close(): void {
    this.#queue?.refuseAllBut(() => false)
    this.#parts.turns.remove(this, performance.now())
    this.#parts.superSeeder()?.remove(this)
  }

  requested(request: BlockRequest): void {
    if (this.#queue && this.#admits(request)) this.#queue.add(request)
    else this.refuse(request)
  }

  gained(piece: number): void {
    this.#parts.superSeeder()?.gained(this, piece, performance.now())
  }

  hide(piece: number, instead: number | undefined): void {
    this.#parts.extensions.sendLostPiece(piece)
    this.#queue?.refuseAllBut(other => other !== piece)
    if (instead !== undefined && this.#parts.wire.hasFast) this.#parts.wire.send(ID.suggest, [instead])
  }

  show(piece: number): void {
    const { extensions, wire } = this.#parts
    if (extensions.supports('lt_donthave') && this.#content?.have.has(piece)) wire.send(ID.have, [piece])
  }

  cancelled(piece: number, offset: number): void {
    this.#queue?.cancel(piece, offset)
  }

  pump(): void {
    this.#queue?.pump()
  }

  metadataRequested(piece: number): void {
    const { extensions, wire } = this.#parts
    const info = this.#content?.metainfo.infoBytes
    const start = piece * METADATA_PIECE_LENGTH
    if (info && start < info.length && wire.channel.unsentBytes <= MAX_UNSENT_METADATA) {
      this.servedAt = performance.now()
      extensions.sendMetadata(piece, info.subarray(start, start + METADATA_PIECE_LENGTH), info.length)
    } else extensions.refuseMetadata(piece)
  }

  isBlocked(): boolean {
    return this.#parts.wire.channel.isBlocked
  }

  /** The peer has the first `uploaded` bytes of our blocks: it says so, or has answered a request that followed them. */
  confirm(uploaded: number): void {
    this.#confirmed = clamp(uploaded, this.#confirmed, this.meter.total)
    if (this.isFavoured) this.#parts.turns.confirmed(this, this.meter.total - this.#confirmed, performance.now())
  }

  holdTime(requests: Iterable<BlockRequest>): number {
    if (this.#rankOf) return this.#parts.turns.holdTime(this, lowestRank(requests, this.#rankOf), performance.now())
    // A socket takes seconds' worth of blocks without a sign, and our next request would wait behind them all.
    const open = this.#parts.ourRequests.openCount
    if (open === 0 || this.meter.total - this.#confirmed < open * UNCONFIRMED_PER_REQUEST) return 0
    return this.servedAt + MAX_HOLD_MS - performance.now()
  }

  idle(): void {
    if (this.isFavoured) this.#parts.turns.pass(this, performance.now())
  }

  rate(): number {
    return this.meter.rate(performance.now())
  }

  send({ piece, offset }: BlockRequest, data: Buffer): void {
    this.servedAt = performance.now()
    this.meter.add(data.length, this.servedAt)
    this.#parts.uploaded.add(data.length, this.servedAt)
    this.#parts.turns.sent(this, data.length, this.servedAt)
    this.#parts.superSeeder()?.sent(this, piece, this.servedAt)
    this.#parts.wire.send(ID.piece, [piece, offset], data)
  }

  afterSent(callback: () => void): void {
    this.#parts.wire.channel.afterSent(callback)
  }

  refuse({ piece, offset, length }: BlockRequest): void {
    const { wire } = this.#parts
    if (wire.hasFast) wire.send(ID.reject, [piece, offset, length])
  }

  #admits(request: BlockRequest): boolean {
    if (this.#parts.wire.amChoking) return this.#spendAllowedFast(request)
    return this.#parts.superSeeder()?.admits(this, request.piece, performance.now()) ?? true
  }

  #spendAllowedFast({ piece, length }: BlockRequest): boolean {
    const left = this.#allowedFast.get(piece) ?? -1
    if (left < length || this.#parts.throttle.limit === 0) return false
    this.#allowedFast.set(piece, left - length)
    return true
  }
}
