import { setMaxListeners } from 'node:events'
import { reasonOf } from '../../net/failure.js'
import type { Services } from '../services.js'
import { Blocked } from './transports.js'
import type { Greeting, Handshake } from '../wire/handshake.js'
import { PeerList, type Candidate, type Origin } from './peer-list.js'
import { outgoingHandshake } from './outgoing-handshake.js'

const MOST_DIALS = 64
const FEWEST_DIALS = 8
/** Most addresses never answer, so several are dialled for each free place. */
const DIALS_PER_PLACE = 3

export interface DiallerOwner {
  greeting(): Greeting
  wantsData(): boolean
  /** Our bitfield, once there is one. */
  pieces(): Uint8Array | undefined
  /** How many more peers would be welcome. */
  room(): number
  wants(candidate: Candidate): boolean
  /** Takes over the channel. Call `released` when it closes. */
  dialled(handshake: Handshake, candidate: Candidate): Promise<void>
}

/** Turns one torrent's addresses into handshakes. It tries again only while hungry, or for a peer that the user named. */
export class Dialler {
  readonly book = new PeerList()
  dialling = 0
  lastFailure: string | undefined
  readonly #services: Services
  readonly #owner: DiallerOwner
  #running: AbortController | undefined
  #timer: NodeJS.Timeout | undefined
  #isAwake = false

  constructor(services: Services, owner: DiallerOwner) {
    this.#services = services
    this.#owner = owner
  }

  start(): void {
    this.#running = new AbortController()
    setMaxListeners(0, this.#running.signal)
    for (const candidate of this.book.values()) Object.assign(candidate, { fresh: true, retryAt: 0 })
    this.wake()
  }

  stop(): void {
    this.#running?.abort()
    this.#running = undefined
    clearTimeout(this.#timer)
  }

  add(addresses: readonly string[], origin: Origin): void {
    for (const address of addresses) this.book.add(address, origin)
    this.wake()
  }

  released(candidate: Candidate, reason: string): void {
    candidate.rest(performance.now())
    if (!this.#running) candidate.failures = 0
    else if (candidate.isUnreachable || this.#owner.wantsData()) this.lastFailure = `${candidate.address}: ${reason}`
    this.wake()
  }

  /** Looks again, at the end of this turn, for someone to dial. */
  wake(): void {
    if (this.#isAwake) return
    this.#isAwake = true
    queueMicrotask(() => {
      this.#isAwake = false
      this.#dialDue()
    })
  }

  readonly #dialDue = (): void => {
    clearTimeout(this.#timer)
    const signal = this.#running?.signal
    const room = signal ? this.#owner.room() : 0
    const limit = Math.min(MOST_DIALS, Math.max(FEWEST_DIALS, room * DIALS_PER_PLACE))
    if (!signal || room <= 0 || this.dialling >= limit) return

    const now = performance.now()
    const hungry = this.#owner.wantsData()
    const due: Candidate[] = []
    let nextAt = Infinity
    for (const candidate of this.book.values()) {
      if (candidate.state !== 'waiting' || !this.#owner.wants(candidate)) continue
      const persist = hungry || candidate.origin === 'user'
      if (candidate.retryAt > now) nextAt = persist ? Math.min(nextAt, candidate.retryAt) : nextAt
      else if (persist || candidate.fresh) due.push(candidate)
    }
    due.sort((a, b) => Number(b.isTrusted) - Number(a.isTrusted) || a.failures - b.failures)
    for (const candidate of due) {
      if (this.dialling >= limit || !this.#services.dialBudget.take(hungry, this.#dialDue)) return
      void this.#dial(candidate, signal)
    }
    if (nextAt !== Infinity) this.#timer = setTimeout(this.#dialDue, Math.ceil(nextAt - now))
  }

  async #dial(candidate: Candidate, signal: AbortSignal): Promise<void> {
    candidate.state = 'dialling'
    candidate.fresh = false
    candidate.isUnreachable = false
    this.dialling++
    try {
      const handshake = await outgoingHandshake(candidate, this.#services, {
        greeting: this.#owner.greeting(),
        eager: () => (this.#owner.wantsData() ? { pieces: this.#owner.pieces() } : undefined),
        signal
      })
      await this.#owner.dialled(handshake, candidate)
    } catch (error) {
      candidate.isUnreachable = !signal.aborted
      this.released(candidate, reasonOf(error))
      if (signal.aborted) Object.assign(candidate, { fresh: true, retryAt: 0 })
      else if (error instanceof Blocked) candidate.state = 'dropped'
      else if (!this.#owner.wantsData() && !candidate.isTrusted) this.book.delete(candidate)
    } finally {
      this.dialling--
      this.#services.dialBudget.release()
      this.wake()
    }
  }
}
