import { Alarm } from '../../common/timers.js'
import type { Bitfield } from '../../common/bitfield.js'
import { PlayheadError } from '../../common/errors.js'
import { RateMeter } from '../../common/rate-meter.js'
import type { Viewing } from '../../common/viewing.js'
import { type BlockRange, blocksOf, type Layout } from '../../metainfo/layout.js'
import type { PieceVerifier } from '../../metainfo/piece-verifier.js'
import type { Decision, PeerId, Scheduler } from '../../scheduler/index.js'
import type { HashAnswer, Peer, Swarm } from '../../swarm/types.js'
import type { TorrentEmitter } from '../events.js'
import type { BandwidthShare } from '../bandwidth/priority.js'
import type { PeerStats } from '../stats.js'
import { Assembler } from './assembler.js'

const NO_REQUESTS = { total: 0, background: 0 }

export interface DownloaderHost {
  readonly events: TorrentEmitter
  readonly share: BandwidthShare
  readonly congestion: Swarm['congestion']
  /** False while the store cannot take more. */
  mayRequest(): boolean
  readonly allocate: (length: number) => Buffer
  verified(piece: number, data: Buffer): void
  /** More blocks of a piece that is not yet whole can be read. */
  proven(piece: number): void
  fail(error: Error): void
  planned(): void
}

interface Connection {
  readonly id: PeerId
  readonly peer: Peer
  readonly meter: RateMeter
}

/** Runs the scheduler against real peers and a real clock: their messages go in, and verified pieces come out. */
export class Downloader {
  readonly meter = new RateMeter()
  wasted = 0
  readonly #scheduler: Scheduler
  readonly #host: DownloaderHost
  readonly #layout: Layout
  readonly #verifier: PieceVerifier
  readonly #assembler: Assembler<Connection>
  readonly #byPeer = new Map<Peer, Connection>()
  readonly #byId = new Map<PeerId, Connection>()
  readonly #bannedAddresses = new Set<string>()
  readonly #alarm = new Alarm(() => this.#plan())
  #nextId = 0
  #restUntil = 0
  #viewing: Viewing | undefined

  constructor(scheduler: Scheduler, layout: Layout, verifier: PieceVerifier, host: DownloaderHost) {
    this.#scheduler = scheduler
    this.#layout = layout
    this.#verifier = verifier
    this.#assembler = new Assembler(layout, verifier, host.allocate, ({ peer }) => peer.address)
    this.#host = host
  }

  /** Call after any change to what is wanted. */
  replan(): void {
    this.#alarm.soon()
  }

  /** For a change that comes with every block. */
  replanAfterRest(): void {
    this.#alarm.by(this.#restUntil)
  }

  /** As many of these bytes of a half-built piece as are proven without a gap. They must be copied at once. */
  provenBytes(piece: number, offset: number, length: number): Buffer | undefined {
    return this.#assembler.provenBytes(piece, offset, length)
  }

  /** The store has found a piece by itself. */
  pieceFound(piece: number): void {
    this.#assembler.discard(piece)
  }

  stop(): void {
    this.#alarm.stop()
  }

  peerJoined(peer: Peer): void {
    const connection = { id: this.#nextId++, peer, meter: new RateMeter() }
    this.#byPeer.set(peer, connection)
    this.#byId.set(connection.id, connection)
    this.#scheduler.addPeer(connection.id, peer.speaksV2)
    if (this.#viewing) peer.setViewing?.(this.#viewing)
    this.#host.events.emit('peerConnect', { address: peer.address, transport: peer.transport })
  }

  peerLeft(peer: Peer): void {
    const connection = this.#heardFrom(peer)
    if (!connection) return
    this.#byPeer.delete(peer)
    this.#byId.delete(connection.id)
    this.#scheduler.removePeer(connection.id)
    this.#host.events.emit('peerDisconnect', { address: peer.address, transport: peer.transport })
  }

  peerPieces(peer: Peer, pieces: Bitfield): void {
    const connection = this.#heardFrom(peer)
    if (!connection) return
    this.#scheduler.setPeerPieces(connection.id, pieces)
    this.#noteAllowedFast(connection)
  }

  peerHas(peer: Peer, piece: number, has: boolean): void {
    const connection = this.#byPeer.get(peer)
    if (!connection) return
    this.#alarm.by(this.#restUntil)
    this.#scheduler.setPeerPiece(connection.id, piece, has)
    if (peer.allowedFast?.has(piece)) this.#noteAllowedFast(connection)
  }

  peerViewing(peer: Peer, viewing: Viewing | undefined): void {
    const connection = this.#byPeer.get(peer)
    if (!connection) return
    this.#alarm.by(this.#restUntil)
    this.#scheduler.setPeerViewing(connection.id, viewing, performance.now())
  }

  peerChoking(peer: Peer, choking: boolean): void {
    const connection = this.#heardFrom(peer)
    if (!connection) return
    this.#noteAllowedFast(connection)
    this.#scheduler.setPeerChoking(connection.id, choking)
  }

  rejected(peer: Peer, piece: number, offset: number): void {
    const connection = this.#heardFrom(peer)
    if (!connection) return
    this.#noteAllowedFast(connection)
    this.#scheduler.blockRejected(connection.id, piece, offset, performance.now())
  }

  block(peer: Peer, piece: number, offset: number, data: Uint8Array): void {
    const connection = this.#byPeer.get(peer)
    if (!connection) return
    const now = performance.now()
    connection.meter.add(data.length, now)
    this.meter.add(data.length, now)
    const delay = this.#scheduler.delayOf(connection.id, piece, offset, now)
    if (delay !== undefined) this.#host.congestion.recordDelay(delay, now)
    const receipt = this.#scheduler.blockReceived(connection.id, piece, offset, now)
    if (receipt === 'complete' || now >= this.#restUntil || this.#scheduler.isRunningDry(connection.id))
      this.#heardFrom(peer)
    else this.#alarm.by(this.#restUntil)
    if (receipt === 'unneeded') {
      this.wasted += data.length
      return
    }
    const contradicted = this.#assembler.write(piece, offset, data, connection)
    if (this.#layout.hasV2) this.#prove(piece, blocksOf(offset, data.length))
    else if (receipt === 'complete') this.#check(piece)
    if (contradicted && receipt === 'kept') this.#scheduler.blockContradicted(contradicted.id, piece)
  }

  peerStats(now: number): PeerStats[] {
    return [...this.#byId.values()].map(({ id, peer, meter }) => {
      const { choking, progress, roundTrip, queue } = this.#scheduler.peerStatus(id)
      return {
        address: peer.address,
        client: peer.client,
        transport: peer.transport,
        encrypted: peer.encrypted,
        choking,
        progress,
        downloadRate: meter.rate(now),
        uploadRate: peer.uploadRate,
        downloaded: meter.total,
        uploaded: peer.uploaded,
        roundTrip,
        queue
      }
    })
  }

  /** Any message may change the plan, and may have told the wire more about the peer. */
  #heardFrom(peer: Peer): Connection | undefined {
    const connection = this.#byPeer.get(peer)
    if (connection) this.#scheduler.describePeer(connection.id, peer.maxRequests, peer.roundTrip)
    this.#alarm.soon()
    return connection
  }

  #noteAllowedFast({ id, peer }: Connection): void {
    if (peer.allowedFast) this.#scheduler.setPeerAllowedFast(id, peer.allowedFast)
  }

  #hashesAnswered(connection: Connection, piece: number, block: number, answer: HashAnswer): void {
    if (!this.#heardFrom(connection.peer)) return
    if (answer === 'false') this.#ban(connection, piece, 'false hashes')
    else if (answer === 'rejected') this.#scheduler.hashesRejected(connection.id, piece, block, performance.now())
    else if (this.#scheduler.hashesReceived(connection.id, piece, block)) {
      this.#prove(piece, this.#assembler.addLeaves(piece, block, answer))
    }
  }

  #prove(piece: number, blocks: BlockRange): void {
    const proofs = this.#assembler.prove(piece, blocks)
    const badSenders = new Set<Connection>()
    for (const { block, sender, isRight } of proofs) {
      if (isRight) {
        this.#scheduler.blockProven(sender.id, piece, block, performance.now())
      } else {
        this.#scheduler.blockFailed(piece, block)
        this.wasted += this.#layout.blockSize(piece, block)
        badSenders.add(sender)
        this.replan()
      }
    }
    for (const sender of badSenders) this.#ban(sender, piece)
    if (this.#scheduler.hasAllBlocks(piece)) this.#check(piece)
    if (proofs.some(({ isRight }) => isRight)) this.#host.proven(piece)
  }

  #check(piece: number): void {
    const { data, badSenders, isInconsistent } = this.#assembler.verify(piece)
    if (data) {
      this.#host.verified(piece, data)
    } else if (isInconsistent) {
      const message = `The torrent's own hashes disagree about piece ${piece}, so no data can be right; use another torrent.`
      this.#host.fail(new PlayheadError('INVALID_TORRENT', message))
    } else {
      this.wasted += this.#layout.pieceSize(piece)
      this.#scheduler.pieceFailed(piece)
      this.#host.events.emit(
        'warning',
        new PlayheadError('BAD_PIECE', `Piece ${piece} failed its hash check and is being fetched again.`)
      )
    }
    for (const sender of badSenders) this.#ban(sender, piece)
  }

  #ban({ id, peer }: Connection, piece: number, what = 'bad data'): void {
    if (peer.dropBadFile?.(piece)) return
    this.peerLeft(peer)
    this.#scheduler.peerBanned(id)
    if (this.#bannedAddresses.has(peer.address)) return
    this.#bannedAddresses.add(peer.address)
    peer.ban(`it sent ${what} for piece ${piece}`)
    this.#host.events.emit(
      'warning',
      new PlayheadError('PEER_BANNED', `Banned ${peer.address}, which sent ${what} for piece ${piece}.`)
    )
  }

  #plan(): void {
    const { share, events } = this.#host
    const now = performance.now()
    const mayRequest = this.#host.mayRequest()
    const plan = this.#scheduler.plan(now, mayRequest ? share.allowance(now) : NO_REQUESTS)
    this.#host.congestion.yieldUntil(plan.yieldUplinkUntil)
    this.#restUntil = plan.restUntil
    share.spend(plan.requested)
    for (const decision of plan.decisions) this.#carryOut(decision)
    if (events.listenerCount('debug') > 0) for (const decision of plan.decisions) this.#trace(decision)
    this.#alarm.by(Math.min(plan.wakeAt, plan.limited && mayRequest ? share.retryAt(now) : Infinity))
    this.#host.planned()
  }

  #carryOut(decision: Decision): void {
    if (decision.action === 'discard') {
      this.wasted += this.#assembler.discard(decision.piece)
      return
    }
    if (decision.action === 'viewing') {
      this.#viewing = decision.viewing
      for (const peer of this.#byPeer.keys()) peer.setViewing?.(decision.viewing)
      return
    }
    const connection = this.#byId.get(decision.peer)
    if (!connection) return
    if (decision.action === 'interest') connection.peer.setInterested(decision.interested)
    else if (decision.action === 'favour') this.#favour(connection, decision.favoured)
    else if (decision.action === 'hashes') this.#requestLeaves(connection, decision)
    else connection.peer[decision.action](decision.piece, decision.offset, decision.length)
  }

  #favour({ id, peer }: Connection, favoured: boolean): void {
    const rankOf = (piece: number, offset: number): number =>
      this.#byId.has(id) ? this.#scheduler.uploadRank(id, piece, offset) : Infinity
    peer.favour?.(favoured ? rankOf : undefined)
  }

  #requestLeaves(connection: Connection, { piece, block, count }: Decision & { action: 'hashes' }): void {
    const request = this.#verifier.trees?.leafRequest(piece, block, count)
    if (request)
      connection.peer.requestHashes?.(request, answer => this.#hashesAnswered(connection, piece, block, answer))
  }

  #trace(decision: Decision): void {
    if (decision.action !== 'request' && decision.action !== 'cancel') return
    const { action, piece, offset, reason } = decision
    const peer = this.#byId.get(decision.peer)?.peer.address
    if (peer !== undefined) this.#host.events.emit('debug', { action, piece, offset, peer, reason })
  }
}
