import assert from 'node:assert/strict'
import { Bitfield } from '../../../src/common/bitfield.js'
import type { Timeline } from '../../../src/common/timeline.js'
import { BLOCK_LENGTH, Layout } from '../../../src/metainfo/layout.js'
import type { Decision } from '../../../src/scheduler/ledger.js'
import type { ReadAhead } from '../../../src/common/settings.js'
import { ReadWindow } from '../../../src/scheduler/read-window.js'
import { Scheduler } from '../../../src/scheduler/scheduler.js'
import { seededRandom } from '../random.js'
import { isAway, type Block } from '../swarm/script.js'
import { SimulatedPeer, type Message, type SimulatedScript } from './peer.js'
import { Modem, type LineOptions } from './tcp.js'
import { Uplink, type UplinkOptions } from './uplink.js'

export interface SimulationOptions {
  length: number
  pieceLength: number
  peers: readonly SimulatedScript[]
  /** For every piece. */
  priority?: number
  downlink?: number
  /** Every peer sends by TCP, through this modem. */
  line?: LineOptions
  uplink?: UplinkOptions
  tickMs?: number
  seed?: number | string
}

export interface ReaderOptions {
  end?: number
  readAhead?: ReadAhead
  timeline?: Timeline
}

/** What the client has been told of a peer, kept apart from the scheduler so as to check its decisions. */
interface Knowledge {
  choking: boolean
  live: Set<string>
  /** When its bitfield will come, if it has not. */
  bitfieldAt: number
}

/**
 * A scheduler in a swarm, on a virtual clock. It stands in for the engine, and throws at any request to a peer that
 * chokes, lacks the piece or has a full queue. `now` is in milliseconds; scripts and durations are in seconds.
 */
export class Simulation {
  readonly layout: Layout
  readonly scheduler: Scheduler
  readonly peers: SimulatedPeer[]
  readonly uplink: Uplink | undefined
  readonly decisions: (Decision & { at: number })[] = []
  /** In the order verified. */
  readonly verified: number[] = []
  now = 0
  plans = 0

  readonly #options: SimulationOptions
  readonly #knowledge = new Map<SimulatedPeer, Knowledge>()
  /** Who sent each block of the unfinished pieces, and whether it was wrong. */
  readonly #received = new Map<number, { peer: SimulatedPeer; wrong: boolean }[]>()
  /** Those whose blocks will be seen to differ once the piece is right. */
  readonly #exposed = new Map<number, SimulatedPeer[]>()
  #wakeAt = 0
  #restUntil = 0

  constructor(options: SimulationOptions) {
    const { length, pieceLength, priority = 4, seed = 1 } = options
    this.#options = options
    this.layout = new Layout({ length, pieceLength, files: [] })
    this.scheduler = new Scheduler(this.layout, new Bitfield(this.layout.pieceCount), seededRandom(seed))
    for (let piece = 0; piece < this.layout.pieceCount; piece++) this.scheduler.setPriority(piece, priority)
    const modem = options.line && new Modem(options.line, seededRandom(`line/${seed}`))
    this.peers = options.peers.map((script, id) => new SimulatedPeer(id, script, modem))
    this.uplink = options.uplink && new Uplink(options.uplink)
  }

  get have(): Bitfield {
    return this.scheduler.pieces.have
  }

  get repeatedShare(): number {
    const sent = this.peers.flatMap(peer => peer.sent.map(keyOf))
    return 1 - new Set(sent).size / sent.length
  }

  /** Changes what is wanted, and plans as the engine would. */
  change(action: (scheduler: Scheduler) => void): void {
    action(this.scheduler)
    this.#wakeAt = this.now
  }

  open(
    position: number,
    { end = this.layout.length, readAhead = { seconds: 60 }, timeline }: ReaderOptions = {}
  ): ReadWindow {
    const file = { offset: 0, length: this.layout.length }
    const options = { file, position, end, timeline: () => timeline, readAhead: () => readAhead }
    const window = new ReadWindow(this.layout, options, this.now)
    this.change(scheduler => scheduler.addWindow(window))
    return window
  }

  /** Moves a reader on through what is held, as far as `limit`, and has it wait if it falls short. */
  read(window: ReadWindow, limit = window.end): void {
    const { layout, have } = this
    const goal = Math.min(limit, window.end)
    const { first, isWaiting } = window
    while (window.position < goal && have.has(layout.pieceAt(window.position))) {
      window.advance(Math.min(goal, layout.pieceEnd(layout.pieceAt(window.position))), this.now)
    }
    if (window.position < goal) window.wait(this.now)
    if (window.first !== first || window.isWaiting !== isWaiting) this.#wakeAt = this.now
  }

  run(seconds: number, eachTick?: () => void): void {
    const end = this.now + 1000 * seconds
    this.until(() => {
      eachTick?.()
      return this.now >= end
    }, Infinity)
  }

  /** Gives the seconds that it took. */
  until(condition: () => boolean, patience = 600): number {
    const start = this.now
    while (!condition()) {
      assert(this.now - start < 1000 * patience, `still waiting after ${patience} s`)
      this.#tick()
    }
    return (this.now - start) / 1000
  }

  #tick(): void {
    const { tickMs = 2, downlink = Infinity } = this.#options
    if (this.now >= this.#wakeAt) this.#plan()
    this.now += tickMs
    const seconds = this.now / 1000
    for (const peer of this.peers) this.#comeOrGo(peer, seconds)
    for (const [peer, knowledge] of this.#knowledge)
      if (seconds >= knowledge.bitfieldAt) this.#tellPieces(peer, knowledge)
    if (this.verified.length > 0) this.uplink?.upload(seconds, tickMs / 1000)

    const demands = [...this.#knowledge.keys()].map(peer => ({ peer, bytes: peer.prepare(seconds, tickMs / 1000) }))
    if (downlink < Infinity) demands.sort((a, b) => a.bytes - b.bytes)
    let left = (downlink * tickMs) / 1000
    for (const [index, { peer, bytes }] of demands.entries()) {
      const allowance = Math.min(bytes, left / (demands.length - index))
      left -= allowance
      peer.transmit(seconds, allowance)
      for (let message = peer.take(seconds); message; message = peer.take(seconds)) this.#hear(peer, message)
    }
  }

  #comeOrGo(peer: SimulatedPeer, seconds: number): void {
    // A round trip each for TCP and the handshake.
    const present = !peer.script.silent && !peer.banned && !isAway(peer.script, seconds) && seconds >= 2 * peer.rtt
    if (present === peer.connected) return
    this.#wakeAt = this.now
    if (!present) return this.#disconnect(peer)
    peer.connected = true
    this.#knowledge.set(peer, {
      choking: true,
      live: new Set(),
      bitfieldAt: seconds + (peer.script.bitfieldAfter ?? 0)
    })
    this.scheduler.addPeer(peer.id)
    this.scheduler.describePeer(peer.id, peer.script.reqq ?? 500, 1000 * peer.rtt + 2)
  }

  #tellPieces(peer: SimulatedPeer, knowledge: Knowledge): void {
    const pieces = new Bitfield(this.layout.pieceCount)
    for (let piece = 0; piece < pieces.size; piece++) if (peer.has(piece)) pieces.add(piece)
    knowledge.bitfieldAt = Infinity
    this.#wakeAt = this.now
    this.scheduler.setPeerPieces(peer.id, pieces)
    this.scheduler.setPeerAllowedFast(peer.id, peer.script.allowedFast ?? [])
  }

  #disconnect(peer: SimulatedPeer): void {
    peer.disconnect()
    this.#knowledge.delete(peer)
    this.scheduler.removePeer(peer.id)
  }

  #hear(peer: SimulatedPeer, message: Message): void {
    const knowledge = this.#knowledge.get(peer)
    assert(knowledge)
    if (message.type !== 'block') this.#wakeAt = this.now
    if ('block' in message) {
      knowledge.live.delete(keyOf(message.block))
      if (message.type === 'block') this.#receive(peer, message.block)
      else this.scheduler.blockRejected(peer.id, message.block.piece, message.block.offset, this.now)
    } else {
      knowledge.choking = message.type === 'choke'
      if (knowledge.choking) knowledge.live.clear()
      this.scheduler.setPeerChoking(peer.id, knowledge.choking)
    }
  }

  #receive(peer: SimulatedPeer, block: Block): void {
    const { piece, offset } = block
    const delay = this.scheduler.delayOf(peer.id, piece, offset, this.now)
    if (delay !== undefined) this.uplink?.congestion.recordDelay(delay, this.now)
    const receipt = this.scheduler.blockReceived(peer.id, piece, offset, this.now)
    const isUrgent = receipt === 'complete' || this.scheduler.isRunningDry(peer.id)
    this.#wakeAt = Math.min(this.#wakeAt, isUrgent ? this.now : this.#restUntil)
    if (receipt === 'unneeded') return
    const blocks = this.#received.get(piece) ?? []
    this.#received.set(piece, blocks)
    const previous = blocks[offset / BLOCK_LENGTH]
    const wrong = peer.corrupts(block)
    blocks[offset / BLOCK_LENGTH] = { peer, wrong }
    if (receipt === 'kept') {
      if (previous && previous.wrong !== wrong) this.scheduler.blockContradicted(previous.peer.id, piece)
      return
    }

    assert.equal(Object.keys(blocks).length, this.layout.blockCount(piece), 'a piece is complete with a block missing')
    const badSenders = blocks.filter(({ wrong }) => wrong).map(sent => sent.peer)
    const exposed = this.#exposed.get(piece) ?? []
    if (badSenders.length === 0) {
      this.scheduler.pieceVerified(piece, this.now)
      this.verified.push(piece)
      this.#received.delete(piece)
      for (const badSender of exposed) this.#ban(badSender)
    } else {
      this.scheduler.pieceFailed(piece)
      this.#exposed.set(piece, [...exposed, ...badSenders])
      if (blocks.every(sent => sent.peer === peer)) this.#ban(peer)
    }
  }

  #ban(peer: SimulatedPeer): void {
    if (peer.banned) return
    peer.banned = true
    if (peer.connected) this.#disconnect(peer)
    this.scheduler.peerBanned(peer.id)
  }

  #plan(): void {
    const { decisions, wakeAt, restUntil, yieldUplinkUntil } = this.scheduler.plan(this.now)
    this.uplink?.congestion.yieldUntil(yieldUplinkUntil)
    this.plans++
    this.#wakeAt = wakeAt
    this.#restUntil = restUntil
    for (const decision of decisions) {
      // Its peers are no viewers, so there is nobody to tell.
      if (decision.action === 'viewing') continue
      this.decisions.push({ ...decision, at: this.now })
      if (decision.action === 'discard') this.#received.delete(decision.piece)
      else this.#carryOut(decision)
    }
  }

  #carryOut(decision: Exclude<Decision, { action: 'discard' | 'viewing' }>): void {
    const peer = this.peers[decision.peer]
    const knowledge = peer && this.#knowledge.get(peer)
    if (decision.action === 'cancel' && !knowledge) return
    assert(peer && knowledge, 'a decision about a peer that has left')
    const seconds = this.uplink?.sendRequest(this.now / 1000) ?? this.now / 1000
    if (decision.action === 'interest')
      return peer.tell({ type: decision.interested ? 'interested' : 'uninterested' }, seconds)

    const { action, piece, offset, length } = decision
    const block = { piece, offset, length }
    if (action === 'request') {
      assert(!knowledge.choking || peer.isAllowedFast(piece), 'a request to a peer that chokes')
      assert(peer.has(piece), 'a request for a piece that the peer lacks')
      assert(!this.have.has(piece), 'a request for a piece that is held')
      assert(knowledge.live.size < (peer.script.reqq ?? 500), 'a request past reqq')
      knowledge.live.add(keyOf(block))
    } else {
      knowledge.live.delete(keyOf(block))
    }
    peer.tell({ type: action, block }, seconds)
  }
}

function keyOf({ piece, offset }: Block): string {
  return `${piece}/${offset}`
}
