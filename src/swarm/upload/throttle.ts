import type { TorrentPriority } from '../../common/limits.js'
import { UploadCongestion } from './congestion.js'

/** How much unused allowance may be saved up. It has to cover a late timer, but a burst sits in the modem's buffer. */
const BURST_MS = { limit: 250, congestion: 25 }
/** The rate may have changed by then. */
const MAX_SLEEP_MS = 250
/** After this many turns in a row, a lower queue has one, so that no torrent stops uploading altogether. */
const MAX_TURNS_IN_A_ROW = 7

/** `urgent` goes before the priorities. So does `audience`, which is held only to the user's limit. */
export type UploadClass = TorrentPriority | 'urgent' | 'audience'

/** What an uploader is paced by. */
export type UploadPacer = Pick<Throttle, 'congestion' | 'limit' | 'rate' | 'take' | 'withdraw'>

class Waiting {
  /** The bytes that each wants to send, in order of arrival. */
  readonly bytes = new Map<() => void, number>()
  turnsInARow = 0
}

/** Paces the uploads of a whole client, to the user's limit and to what the uplink can spare. Peers take turns. */
export class Throttle {
  readonly congestion = new UploadCongestion()
  #bytesPerSecond: number
  #allowance = 0
  #updatedAt = performance.now()
  #timer: NodeJS.Timeout | undefined
  readonly #byClass = { urgent: new Waiting(), high: new Waiting(), normal: new Waiting(), low: new Waiting() }
  readonly #queues = Object.values(this.#byClass)
  readonly #forAudience = new Set<() => void>()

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
    if (bytesPerSecond === this.#bytesPerSecond) return
    this.#bytesPerSecond = bytesPerSecond
    this.#allowance = 0
    this.#updatedAt = performance.now()
    this.#serve()
  }

  /** Calls `proceed` once `bytes` may be sent, which may be at once. */
  take(bytes: number, proceed: () => void, kind: UploadClass = 'normal'): void {
    const isFirst = this.#queues.every(queue => queue.bytes.size === 0)
    if (kind === 'audience' ? this.limit === Infinity : isFirst && this.rate === Infinity) {
      proceed()
      return
    }
    this.#byClass[kind === 'audience' ? 'urgent' : kind].bytes.set(proceed, bytes)
    if (kind === 'audience') this.#forAudience.add(proceed)
    if (isFirst || kind === 'audience') this.#serve()
  }

  withdraw(proceed: () => void): void {
    this.#forAudience.delete(proceed)
    if (this.#queues.some(queue => queue.bytes.delete(proceed))) this.#serve()
  }

  #serve(): void {
    clearTimeout(this.#timer)
    const isCongested = this.rate < this.#bytesPerSecond
    const rate = this.rate / 1000
    if (rate === 0) return
    const burst = rate * (isCongested ? BURST_MS.congestion : BURST_MS.limit)
    for (let turn = this.#nextTurn(); turn; turn = this.#nextTurn()) {
      const [queue, proceed, bytes] = turn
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
      for (const higher of this.#queues.slice(0, this.#queues.indexOf(queue))) higher.turnsInARow = 0
      queue.turnsInARow++
      queue.bytes.delete(proceed)
      this.#forAudience.delete(proceed)
      proceed()
    }
  }

  #nextTurn(): [queue: Waiting, proceed: () => void, bytes: number] | undefined {
    const waiting = this.#queues.filter(queue => queue.bytes.size > 0)
    const queue = waiting.find(({ turnsInARow }) => turnsInARow < MAX_TURNS_IN_A_ROW) ?? waiting.at(-1)
    const [first] = queue?.bytes ?? []
    return queue && first && [queue, ...first]
  }
}

/** Holds one torrent's uploads to a limit of its own, and then takes their turns in the client's throttle. */
export class TorrentThrottle implements UploadPacer {
  priority: TorrentPriority = 'normal'
  readonly congestion: UploadCongestion
  readonly #shared: Throttle
  /** Few torrents ever have a limit. */
  #own: Throttle | undefined
  /** What waits in `#own` for each of the callers. */
  readonly #passing = new Map<() => void, () => void>()

  constructor(shared: Throttle) {
    this.#shared = shared
    this.congestion = shared.congestion
  }

  get limit(): number {
    return Math.min(this.#own?.limit ?? Infinity, this.#shared.limit)
  }

  get rate(): number {
    return Math.min(this.#own?.limit ?? Infinity, this.#shared.rate)
  }

  setLimit(bytesPerSecond: number): void {
    if (this.#own) this.#own.setLimit(bytesPerSecond)
    else if (bytesPerSecond < Infinity) this.#own = new Throttle(bytesPerSecond)
  }

  take(bytes: number, proceed: () => void, kind: UploadClass = 'normal'): void {
    const ranked = kind === 'normal' ? this.priority : kind
    if (!this.#own) return this.#shared.take(bytes, proceed, ranked)
    const pass = (): void => {
      this.#passing.delete(proceed)
      this.#shared.take(bytes, proceed, ranked)
    }
    this.#passing.set(proceed, pass)
    this.#own.take(bytes, pass, kind)
  }

  withdraw(proceed: () => void): void {
    const pass = this.#passing.get(proceed)
    this.#passing.delete(proceed)
    if (pass) this.#own?.withdraw(pass)
    else this.#shared.withdraw(proceed)
  }
}
