import { BLOCK_LENGTH } from '../../../src/metainfo/layout.js'
import { isDuring, rateAt, type Block, type PeerScript } from '../swarm/script.js'
import { LIMITERS, type Limiter, type LimiterOptions } from './limiters.js'
import { TcpSender, type Modem } from './tcp.js'

export interface SimulatedScript extends PeerScript, Omit<LimiterOptions, 'rate'> {
  /** Keeps to its rate as this program does. Transmission also unchokes only every ten seconds. */
  program?: keyof typeof LIMITERS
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
  /** `end` is where each ends in the stream of bytes. */
  #outbound: { due: number; end: number; message: Message }[] = []
  /** Can still be cancelled. */
  #requests: Block[] = []
  /** Cannot. */
  #sendBuffer: Message[] = []
  #buffered = 0
  #credit = 0
  #choking = true
  #interested = true
  #hasSlot: boolean
  #written = 0
  readonly #limiter: Limiter | undefined
  readonly #modem: Modem | undefined
  #tcp: TcpSender | undefined

  /** Without a modem, its link has no slow start and loses nothing. */
  constructor(id: number, script: SimulatedScript, modem?: Modem) {
    this.#limiter = script.program && LIMITERS[script.program]({ rate: 1e9, ...script })
    this.#modem = modem
    this.id = id
    this.script = script
    this.rtt = script.rtt ?? 0.05
    this.#hasSlot = script.fullUntil === undefined
  }

  get isIdle(): boolean {
    return this.#inbound.length + this.#outbound.length + this.#requests.length + this.#sendBuffer.length === 0
  }

  /** Bytes that it has yet to write to its socket. */
  get buffered(): number {
    return this.#buffered - this.#credit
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
    this.#buffered = this.#credit = this.#written = 0
    this.#tcp = undefined
    this.#choking = this.#interested = true
  }

  tell(message: Message, now: number): void {
    if (message.type === 'request') this.asked.push(message.block)
    this.#inbound.push({ due: now + this.rtt / 2 + (this.script.turnWait ?? 0), message })
  }

  /** The next message that has reached the client. */
  take(now: number): Message | undefined {
    const next = this.#outbound[0]
    const hasArrived = next && (this.#tcp ? this.#tcp.received(now) > next.end - 2 : next.due <= now)
    return hasArrived ? this.#outbound.shift()?.message : undefined
  }

  /** Takes in what has arrived, and returns how many bytes the link could carry in `elapsed` seconds. */
  prepare(now: number, elapsed: number): number {
    const hasHeard = (this.#inbound[0]?.due ?? Infinity) <= now
    for (let next = this.#inbound[0]; next && next.due <= now; next = this.#inbound[0]) {
      this.#inbound.shift()
      this.#handle(next.message, now)
    }
    const { rate = Infinity, burstsEvery, chokes, program, phase = 0 } = this.script
    const awaitsRechoke = program === 'transmission' && now < 10 * (1 - phase)
    this.#setChoking(!this.#interested || !this.#hasSlot || awaitsRechoke || isDuring(chokes, now))
    if (this.#limiter) return this.#limiter(this, now, hasHeard)
    this.fill(Math.min(512 * 1024, Math.max(2 * BLOCK_LENGTH, rate / 2)))
    const bursts = burstsEvery && Math.floor(now / burstsEvery) - Math.floor((now - elapsed) / burstsEvery)
    const sendingTime = burstsEvery ? Number(bursts) * burstsEvery : elapsed
    return sendingTime && Math.min(rateAt(this.script, now) * sendingTime, this.buffered)
  }

  fill(bytes: number): void {
    while (!this.script.withholds && this.#buffered < bytes) {
      const block = this.#requests.shift()
      if (!block) break
      this.#send({ type: 'block', block })
    }
  }

  transmit(now: number, allowance: number): void {
    this.#tcp ??= this.#modem && new TcpSender(this.#modem)
    this.#tcp?.send(allowance, this.rtt, now)
    this.#credit += allowance
    for (let next = this.#sendBuffer[0]; next && sizeOf(next) <= this.#credit + 0.001; next = this.#sendBuffer[0]) {
      this.#sendBuffer.shift()
      this.#credit -= sizeOf(next)
      this.#buffered -= sizeOf(next)
      this.#written += sizeOf(next)
      this.#outbound.push({ due: now + this.rtt / 2, end: this.#written, message: next })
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
