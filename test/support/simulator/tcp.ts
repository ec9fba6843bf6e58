import type { Random } from '../random.js'

/** The viewer's modem. */
export interface LineOptions {
  /** Bytes a second. */
  down: number
  /** Seconds of packets that it queues. */
  buffer: number
  /** The share of packets that are lost. */
  loss: number
}

const SEGMENT = 1448
const HEADERS = 52
const INITIAL_WINDOW = 10
const LEAST_RTO_S = 0.2
/** RFC 9438's constants. */
const CUBIC = { c: 0.4, beta: 0.7, alpha: 0.53 }

/** The queue that all packets to the viewer share. Times are seconds. */
export class Modem {
  readonly #options: LineOptions
  readonly #random: Random
  #freeAt = 0
  /** How many more packets get through before one is lost by chance. */
  #spared: number

  constructor(options: LineOptions, random: Random) {
    this.#options = options
    this.#random = random
    this.#spared = this.#drawSpared()
  }

  /** How long a packet is held up, and whether it is lost. */
  carry(bytes: number, now: number): { delay: number; isLost: boolean } {
    const { down, buffer } = this.#options
    const isFull = this.#freeAt - now > buffer
    if (!isFull) this.#freeAt = Math.max(now, this.#freeAt) + (bytes + HEADERS) / down
    const isUnlucky = --this.#spared < 0
    if (isUnlucky) this.#spared = this.#drawSpared()
    return { delay: this.#freeAt - now, isLost: isFull || isUnlucky }
  }

  #drawSpared(): number {
    return -Math.log(1 - this.#random()) / this.#options.loss
  }
}

/** A peer's side of a TCP connection, as Linux runs it: slow start, Cubic, and a window that shrinks while it is not used. */
export class TcpSender {
  readonly #modem: Modem
  #written = 0
  #sent = 0
  #received = 0
  #inFlight: { sentAt: number; ackAt: number; isLost: boolean }[] = []
  #arrivals: { at: number; end: number }[] = []

  // In segments.
  #window = INITIAL_WINDOW
  #threshold = Infinity
  #beforeLoss = 0
  #renoWindow = 0
  #mostUsed = 0

  #epoch: { start: number; window: number } | undefined
  #lostAt = -Infinity
  #sentAt = 0
  #filledAt = 0
  #validatedAt = 0

  constructor(modem: Modem) {
    this.#modem = modem
  }

  /** How many bytes have reached the viewer with none missing before them. */
  received(now: number): number {
    for (let next = this.#arrivals[0]; next && next.at <= now; next = this.#arrivals[0]) {
      this.#received = next.end
      this.#arrivals.shift()
    }
    return this.#received
  }

  /** Call at every tick, with what the peer has written since the last. */
  send(bytes: number, rtt: number, now: number): void {
    for (let packet = this.#inFlight[0]; packet && packet.ackAt <= now; packet = this.#inFlight[0]) {
      this.#inFlight.shift()
      if (!packet.isLost) this.#grow(packet.ackAt - packet.sentAt, rtt, now)
      else if (packet.sentAt > this.#lostAt) this.#backOff(now)
    }
    this.#written += bytes
    if (this.#written - this.#sent < 1) return
    if (this.#inFlight.length === 0) this.#restartAfterIdle(rtt, now)
    while (this.#written - this.#sent >= 1 && this.#inFlight.length < this.#window) {
      const length = Math.min(SEGMENT, this.#written - this.#sent)
      const { delay, isLost } = this.#modem.carry(length, now)
      this.#sent += length
      this.#inFlight.push({ sentAt: now, ackAt: now + delay + rtt, isLost })
      this.#arrivals.push({ at: now + delay + rtt / 2 + (isLost ? 1.25 * rtt + delay : 0), end: this.#sent })
    }
    this.#sentAt = now
    this.#validate(rtt, now)
  }

  #grow(took: number, rtt: number, now: number): void {
    if (this.#window < this.#threshold) {
      // HyStart ends slow start at the first sign of a queue.
      const isQueued = took - rtt > Math.min(0.016, Math.max(0.004, rtt / 8))
      if (isQueued && this.#window >= 16) this.#threshold = this.#window
      else if (this.#window < 2 * this.#mostUsed) this.#window++
      return
    }
    if (now > this.#filledAt + took || now < this.#lostAt + rtt) return
    if (!this.#epoch) this.#renoWindow = this.#window
    this.#epoch ??= { start: now, window: this.#window }
    const plateau = Math.max(this.#beforeLoss, this.#epoch.window)
    const time = now + rtt - this.#epoch.start - Math.cbrt((plateau - this.#epoch.window) / CUBIC.c)
    this.#renoWindow += CUBIC.alpha / this.#window
    const target = Math.max(plateau + CUBIC.c * time ** 3, this.#renoWindow)
    this.#window += Math.min(0.5, Math.max(0, target - this.#window) / this.#window)
  }

  #backOff(now: number): void {
    this.#beforeLoss = this.#window < this.#beforeLoss ? (this.#window * (1 + CUBIC.beta)) / 2 : this.#window
    this.#threshold = this.#window = Math.max(2, CUBIC.beta * this.#window)
    this.#lostAt = now
    this.#epoch = undefined
  }

  #restartAfterIdle(rtt: number, now: number): void {
    const idle = now - this.#sentAt
    if (this.#epoch) this.#epoch.start = Math.min(now, this.#epoch.start + idle)
    const halvings = Math.floor(idle / (rtt + LEAST_RTO_S))
    if (halvings > 0) this.#shrink(Math.max(INITIAL_WINDOW, this.#window / 2 ** halvings), now)
  }

  /** RFC 2861. */
  #validate(rtt: number, now: number): void {
    this.#mostUsed = Math.max(this.#mostUsed, this.#inFlight.length)
    if (this.#inFlight.length >= this.#window) this.#filledAt = this.#validatedAt = now
    else if (now > this.#validatedAt + rtt + LEAST_RTO_S)
      this.#shrink((this.#window + Math.max(INITIAL_WINDOW, this.#mostUsed)) / 2, now)
  }

  #shrink(window: number, now: number): void {
    this.#threshold = Math.max(this.#threshold, 0.75 * this.#window)
    this.#window = Math.min(this.#window, window)
    this.#validatedAt = now
    this.#mostUsed = 0
  }
}
