import { UploadCongestion } from './congestion.js'

/** How much unused allowance may be saved up. It has to cover a late timer, but a burst sits in the modem's buffer. */
const BURST_MS = { limit: 250, congestion: 25 }
/** The rate may have changed by then. */
const MAX_SLEEP_MS = 250
/** After this many urgent turns in a row, another peer has one, so that no torrent stops uploading altogether. */
const URGENT_TURNS = 7

/** `urgent` goes before `normal`. So does `audience`, which is held only to the user's limit. */
export type UploadClass = 'normal' | 'urgent' | 'audience'

/** Paces the uploads of a whole client, to the user's limit and to what the uplink can spare. Peers take turns. */
export class Throttle {
  readonly congestion = new UploadCongestion()
  #bytesPerSecond: number
  #allowance = 0
  #updatedAt = performance.now()
  #timer: NodeJS.Timeout | undefined
  /** The bytes that each wants to send, in order of arrival. */
  readonly #waiting = new Map<() => void, number>()
  readonly #urgent = new Map<() => void, number>()
  readonly #forAudience = new Set<() => void>()
  #urgentTurns = 0

  constructor(bytesPerSecond: number) {
    this.#bytesPerSecond = bytesPerSecond
  }

  get limit(): number {
    return this.#bytesPerSecond
  }

  /** Bytes a second that may be sent just now. */
  get rate(): number {
    if (this.#forAudience.size > 0) return this.#bytesPerSecond
    return Math.min(this.#bytesPerSecond, this.congestion.rate(performance.now()))
  }

  setLimit(bytesPerSecond: number): void {
    this.#bytesPerSecond = bytesPerSecond
    this.#allowance = 0
    this.#updatedAt = performance.now()
    this.#serve()
  }

  /** Calls `proceed` once `bytes` may be sent, which may be at once. */
  take(bytes: number, proceed: () => void, kind: UploadClass = 'normal'): void {
    const isFirst = this.#waiting.size + this.#urgent.size === 0
    if (kind === 'audience' ? this.limit === Infinity : isFirst && this.rate === Infinity) {
      proceed()
      return
    }
    const queue = kind === 'normal' ? this.#waiting : this.#urgent
    queue.set(proceed, bytes)
    if (kind === 'audience') this.#forAudience.add(proceed)
    if (isFirst || kind === 'audience') this.#serve()
  }

  withdraw(proceed: () => void): void {
    this.#forAudience.delete(proceed)
    if (this.#waiting.delete(proceed) || this.#urgent.delete(proceed)) this.#serve()
  }

  #serve(): void {
    clearTimeout(this.#timer)
    const isCongested = this.rate < this.#bytesPerSecond
    const rate = this.rate / 1000
    if (rate === 0) return
    const burst = rate * (isCongested ? BURST_MS.congestion : BURST_MS.limit)
    for (let turn = this.#nextTurn(); turn; turn = this.#nextTurn()) {
      const [proceed, bytes] = turn
      if (rate !== Infinity) {
        const now = performance.now()
        this.#allowance = Math.min(bytes + burst, this.#allowance + (now - this.#updatedAt) * rate)
        this.#updatedAt = now
        if (this.#allowance < bytes) {
          clearTimeout(this.#timer)
          this.#timer = setTimeout(() => this.#serve(), Math.min(MAX_SLEEP_MS, (bytes - this.#allowance) / rate))
          return
        }
        this.#allowance -= bytes
        this.congestion.recordUpload(bytes)
      }
      this.#urgentTurns = this.#urgent.delete(proceed) ? this.#urgentTurns + 1 : 0
      this.#waiting.delete(proceed)
      this.#forAudience.delete(proceed)
      proceed()
    }
  }

  #nextTurn(): [proceed: () => void, bytes: number] | undefined {
    const [urgent] = this.#urgent
    const [other] = this.#waiting
    return this.#urgentTurns < URGENT_TURNS ? (urgent ?? other) : (other ?? urgent)
  }
}
