import { Alarm } from '../../common/alarm.js'
import type { Bitfield } from '../../common/bitfield.js'
import { PlayheadError } from '../../common/errors.js'
import { RateMeter } from '../../common/rate-meter.js'
import type { Layout } from '../../metainfo/layout.js'
import type { Decision, PeerId, Scheduler } from '../../scheduler/index.js'
import type { Peer, Swarm } from '../../swarm/types.js'
import type { TorrentEmitter } from '../events.js'
import type { LineShare } from '../line/line.js'
import type { PeerStats } from '../stats.js'
import { Assembler } from './assembler.js'

const NO_REQUESTS = { total: 0, background: 0 }

export interface DownloaderHost {
  readonly events: TorrentEmitter
  readonly share: LineShare
  readonly congestion: Swarm['congestion']
  /** False while the store cannot take more. */
  mayRequest(): boolean
  readonly allocate: (length: number) => Buffer
  verified(piece: number, data: Buffer): void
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
  readonly #assembler: Assembler<Connection>
  readonly #byPeer = new Map<Peer, Connection>()
  readonly #byId = new Map<PeerId, Connection>()
  readonly #bannedAddresses = new Set<string>()
  readonly #alarm = new Alarm(() => this.#plan())
  #nextId = 0
  #restUntil = 0

  constructor(scheduler: Scheduler, layout: Layout, pieceHashes: Uint8Array, host: DownloaderHost) {
    this.#scheduler = scheduler
    this.#layout = layout
    this.#assembler = new Assembler(layout, pieceHashes, host.allocate, ({ peer }) => peer.address)
    this.#host = host
  }

  /** Call after any change to what is wanted. */
  replan(): void {
    this.#alarm.soon()
  }

  stop(): void {
    this.#alarm.stop()
  }

  peerJoined(peer: Peer): void {
    const connection = { id: this.#nextId++, peer, meter: new RateMeter() }
    this.#byPeer.set(peer, connection)
    this.#byId.set(connection.id, connection)
    this.#scheduler.addPeer(connection.id)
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
    if (receipt === 'complete') this.#check(piece)
    else if (contradicted) this.#scheduler.blockContradicted(contradicted.id, piece)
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

  #check(piece: number): void {
    const { data, badSenders } = this.#assembler.verify(piece)
    if (data) {
      this.#host.verified(piece, data)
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

  #ban({ id, peer }: Connection, piece: number): void {
    if (peer.dropBadFile?.(piece)) return
    this.peerLeft(peer)
    this.#scheduler.peerBanned(id)
    if (this.#bannedAddresses.has(peer.address)) return
    this.#bannedAddresses.add(peer.address)
    peer.ban(`it sent bad data for piece ${piece}`)
    this.#host.events.emit(
      'warning',
      new PlayheadError('PEER_BANNED', `Banned ${peer.address}, which sent bad data for piece ${piece}.`)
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
    const peer = this.#byId.get(decision.peer)?.peer
    if (decision.action === 'interest') peer?.setInterested(decision.interested)
    else peer?.[decision.action](decision.piece, decision.offset, decision.length)
  }

  #trace(decision: Decision): void {
    if (decision.action !== 'request' && decision.action !== 'cancel') return
    const { action, piece, offset, reason } = decision
    const peer = this.#byId.get(decision.peer)?.peer.address
    if (peer !== undefined) this.#host.events.emit('debug', { action, piece, offset, peer, reason })
  }
}
