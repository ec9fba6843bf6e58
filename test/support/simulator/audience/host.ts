import { Bitfield } from '../../../../src/common/bitfield.js'
import { RateMeter } from '../../../../src/common/rate-meter.js'
import type { Viewing } from '../../../../src/common/viewing.js'
import { BLOCK_LENGTH, type Layout } from '../../../../src/metainfo/layout.js'
import { UPLOAD_SLOTS, ROUND_MS } from '../../../../src/swarm/upload/choker.js'
import type { Clock } from './clock.js'

export interface Block {
  piece: number
  offset: number
}

export type Message =
  | ({ type: 'request' | 'cancel' | 'block' | 'reject' } & Block)
  | { type: 'have' | 'donthave'; piece: number }
  | { type: 'choke' | 'interest'; value: boolean }
  | { type: 'received'; bytes: number }
  | { type: 'bitfield'; pieces: Bitfield }
  | { type: 'viewing'; viewing: Viewing | undefined }

export interface Line {
  /** Bytes a second. */
  up: number
  /** Seconds of upload that the modem holds. */
  buffer: number
  /** Its share of a round trip to any other host, in seconds. */
  delay: number
}

/** With the headers of its packets. */
const BLOCK_ON_THE_WIRE = 1.04 * BLOCK_LENGTH
/** TCP doubles its window in each round trip, from about a block. */
const FIRST_WINDOW = 1

/** One end of a connection. */
export class End {
  other: End = this
  readonly host: Host
  readonly id: number
  /** The other end's. */
  readonly pieces: Bitfield
  isOpen = true
  isInterested = false
  isChoked = true
  /** It is served without taking a slot. */
  isFavoured = false
  /** The other end's requests, while they can be cancelled. */
  requests: Block[] = []
  /** In the socket, in order. */
  readonly unsent: Message[] = []
  heldUntil = 0
  /** Bytes of blocks. */
  sent = 0
  received = 0
  pump = (): void => {}
  window = FIRST_WINDOW
  inFlight = 0
  arrivesAt = 0

  constructor(host: Host, id: number) {
    this.host = host
    this.id = id
    this.pieces = new Bitfield(host.layout.pieceCount)
  }

  get confirms(): boolean {
    return this.other.host.isPlayhead
  }

  get roundTrip(): number {
    return 1000 * (this.host.line.delay + this.other.host.line.delay)
  }
}

/** What a seeder and a viewer share: connections, upload slots, and an uplink on which connections take turns. */
export abstract class Host {
  readonly clock: Clock
  readonly layout: Layout
  readonly line: Line
  readonly ends = new Set<End>()
  abstract readonly have: Bitfield
  readonly meter = new RateMeter()
  isPresent = true
  isPlayhead = false
  /** In blocks. */
  uploaded = 0
  readonly #turns = new Set<End>()
  #isSending = false
  #nextId = 0

  constructor(clock: Clock, layout: Layout, line: Line) {
    this.clock = clock
    this.layout = layout
    this.line = line
    clock.every(ROUND_MS, () => {
      this.#rotate()
      return this.isPresent
    })
  }

  connect(other: Host): void {
    const [ours, theirs] = [new End(this, this.#nextId++), new End(other, other.#nextId++)]
    ours.other = theirs
    theirs.other = ours
    for (const end of [ours, theirs]) end.host.ends.add(end)
    for (const end of [ours, theirs]) end.host.opened(end)
  }

  leave(): void {
    this.isPresent = false
    for (const end of this.ends) for (const each of [end, end.other]) each.host.closed(each)
  }

  protected opened(end: End): void {
    this.send(end, { type: 'bitfield', pieces: new Bitfield(this.have.size, this.have.bytes) })
  }

  protected closed(end: End): void {
    end.isOpen = false
    this.ends.delete(end)
    this.#turns.delete(end)
    this.fillSlots()
  }

  protected abstract requested(end: End, block: Block): void

  protected receive(end: End, message: Message): void {
    if (message.type === 'request') {
      if (end.isChoked) this.send(end, { ...message, type: 'reject' })
      else this.requested(end, message)
    } else if (message.type === 'cancel') {
      this.refuse(end, ({ piece, offset }) => piece === message.piece && offset === message.offset)
    } else if (message.type === 'interest') {
      end.isInterested = message.value
      if (!message.value) this.#setChoked(end, true)
      this.fillSlots()
    }
  }

  protected refuse(end: End, isRefused: (block: Block) => boolean): void {
    for (const block of end.requests.filter(isRefused)) this.send(end, { ...block, type: 'reject' })
    end.requests = end.requests.filter(block => !isRefused(block))
  }

  protected send(end: End, message: Message): void {
    if (message.type !== 'block' && end.unsent.length === 0) {
      // Each busy connection keeps about a block in the modem.
      const queued = (1000 * this.#turns.size * BLOCK_ON_THE_WIRE) / this.line.up
      return this.#deliver(end, message, Math.min(1000 * this.line.buffer, queued))
    }
    end.unsent.push(message)
    this.wake(end)
  }

  protected wake(end: End): void {
    if (end.isOpen) this.#turns.add(end)
    if (!this.#isSending) this.#sendNext()
  }

  /** A host that keeps to a limit leaves requests in their queue until the uplink is free. */
  protected takeBlock?(end: End): Message | undefined

  protected fillSlots(): void {
    let free = UPLOAD_SLOTS
    for (const end of this.ends) if (!end.isChoked && !end.isFavoured) free--
    for (const end of this.ends) {
      if (end.isChoked && end.isInterested && (end.isFavoured || free-- > 0)) this.#setChoked(end, false)
    }
  }

  #rotate(): void {
    const ends = [...this.ends].filter(end => end.isInterested && !end.isFavoured)
    const waiting = ends.filter(end => end.isChoked).length
    for (const end of ends.filter(each => !each.isChoked).slice(0, waiting)) {
      this.#setChoked(end, true)
      this.ends.delete(end)
      this.ends.add(end)
    }
    this.fillSlots()
  }

  #setChoked(end: End, value: boolean): void {
    if (end.isChoked === value) return
    end.isChoked = value
    this.send(end, { type: 'choke', value })
    if (value) this.refuse(end, () => true)
  }

  #sendNext(): void {
    this.#isSending = true
    for (const end of this.#turns) {
      this.#turns.delete(end)
      const block = end.inFlight < end.window ? (end.unsent.shift() ?? this.takeBlock?.(end)) : undefined
      if (!block) continue
      const time = (1000 * BLOCK_ON_THE_WIRE) / this.line.up
      this.uploaded++
      this.#deliver(end, block, time)
      for (let next = end.unsent[0]; next && next.type !== 'block'; next = end.unsent[0]) {
        this.#deliver(end, next, time)
        end.unsent.shift()
      }
      end.inFlight++
      this.clock.after(time + end.roundTrip, () => {
        end.inFlight--
        end.window++
        if (end.unsent.length + end.requests.length > 0) this.wake(end)
      })
      if (end.unsent.length + end.requests.length > 0) this.#turns.add(end)
      return this.clock.after(time, () => this.#sendNext())
    }
    this.#isSending = false
  }

  #deliver(end: End, message: Message, wait: number): void {
    const { other } = end
    end.arrivesAt = Math.max(end.arrivesAt, this.clock.now + wait + end.roundTrip / 2)
    this.clock.at(end.arrivesAt, () => other.isOpen && other.host.receive(other, message))
  }
}
