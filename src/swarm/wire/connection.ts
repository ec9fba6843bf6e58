import { RateMeter } from '../../common/rate-meter.js'
import type { Viewing } from '../../common/viewing.js'
import { BLOCK_LENGTH } from '../../metainfo/layout.js'
import type { HashRequest } from '../../metainfo/merkle.js'
import { formatAddress } from '../../net/address.js'
import type { Dictionary } from '../dictionary.js'
import { clientOf } from '../identity.js'
import type { Link } from '../../net/link.js'
import { READ_REST_MS } from '../../net/tcp.js'
import type { Content, HashAnswer, Peer, SwarmListener, Transport, UploadRank } from '../types.js'
import type { SuperSeeder } from '../upload/super-seeder.js'
import type { UploadPacer } from '../upload/throttle.js'
import { MAX_QUEUED_REQUESTS } from '../upload/upload-queue.js'
import type { UploadTurns } from '../upload/upload-turns.js'
import { Uploader } from '../upload/uploader.js'
import type { Channel } from './channel.js'
import { Extensions } from './extensions.js'
import { Framer } from './framer.js'
import type { Handshake } from './handshake.js'
import { HashExchange } from './hash-exchange.js'
import { Haves } from './haves.js'
import { ID, KEEP_ALIVE, needsFastExtension, Violation } from './messages.js'
import { PeerExchange } from './peer-exchange.js'
import { RemotePieces } from './remote-pieces.js'
import { RequestLedger } from './request-ledger.js'
import { StuckWindow } from './stuck-window.js'
import { Wire } from './wire.js'

const DEFAULT_MAX_REQUESTS = 250
const MAX_REQUESTS = 2000
const MAX_ALLOWED_FAST = 64
const KEEP_ALIVE_MS = 60_000
const SILENCE_MS = 180_000
/** A peer that owes less than this much sending could run dry while its blocks lie unread. */
const MIN_OWED_MS = 4 * READ_REST_MS

/** What a connection needs from its swarm, and tells it. */
export interface ConnectionOwner {
  readonly listener: SwarmListener
  readonly throttle: UploadPacer
  readonly uploaded: RateMeter
  readonly turns: UploadTurns
  /** Once the torrent is complete. */
  readonly superSeeder: SuperSeeder | undefined
  /** The truncated v2 hash, once the torrent is known to have one. */
  readonly hashV2: string | undefined
  /** The port on which that peer can dial us. */
  portFor(connection: Connection): number | undefined
  usesPex(): boolean
  usesHolepunch(): boolean
  introduced(connection: Connection): void
  interestChanged(connection: Connection): void
  becameSeed(connection: Connection): void
  metadataAnswered(connection: Connection, piece: number, data: Buffer | undefined): void
  pex(connection: Connection, message: Dictionary): void
  holepunch(connection: Connection, message: Buffer): void
  dhtPort(connection: Connection, port: number): void
  ban(connection: Connection): void
  closed(connection: Connection, reason: string): void
}

/** One peer on one torrent, from the end of the handshake. The listener hears of it once there is content. */
export class Connection implements Peer {
  readonly address: string
  readonly peerId: string
  readonly link: Link
  readonly extensions: Extensions
  readonly pex = new PeerExchange(message => this.extensions.sendPex(message))
  readonly allowedFast = new Set<number>()
  roundTrip: number | undefined

  readonly #owner: ConnectionOwner
  readonly #handshake: Handshake
  readonly #channel: Channel
  readonly #wire: Wire
  readonly #framer = new Framer(message => this.#receiveMessage(message))
  readonly #pieces = new RemotePieces()
  readonly #ledger = new RequestLedger()
  readonly #downloaded = new RateMeter()
  readonly #uploader: Uploader
  readonly #hashes: HashExchange
  readonly #haves: Haves
  readonly #stuckWindow: StuckWindow
  #content: Content | undefined
  readonly #viewing: { ours?: Viewing | undefined; theirs?: Viewing | undefined } = {}
  #owesFollowUp: boolean
  #heardAt = performance.now()
  #blockAt = this.#heardAt
  #keptAliveAt = this.#heardAt

  constructor(handshake: Handshake, address: string, owner: ConnectionOwner) {
    this.address = address
    this.peerId = handshake.peerId
    this.link = handshake.channel.link
    this.roundTrip = handshake.roundTrip
    this.#owesFollowUp = !this.link.outgoing
    this.#owner = owner
    this.#handshake = handshake
    this.#channel = handshake.channel
    this.#wire = new Wire(handshake.channel, handshake.fast)
    this.#stuckWindow = new StuckWindow(this.peerId, this.link.transport)
    this.#hashes = new HashExchange(this.#wire)
    this.extensions = new Extensions(this.#wire, {
      introduced: () => {
        if (this.#viewing.ours) this.extensions.sendViewing(this.#viewing.ours)
        owner.introduced(this)
      },
      metadataRequested: piece => this.#uploader.metadataRequested(piece),
      metadataAnswered: (piece, data) => owner.metadataAnswered(this, piece, data),
      pex: message => owner.pex(this, message),
      holepunch: message => owner.holepunch(this, message),
      viewing: viewing => this.#receiveViewing(viewing),
      received: bytes => this.#uploader.confirm(bytes),
      lostPiece: piece => this.#receiveHave(piece, false)
    })
    this.#haves = new Haves(this.#wire, this.extensions, this.#pieces)
    const { throttle, uploaded, turns } = owner
    this.#uploader = new Uploader({
      infoHash: handshake.infoHash,
      wire: this.#wire,
      ourRequests: this.#ledger,
      extensions: this.extensions,
      theirPieces: this.#pieces,
      isViewing: () => this.#viewing.theirs !== undefined,
      roundTrip: () => this.roundTrip,
      throttle,
      uploaded,
      turns,
      superSeeder: () => owner.superSeeder
    })
  }

  get transport(): Transport {
    return this.link.transport
  }

  get client(): string {
    return this.extensions.client ?? clientOf(this.peerId)
  }

  get encrypted(): boolean {
    return this.#channel.encrypted
  }

  get hasFast(): boolean {
    return this.#wire.hasFast
  }

  get speaksV2(): boolean {
    return this.#handshake.infoHash === this.#owner.hashV2
  }

  /** Whether it has offered v2, on a connection that has stayed v1. */
  get couldSpeakV2(): boolean {
    return this.#handshake.upgrade && !this.speaksV2
  }

  get maxRequests(): number {
    return Math.max(1, Math.min(MAX_REQUESTS, this.extensions.maxRequests ?? DEFAULT_MAX_REQUESTS))
  }

  get uploaded(): number {
    return this.#uploader.meter.total
  }

  get uploadRate(): number {
    return this.#uploader.rate()
  }

  get downloaded(): number {
    return this.#downloaded.total
  }

  get downloadRate(): number {
    return this.#downloaded.rate(performance.now())
  }

  /** When it connected, or last gave or took anything. */
  get usedAt(): number {
    return Math.max(this.#blockAt, this.#uploader.servedAt)
  }

  /** Where it takes connections, if that is known. */
  get listenAddress(): string | undefined {
    const { transport, remote, outgoing } = this.link
    const port = outgoing ? remote.port : this.extensions.listenPort
    return transport === 'webrtc' || port === undefined ? undefined : formatAddress({ host: remote.host, port })
  }

  get isClosed(): boolean {
    return this.#channel.isClosed
  }

  get isSeed(): boolean {
    return this.#pieces.isFull
  }

  get isInterested(): boolean {
    return this.#wire.peerInterested
  }

  get isInteresting(): boolean {
    return this.#wire.amInterested
  }

  get isFavoured(): boolean {
    return this.#uploader.isFavoured
  }

  /** Sends the opening messages, all in one write, and starts reading. */
  start(content: Content | undefined, dhtPort: number | undefined): void {
    const wire = this.#wire
    const have = content?.have
    this.#haves.open(have, this.#handshake.eager)
    this.introduce(content)
    wire.setInterested(!have?.isFull)
    if (dhtPort !== undefined && this.#handshake.dht) wire.send(ID.port, [], Buffer.of(dhtPort >> 8, dhtPort & 0xff))
    if (content) this.#join(content)
    this.#channel.listen({
      data: bytes => this.#receive(bytes),
      drained: () => this.#uploader.pump(),
      closed: reason => this.#closed(reason)
    })
  }

  /** For a connection that started without content. */
  setContent(content: Content): void {
    if (this.isClosed) return
    this.introduce(content)
    for (const piece of content.have) this.#wire.send(ID.have, [piece])
    if (content.have.isFull) this.#wire.setInterested(false)
    this.#guarded(() => this.#join(content))
  }

  /** Call it again when what it says has changed. */
  introduce(content: Content | undefined): void {
    if (!this.#handshake.extended) return
    this.extensions.introduce({
      port: this.#owner.portFor(this),
      maxRequests: MAX_QUEUED_REQUESTS,
      metadataLength: content?.metainfo.infoBytes.length,
      pex: this.#owner.usesPex(),
      holepunch: this.#owner.usesHolepunch()
    })
  }

  request(piece: number, offset: number, length: number): void {
    if (this.#wire.peerChoking && !this.allowedFast.has(piece)) {
      queueMicrotask(() => {
        if (!this.isClosed) this.#owner.listener.rejected(this, piece, offset)
      })
    } else {
      this.#haves.flush()
      this.#ledger.add({ piece, offset, length, uploaded: this.uploaded })
      this.#wire.send(ID.request, [piece, offset, length])
    }
  }

  cancel(piece: number, offset: number, length: number): void {
    if (this.#ledger.withdraw(piece, offset)) this.#wire.send(ID.cancel, [piece, offset, length])
  }

  requestHashes(request: HashRequest, answered: (answer: HashAnswer) => void): void {
    this.#hashes.request(request, answered)
  }

  setInterested(interested: boolean): void {
    if (interested && this.#wire.amInterested) this.#wire.send(ID.interested)
    else this.#wire.setInterested(interested)
  }

  setViewing(viewing: Viewing | undefined): void {
    this.#viewing.ours = viewing
    this.extensions.sendViewing(viewing)
  }

  favour(rankOf: UploadRank | undefined): void {
    this.#uploader.favour(rankOf)
    this.#owner.interestChanged(this)
  }

  setChoked(choked: boolean): void {
    this.#uploader.setChoked(choked)
  }

  announcePiece(piece: number, held: boolean): void {
    if (!this.#content) return
    if (held) this.#haves.gained(piece, this.#content.have)
    else this.#haves.lost(piece, this.#content.have)
    // An audience uploads by how many hold a piece.
    if (this.isFavoured) this.#haves.flush()
  }

  sawRoundTrip(milliseconds: number): void {
    this.roundTrip = Math.min(milliseconds, this.roundTrip ?? Infinity)
  }

  keepAlive(now: number): void {
    this.#haves.flush()
    if (now - this.#heardAt > SILENCE_MS) this.disconnect('it fell silent')
    if (this.#content && this.#stuckWindow.isSuspected(now - this.#heardAt)) this.extensions.requestMetadata(0)
    if (now - this.#keptAliveAt < KEEP_ALIVE_MS) return
    this.#keptAliveAt = now
    this.#channel.send(KEEP_ALIVE)
  }

  disconnect(reason: string): void {
    this.#channel.close(reason)
  }

  ban(reason: string): void {
    this.#owner.ban(this)
    this.disconnect(reason)
  }

  #join(content: Content): void {
    this.#pieces.setCount(content.layout.pieceCount)
    this.#content = content
    this.#uploader.setContent(content)
    this.#owner.listener.peerJoined(this)
    if (this.#pieces.count > 0) this.#reportPieces()
    if (!this.#wire.peerChoking) this.#receiveChoking(false)
    if (this.#viewing.theirs) this.#receiveViewing(this.#viewing.theirs)
  }

  #receive(bytes: Buffer): void {
    this.#heardAt = performance.now()
    const { downloaded } = this
    this.#guarded(() => this.#framer.push(bytes))
    if (this.#viewing.ours && this.downloaded > downloaded) this.extensions.sendReceived(this.downloaded)
    if (bytes.length > 0 && this.#owesFollowUp) this.#followUp()
    this.#uploader.pump()
    if (bytes.length > 0 && bytes.length < BLOCK_LENGTH && this.#mayRest(this.#heardAt)) this.link.rest?.()
  }

  /** Blocks that trickle in are read many packets at a time, unless a viewer waits for the picture. */
  #mayRest(now: number): boolean {
    const owedMs = (1000 * this.#ledger.openCount * BLOCK_LENGTH) / this.#downloaded.rate(now)
    return !this.isFavoured && owedMs > MIN_OWED_MS && !this.#owner.throttle.congestion.isYielding(now)
  }

  /**
   * Our opening messages leave with our answer to a handshake. Transmission leaves such bytes unread until more come,
   * and webtorrent misses an `interested` among them. The peer's first bytes show that it is past the handshake.
   */
  #followUp(): void {
    this.#owesFollowUp = false
    if (this.#wire.amInterested && this.#wire.peerChoking) this.#wire.send(ID.interested)
    else this.#channel.send(KEEP_ALIVE)
  }

  #receiveMessage(message: Buffer): void {
    if (this.isClosed) return
    const id = message.readUInt8()
    const field = (index: number): number => message.readUInt32BE(1 + 4 * index)
    if (needsFastExtension(id) && !this.#wire.hasFast) throw new Violation('a message that it had not offered')
    switch (id) {
      case ID.choke:
      case ID.unchoke:
        return this.#receiveChoking(id === ID.choke)
      case ID.interested:
      case ID.notInterested:
        return this.#receiveInterest(id === ID.interested)
      case ID.have:
        return this.#receiveHave(field(0), true)
      case ID.bitfield:
        this.#pieces.setBitfield(message.subarray(1))
        return this.#reportPieces()
      case ID.haveAll:
        if (this.#pieces.setAll()) this.#reportPieces()
        return
      case ID.request:
        return this.#uploader.requested({ piece: field(0), offset: field(1), length: field(2) })
      case ID.cancel:
        return this.#uploader.cancelled(field(0), field(1))
      case ID.piece:
        return this.#receiveBlock(field(0), field(1), message.subarray(9))
      case ID.reject:
        return this.#receiveReject(field(0), field(1))
      case ID.allowedFast:
        return this.#receiveAllowedFast(field(0))
      case ID.port:
        return this.#owner.dhtPort(this, message.readUInt16BE(1))
      case ID.extended:
        return this.extensions.receive(message.readUInt8(1), message.subarray(2))
      case ID.hashRequest:
      case ID.hashes:
      case ID.hashReject:
        // In a v1 torrent these ids mean nothing.
        if (this.#owner.hashV2 !== undefined) this.#hashes.receive(id, message.subarray(1), this.#content)
    }
  }

  #guarded(action: () => void): void {
    try {
      action()
    } catch (error) {
      if (!(error instanceof Violation)) throw error
      this.disconnect(`it sent ${error.message}`)
    }
  }

  /** A peer with the fast extension will refuse each request too, but they can go to someone else already. */
  #receiveChoking(choking: boolean): void {
    this.#wire.peerChoking = choking
    if (!this.#content) return
    const voided = choking ? this.#ledger.withdrawAllBut(this.allowedFast) : []
    this.#owner.listener.peerChoking(this, choking)
    for (const { piece, offset } of voided) this.#owner.listener.rejected(this, piece, offset)
  }

  #receiveInterest(interested: boolean): void {
    this.#wire.peerInterested = interested
    this.#owner.interestChanged(this)
    if (interested) this.#uploader.offerAllowedFast(this.#pieces.count)
  }

  /** It may come before the metadata, and BEP 6 lets it name a piece that the peer lacks. */
  #receiveAllowedFast(piece: number): void {
    if (this.allowedFast.size >= MAX_ALLOWED_FAST) return
    this.allowedFast.add(piece)
    if (this.#content) this.#receiveChoking(this.#wire.peerChoking)
  }

  #receiveReject(piece: number, offset: number): void {
    if (!this.#ledger.withdraw(piece, offset)) return
    // libtorrent hangs up on a peer that keeps asking for an allowed-fast piece.
    if (this.#wire.peerChoking) this.allowedFast.delete(piece)
    this.#owner.listener.rejected(this, piece, offset)
  }

  #receiveHave(piece: number, has: boolean): void {
    if (!this.#pieces.set(piece, has)) return
    if (has) this.#uploader.gained(piece)
    else this.#haves.peerLost(piece)
    this.#owner.listener.peerHas(this, piece, has)
    if (this.isSeed) this.#owner.becameSeed(this)
  }

  #receiveViewing(viewing: Viewing | undefined): void {
    this.#viewing.theirs = viewing
    if (this.#content) this.#owner.listener.peerViewing?.(this, viewing)
  }

  #reportPieces(): void {
    const pieces = this.#pieces.copy()
    if (pieces) this.#owner.listener.peerPieces(this, pieces)
    if (this.isSeed) this.#owner.becameSeed(this)
  }

  #receiveBlock(piece: number, offset: number, data: Buffer): void {
    const request = this.#ledger.settle(piece, offset, data.length)
    if (!request) throw new Violation('a block that was not asked for')
    this.#uploader.confirm(request.uploaded)
    this.#blockAt = this.#heardAt
    this.#downloaded.add(data.length, this.#heardAt)
    this.#owner.listener.block(this, piece, offset, data)
  }

  #closed(reason: string): void {
    this.#uploader.close()
    this.#owner.closed(this, reason)
    if (this.#content) this.#owner.listener.peerLeft(this)
  }
}
