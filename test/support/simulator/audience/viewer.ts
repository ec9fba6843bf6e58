import assert from 'node:assert/strict'
import { Bitfield } from '../../../../src/common/bitfield.js'
import type { Viewing } from '../../../../src/common/viewing.js'
import { BLOCK_LENGTH, type Layout } from '../../../../src/metainfo/layout.js'
import type { Decision } from '../../../../src/scheduler/ledger.js'
import { Scheduler } from '../../../../src/scheduler/scheduler.js'
import type { UploadRank } from '../../../../src/swarm/types.js'
import { UploadPeak } from '../../../../src/swarm/upload/upload-peak.js'
import { lowestRank, UploadTurns } from '../../../../src/swarm/upload/upload-turns.js'
import type { Clock } from './clock.js'
import { type Block, type End, Host, type Line, type Message } from './host.js'

/** `greedy` is the same scheduler, told of no other viewer. It stands for other programs. */
export type Conduct = 'playhead' | 'greedy'

/** The real scheduler on a host. It stands in for the engine and the swarm. */
export class Viewer extends Host {
  readonly scheduler: Scheduler
  readonly conduct: Conduct
  /** In blocks. */
  downloaded = 0
  /** The least time between two rounds of planning. */
  restMs = 0
  onPiece = (): void => {}
  readonly #byId = new Map<number, End>()
  #viewing: Viewing | undefined
  #wakeAt = Infinity
  #restUntil = 0
  #plannedAt = -Infinity
  protected readonly peak = new UploadPeak(this.meter)
  readonly #turns = new UploadTurns()

  constructor(clock: Clock, layout: Layout, line: Line, conduct: Conduct, random: () => number) {
    super(clock, layout, line)
    this.conduct = conduct
    this.isPlayhead = conduct === 'playhead'
    this.scheduler = new Scheduler(layout, new Bitfield(layout.pieceCount), random)
    for (let piece = 0; piece < layout.pieceCount; piece++) this.scheduler.setPriority(piece, 4)
  }

  get have(): Bitfield {
    return this.scheduler.pieces.have
  }

  planBy(earliest: number): void {
    const time = Math.max(earliest, this.#plannedAt + this.restMs)
    if (time >= this.#wakeAt) return
    this.#wakeAt = time
    this.clock.at(time, () => this.#wakeAt === time && this.isPresent && this.#plan())
  }

  protected override opened(end: End): void {
    super.opened(end)
    this.#byId.set(end.id, end)
    end.pump = () => this.#pump(end)
    this.scheduler.addPeer(end.id)
    if (this.conduct === 'greedy') this.scheduler.setPeerViewing(end.id, undefined, this.clock.now)
    this.scheduler.describePeer(end.id, 500, end.roundTrip + 2)
    this.send(end, { type: 'interest', value: true })
    if (this.#viewing) this.send(end, { type: 'viewing', viewing: this.#viewing })
  }

  protected override closed(end: End): void {
    super.closed(end)
    this.#byId.delete(end.id)
    this.scheduler.removePeer(end.id)
    this.#turns.remove(end, this.clock.now)
    this.planBy(this.clock.now)
  }

  protected requested(end: End, block: Block): void {
    assert(this.have.has(block.piece), 'a request for a piece that the peer lacks')
    end.requests.push(block)
    this.#pump(end)
  }

  #pump(end: End): void {
    const { now } = this.clock
    const [block] = end.requests
    if (!block || !end.isOpen) return this.#turns.pass(end, now)
    const rankOf: UploadRank = (piece, offset) => this.scheduler.uploadRank(end.id, piece, offset)
    const holdTime = end.isFavoured ? this.#turns.holdTime(end, lowestRank(end.requests, rankOf), now) : 0
    if (holdTime > 0) {
      if (end.heldUntil <= now) this.clock.at((end.heldUntil = now + holdTime), () => this.#pump(end))
      return
    }
    this.meter.add(BLOCK_LENGTH, now)
    end.sent += BLOCK_LENGTH
    this.#turns.sent(end, BLOCK_LENGTH, now)
    end.requests.shift()
    this.send(end, { ...block, type: 'block' })
    this.#pump(end)
  }

  protected override receive(end: End, message: Message): void {
    super.receive(end, message)
    const {
      scheduler,
      clock: { now }
    } = this
    switch (message.type) {
      case 'block':
        return this.#receiveBlock(end, message)
      case 'received':
        return this.#turns.confirmed(end, end.sent - message.bytes, now)
      case 'have':
        scheduler.setPeerPiece(end.id, message.piece, true)
        return this.have.has(message.piece) ? undefined : this.planBy(Math.max(now, this.#restUntil))
      case 'viewing':
        if (this.conduct !== 'greedy') scheduler.setPeerViewing(end.id, message.viewing, now)
        return this.planBy(Math.max(now, this.#restUntil))
      case 'donthave':
        scheduler.setPeerPiece(end.id, message.piece, false)
        break
      case 'bitfield':
        scheduler.setPeerPieces(end.id, message.pieces)
        break
      case 'choke':
        scheduler.setPeerChoking(end.id, message.value)
        break
      case 'reject':
        scheduler.blockRejected(end.id, message.piece, message.offset, now)
        break
      default:
        return
    }
    this.planBy(now)
  }

  #receiveBlock(end: End, { piece, offset }: Block): void {
    const {
      scheduler,
      clock: { now }
    } = this
    this.downloaded++
    end.received += BLOCK_LENGTH
    if (this.#viewing) this.send(end, { type: 'received', bytes: end.received })
    const receipt = scheduler.blockReceived(end.id, piece, offset, now)
    this.planBy(receipt === 'complete' || scheduler.isRunningDry(end.id) ? now : Math.max(now, this.#restUntil))
    if (receipt !== 'complete') return
    scheduler.pieceVerified(piece, now)
    for (const each of this.ends) this.send(each, { type: 'have', piece })
    this.onPiece()
  }

  #plan(): void {
    const { decisions, wakeAt, restUntil } = this.scheduler.plan(this.clock.now)
    this.#plannedAt = this.clock.now
    this.#wakeAt = Infinity
    this.#restUntil = restUntil
    this.planBy(wakeAt)
    for (const decision of decisions) this.#carryOut(decision)
  }

  #carryOut(decision: Decision): void {
    if (decision.action === 'viewing' && this.conduct !== 'greedy') {
      const { viewing } = decision
      this.#viewing = viewing
      for (const end of this.ends) this.send(end, { type: 'viewing', viewing })
    }
    const end = 'peer' in decision && this.#byId.get(decision.peer)
    if (!end) return
    if (decision.action === 'favour') {
      end.isFavoured = decision.favoured
      if (!end.isFavoured) this.#turns.remove(end, this.clock.now)
      this.fillSlots()
    }
    if (decision.action === 'interest') this.send(end, { type: 'interest', value: decision.interested })
    if (decision.action === 'request' || decision.action === 'cancel') {
      this.send(end, { type: decision.action, piece: decision.piece, offset: decision.offset })
    }
  }
}
