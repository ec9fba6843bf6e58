import { once } from 'node:events'
import { PlayheadError } from '../../common/errors.js'
import { type Timers, backoff } from '../../common/timers.js'
import { type Need, isUrgent } from '../need.js'
import { foreignText, reasonOf } from '../../net/failure.js'
import type { Pacer } from '../pacer.js'
import type { TrackerStats } from '../types.js'
import { type AnnounceEvent, type AnnounceReply, type AnnounceStats, type Tracker, UnusableTracker } from './tracker.js'

const TIMEOUT_MS = 15_000
const FAREWELL_MS = 700
const INTERVAL_MS = { least: 1000, usual: 1800_000, most: 4 * 3600_000 }
const RETRY_MS = { first: 1000, hungry: 60_000, idle: 1800_000 }
const STARVING_MS = { first: 5000, longest: 120_000 }
const MAX_PEERS_IN_REPLY = 1000
const WANTED = { data: 200, nothing: 30 }

export interface AnnouncerOwner {
  readonly timers: Timers
  need(): Need
  describe(): AnnounceStats
  found(addresses: string[]): void
  warn(error: PlayheadError): void
}

/** Keeps one tracker told about one torrent, from `started` to `stopped`. */
export class Announcer {
  readonly stats: TrackerStats
  readonly #tracker: Tracker
  readonly #pacer: Pacer
  readonly #owner: AnnouncerOwner
  #isRunning = false
  /** Whether the tracker has confirmed that it lists us, and whether it may do so unconfirmed. */
  #listed: 'no' | 'perhaps' | 'yes' = 'no'
  #owesCompleted = false
  #isOutdated = false
  #failures = 0
  #earlyAnnounces = 0
  #answeredAt = 0
  #intervalMs = INTERVAL_MS.usual
  #minIntervalMs = 0
  #current: { event: AnnounceEvent | undefined; abort: AbortController; done: Promise<void> } | undefined
  #farewell: Promise<void> | undefined
  #cancelNext: (() => void) | undefined

  constructor(url: string, tracker: Tracker, pacer: Pacer, owner: AnnouncerOwner) {
    this.stats = { url, state: 'stopped', peers: 0 }
    this.#tracker = tracker
    this.#pacer = pacer
    this.#owner = owner
  }

  start(): void {
    this.#isRunning = true
    this.#failures = this.#earlyAnnounces = 0
    this.stats.state = 'announcing'
    if (this.#farewell) void this.#farewell.then(() => this.#announce())
    else this.#announce()
  }

  completed(): void {
    this.#owesCompleted = true
    this.update()
  }

  /** Announces now, because what the tracker was told is no longer true. */
  update(): void {
    this.#isOutdated = true
    if (this.#failures === 0) this.#announce()
  }

  /** Call it when the need changes. */
  reschedule(): void {
    this.#cancelNext?.()
    if (!this.#isRunning || this.#current) return
    const delay = this.#answeredAt + this.#pause() - performance.now()
    this.#cancelNext = this.#owner.timers.after(delay, () => {
      this.#earlyAnnounces = this.#owner.need() === 'peers' ? this.#earlyAnnounces + 1 : 0
      this.#announce()
    })
  }

  stop(): Promise<void> {
    this.#isRunning = false
    this.#cancelNext?.()
    this.stats.state = 'stopped'
    return (this.#farewell ??= this.#sayFarewell().finally(() => (this.#farewell = undefined)))
  }

  #pause(): number {
    const need = this.#owner.need()
    if (this.#failures > 0) {
      return backoff(this.#failures, RETRY_MS.first, need === 'nothing' ? RETRY_MS.idle : RETRY_MS.hungry)
    }
    const early = backoff(this.#earlyAnnounces + 1, STARVING_MS.first, STARVING_MS.longest)
    return Math.max(this.#minIntervalMs, Math.min(this.#intervalMs, need === 'peers' ? early : Infinity))
  }

  #announce(): void {
    if (!this.#isRunning || this.#current || this.#farewell) return
    this.#cancelNext?.()
    const event = this.#listed !== 'yes' ? 'started' : this.#owesCompleted ? 'completed' : undefined
    const abort = new AbortController()
    const done = this.#send(event, abort)
      .then(
        reply => this.#succeeded(event, reply),
        (error: unknown) => this.#failed(abort.signal.aborted ? new Error('no answer') : error)
      )
      .then(() => {
        this.#current = undefined
        this.#answeredAt = performance.now()
        if (this.#failures === 0 && (this.#isOutdated || this.#owesCompleted)) this.#announce()
        else this.reschedule()
      })
    this.#current = { event, abort, done }
  }

  #send(event: AnnounceEvent | undefined, abort: AbortController): Promise<AnnounceReply> {
    const urgent = (): boolean => isUrgent(this.#owner.need()) || event === 'completed' || event === 'stopped'
    return this.#pacer.run(urgent, abort.signal, async () => {
      const timeout = setTimeout(() => abort.abort(new DOMException('no answer', 'TimeoutError')), TIMEOUT_MS)
      const wantsData = event !== 'stopped' && this.#owner.need() !== 'nothing'
      const wanted = event === 'stopped' ? 0 : WANTED[wantsData ? 'data' : 'nothing']
      if (this.#listed === 'no') this.#listed = 'perhaps'
      this.#isOutdated = false
      try {
        return await this.#tracker.announce({ ...this.#owner.describe(), event, wanted, wantsData }, abort.signal)
      } finally {
        clearTimeout(timeout)
      }
    })
  }

  #succeeded(event: AnnounceEvent | undefined, reply: AnnounceReply): void {
    this.#listed = 'yes'
    this.#failures = 0
    if (event === 'completed') this.#owesCompleted = false
    if (!this.#isRunning) return
    const interval = reply.interval ? reply.interval * 1000 : INTERVAL_MS.usual
    this.#intervalMs = Math.max(INTERVAL_MS.least, Math.min(INTERVAL_MS.most, interval))
    this.#minIntervalMs = Math.min(INTERVAL_MS.most, (reply.minInterval ?? 0) * 1000)
    const { peers, seeders, leechers, warning } = reply
    Object.assign(this.stats, { state: 'working', peers: peers.length, seeders, leechers, message: warning })
    this.#owner.found(peers.slice(0, MAX_PEERS_IN_REPLY))
  }

  #failed(error: unknown): void {
    if (!this.#isRunning || this.#farewell) return
    if (this.#listed === 'perhaps') this.#listed = 'no'
    this.stats.state = 'failed'
    const reason = reasonOf(error)
    this.stats.message = reason
    if (error instanceof UnusableTracker) this.#isRunning = false
    if (!this.#isRunning || this.#failures++ > 0) return
    // The rest of the URL may hold a passkey, and warnings end up in logs.
    const host = foreignText(new URL(this.stats.url).host)
    this.#owner.warn(
      new PlayheadError('TRACKER_FAILED', `The tracker ${host} failed (${reason}); it will be tried again.`)
    )
  }

  async #sayFarewell(): Promise<void> {
    const abort = new AbortController()
    const current = this.#current
    const timeout = setTimeout(() => {
      abort.abort()
      current?.abort.abort()
    }, FAREWELL_MS)
    if (current?.event !== 'completed') current?.abort.abort()
    try {
      await Promise.race([this.#sendLastEvents(current?.done, abort), once(abort.signal, 'abort')])
    } catch {
      // A tracker that misses this forgets us after an interval anyway.
    } finally {
      clearTimeout(timeout)
      this.#listed = 'no'
      this.#tracker.close?.()
    }
  }

  async #sendLastEvents(current: Promise<void> | undefined, abort: AbortController): Promise<void> {
    await current
    if (this.#listed === 'no') return
    if (this.#owesCompleted) await this.#send('completed', abort)
    this.#owesCompleted = false
    await this.#send('stopped', abort)
  }
}
