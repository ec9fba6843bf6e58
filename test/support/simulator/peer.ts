import { BLOCK_LENGTH } from '../../../src/metainfo/layout.js'
import { isDuring, rateAt, type Block, type PeerScript } from '../swarm/script.js'

export interface SimulatedScript extends PeerScript {
  /** Sends nothing between bursts this many seconds apart, as a rate limiter does. */
  burstsEvery?: number
  /**
   * Shares its upload with other leechers: `rate` is our fair share, and each request waits this long for its turn.
   * What we leave goes to the others.
   */
  turnWait?: number
  /** It has no free slot until then. After that, like libtorrent, it gives one to whoever next says `interested`. */
  fullUntil?: number
  /** Served even while it chokes. */
  allowedFast?: readonly number[]
  /** Its bitfield comes this long after its handshake. */
  bitfieldAfter?: number
  /** Loses these requests without a word. */
  loses?: (block: Block) => boolean
}

export type Message =
  | { type: 'request' | 'cancel' | 'block' | 'reject'; block: Block }
  | { type: 'choke' | 'unchoke' | 'interested' | 'uninterested' }

/** A scripted peer's behaviour without the bytes: the same link, queue and send buffer. Times are seconds. */
export class SimulatedPeer {
  readonly id: number
  readonly script: SimulatedScript
  rtt: number
  readonly asked: Block[] = []
  readonly sent: Block[] = []
  connected = false
  banned = false

  #inbound: { due: number; message: Message }[] = []
  #outbound: { due: number; message: Message }[] = []
  /** Can still be cancelled. */
  #requests: Block[] = []
  /** Cannot. */
  #sendBuffer: Message[] = []
  #buffered = 0
  #credit = 0
  #choking = true
  #interested = true
  #hasSlot: boolean

  constructor(id: number, script: SimulatedScript) {
    this.id = id
    this.script = script
    this.rtt = script.rtt ?? 0.05
    this.#hasSlot = script.fullUntil === undefined
  }

  get isIdle(): boolean {
    return this.#inbound.length + this.#outbound.length + this.#requests.length + this.#sendBuffer.length === 0
  }

  has(piece: number): boolean {
    return this.script.pieces?.has(piece) ?? true
  }

  isAllowedFast(piece: number): boolean {
    return this.script.allowedFast?.includes(piece) ?? false
  }

  corrupts(block: Block): boolean {
    const { corrupts = false } = this.script
    return typeof corrupts === 'function' ? corrupts(block) : corrupts
  }

  disconnect(): void {
    this.connected = false
    this.#inbound = []
    this.#outbound = []
    this.#requests = []
    this.#sendBuffer = []
    this.#buffered = this.#credit = 0
    this.#choking = this.#interested = true
  }

  tell(message: Message, now: number): void {
    if (message.type === 'request') this.asked.push(message.block)
    this.#inbound.push({ due: now + this.rtt / 2 + (this.script.turnWait ?? 0), message })
  }

  /** The next message that has reached the client. */
  take(now: number): Message | undefined {
    return (this.#outbound[0]?.due ?? Infinity) <= now ? this.#outbound.shift()?.message : undefined
  }

  /** Takes in what has arrived, and returns how many bytes the link could carry in `elapsed` seconds. */
  prepare(now: number, elapsed: number): number {
    for (let next = this.#inbound[0]; next && next.due <= now; next = this.#inbound[0]) {
      this.#inbound.shift()
      this.#handle(next.message, now)
    }
    this.#setChoking(!this.#interested || !this.#hasSlot || isDuring(this.script.chokes, now))
    const { rate = Infinity, burstsEvery, withholds } = this.script
    const bufferLimit = Math.min(512 * 1024, Math.max(2 * BLOCK_LENGTH, rate / 2))
    while (!withholds && this.#buffered < bufferLimit) {
      const block = this.#requests.shift()
      if (!block) break
      this.#send({ type: 'block', block })
    }
    const bursts = burstsEvery && Math.floor(now / burstsEvery) - Math.floor((now - elapsed) / burstsEvery)
    const sendingTime = burstsEvery ? Number(bursts) * burstsEvery : elapsed
    return sendingTime && Math.min(rateAt(this.script, now) * sendingTime, this.#buffered - this.#credit)
  }

  transmit(now: number, allowance: number): void {
    this.#credit += allowance
    for (let next = this.#sendBuffer[0]; next && sizeOf(next) <= this.#credit + 0.001; next = this.#sendBuffer[0]) {
      this.#sendBuffer.shift()
      this.#credit -= sizeOf(next)
      this.#buffered -= sizeOf(next)
      this.#outbound.push({ due: now + this.rtt / 2, message: next })
      if (next.type === 'block') this.sent.push(next.block)
    }
  }

  #handle(message: Message, now: number): void {
    if (message.type === 'interested' || message.type === 'uninterested')
      this.#interested = message.type === 'interested'
    if (message.type === 'interested' && now >= (this.script.fullUntil ?? 0)) this.#hasSlot = true
    if (message.type === 'request') {
      if (this.#choking && !this.isAllowedFast(message.block.piece)) this.#reject(message.block)
      else if (!this.script.loses?.(message.block)) this.#requests.push(message.block)
    }
    if (message.type === 'cancel') {
      const { piece, offset } = message.block
      const index = this.#requests.findIndex(block => block.piece === piece && block.offset === offset)
      if (index >= 0) for (const block of this.#requests.splice(index, 1)) this.#reject(block)
    }
  }

  #setChoking(choking: boolean): void {
    if (choking === this.#choking) return
    this.#choking = choking
    this.#send({ type: choking ? 'choke' : 'unchoke' })
    if (!choking) return
    for (const block of this.#requests.splice(0)) {
      if (this.isAllowedFast(block.piece)) this.#requests.push(block)
      else this.#reject(block)
    }
  }

  #reject(block: Block): void {
    if (this.script.fast !== false) this.#send({ type: 'reject', block })
  }

  #send(message: Message): void {
    this.#sendBuffer.push(message)
    this.#buffered += sizeOf(message)
  }
}

function sizeOf(message: Message): number {
  return message.type === 'block' ? 13 + message.block.length : 17
}
