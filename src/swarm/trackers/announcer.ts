import { onAbort, unlessAborted, withTimeout } from '../../common/on-abort.js'
import { backoff, type Timers } from '../../common/timers.js'
import type { Family } from '../../net/address.js'
import { netError } from '../../net/failure.js'
import { isUrgent, type Need } from '../need.js'
import { resultOf } from '../diagnosis.js'
import {
  type AnnounceEvent,
  type AnnounceReply,
  type AnnounceStats,
  LastingRefusal,
  Refusal,
  type TrackerEndpoint
} from './tracker.js'

const MINUTE = 60_000
/** How long `stopped` is waited for: from a tracker that was working, as in libtorrent, and from one that was not. */
const STOP_TIMEOUT_MS = { working: 5000, doubtful: 700 }
const INTERVAL_MS = { min: 1000, usual: 30 * MINUTE, max: 7 * 24 * 60 * MINUTE }
/** For a tracker that cannot be reached while someone may be waiting for peers. */
const QUICK_RETRY_MS = { first: 1000, longest: MINUTE }
const NEEDS_PEERS_MS = { first: 5000, longest: 2 * MINUTE }
const WANTED = { wantsData: 200, idle: 30 }

export interface AnnouncerOwner {
  readonly timers: Timers
  /** Aborted when nobody will wait for `stopped` any longer. */
  readonly stopDeadline: AbortSignal
  /** Until when the tracker has asked to be left alone. Nothing is sent before that. */
  retryAt(): number
  timeoutMs(): number
  /** Whether the tracker answers over any IP version, and whether it has been told of any traffic. */
  isWorking(): boolean
  hasReported(): boolean
  need(): Need
  describe(event: AnnounceEvent | undefined, family: Family): AnnounceStats
  succeeded(reply: AnnounceReply): void
  failed(error: unknown): void
}

/** Keeps one tracker told about one torrent over one IP version, from `started` to `stopped`. */
export class Announcer {
  /** The last announce's result. */
  last: { reply: AnnounceReply } | { error: unknown } | undefined
  /** In a row. */
  failures = 0
  readonly #endpoint: TrackerEndpoint
  readonly #owner: AnnouncerOwner
  #isRunning = false
  /** Whether the tracker has confirmed that it lists us, and whether it may do so unconfirmed. */
  #listed: 'no' | 'perhaps' | 'yes' = 'no'
  #owesCompleted = false
  #isOutdated = false
  #isForced = false
  #earlyAnnounces = 0
  #endedAt = -Infinity
  /** When the least interval is over. Only an event goes sooner. */
  #earliestAt = -Infinity
  #intervalMs = INTERVAL_MS.usual
  #current: { event: AnnounceEvent | undefined; abort: AbortController; done: Promise<void> } | undefined
  #stopping: Promise<void> | undefined
  #cancelNext: (() => void) | undefined

  constructor(endpoint: TrackerEndpoint, owner: AnnouncerOwner) {
    this.#endpoint = endpoint
    this.#owner = owner
  }

  /** When the last announce was answered or failed, as `performance.now`. */
  get endedAt(): number {
    return this.#endedAt
  }

  /** When the next announce is due if it runs, or would be if it ran. Infinity is never, or not known while one is under way. */
  get nextAt(): number {
    return this.#current ? Infinity : Math.max(this.#dueAt(), this.#owner.retryAt())
  }

  start(): void {
    this.#isRunning = true
    this.#earlyAnnounces = 0
    if (this.failures === 0) this.last = undefined
    if (this.#stopping) void this.#stopping.then(() => this.reschedule())
    else this.reschedule()
  }

  completed(): void {
    this.#owesCompleted ||= this.#isRunning
    this.reschedule()
  }

  /** Announces as soon as the tracker allows, because what it was told is no longer true. */
  update(): void {
    this.#isOutdated = true
    this.reschedule()
  }

  /** Announces now, whatever the intervals, because the user has asked. */
  force(): void {
    this.#isForced = this.#isRunning && !this.#current
    this.retry()
  }

  /** Forgets the failures, whose cause may have gone. */
  retry(): void {
    this.#isOutdated ||= this.failures > 0
    this.failures = 0
    this.reschedule()
  }

  /** Our address or port has changed, so the tracker's record of us is wrong, and no answer can come to the old one. */
  moved(): void {
    this.#earliestAt = -Infinity
    this.#isOutdated = true
    this.#current?.abort.abort()
    this.#endpoint.tracker.close?.()
    this.retry()
  }

  /** Call it when the need changes. */
  reschedule(): void {
    this.#cancelNext?.()
    if (!this.#isRunning || this.#current || this.#stopping) return
    const delay = this.nextAt - performance.now()
    if (delay <= 0) return this.#announce()
    if (delay === Infinity) return
    this.#cancelNext = this.#owner.timers.after(Math.min(delay, INTERVAL_MS.max), () => this.reschedule())
  }

  stop(): Promise<void> {
    this.#isRunning = false
    this.#cancelNext?.()
    return (this.#stopping ??= this.#stop().finally(() => (this.#stopping = undefined)))
  }

  #dueAt(): number {
    if (this.#isForced) return -Infinity
    if (this.failures > 0) return Math.max(this.#earliestAt, this.#endedAt + this.#retryDelay())
    if (this.#listed !== 'yes' || this.#owesCompleted) return -Infinity
    if (this.#isOutdated) return this.#earliestAt
    const early = backoff(this.#earlyAnnounces + 1, NEEDS_PEERS_MS.first, NEEDS_PEERS_MS.longest)
    const pause = Math.min(this.#intervalMs, this.#owner.need() === 'peers' ? early : Infinity)
    return Math.max(this.#earliestAt, this.#endedAt + pause)
  }

  #retryDelay(): number {
    const error = this.last && 'error' in this.last ? this.last.error : undefined
    // Most trackers have no IPv6 address, and many machines no IPv6 route.
    if (this.#owner.isWorking() && ['no-route', 'no-such-name'].includes(resultOf(error))) return INTERVAL_MS.usual
    if (!(error instanceof Refusal) && this.#owner.need() !== 'nothing')
      return backoff(this.failures, QUICK_RETRY_MS.first, QUICK_RETRY_MS.longest)
    // As libtorrent: 17 s, 55 s, 117 s and so on up to an hour, and the usual interval after a `failure reason`.
    const delay = Math.min(60 * MINUTE, 1000 * Math.floor(5 + 12.5 * this.failures ** 2))
    return Math.max(delay, error instanceof LastingRefusal ? INTERVAL_MS.usual : 0)
  }

  #nextEvent(): AnnounceEvent | undefined {
    // A late `started` over the second IP version would set the tracker's count of our traffic back to zero.
    if (this.#listed !== 'yes') return this.#owner.hasReported() ? undefined : 'started'
    return this.#owesCompleted ? 'completed' : undefined
  }

  #announce(): void {
    const event = this.#nextEvent()
    this.#isForced = false
    const abort = new AbortController()
    if (this.#listed === 'yes') this.#earlyAnnounces = this.#owner.need() === 'peers' ? this.#earlyAnnounces + 1 : 0
    const done = this.#send(event, abort.signal)
      .then(
        reply => this.#succeeded(event, reply),
        (error: unknown) => abort.signal.aborted || this.#failed(error)
      )
      .then(() => {
        this.#current = undefined
        this.reschedule()
      })
    this.#current = { event, abort, done }
  }

  #send(event: AnnounceEvent | undefined, signal: AbortSignal): Promise<AnnounceReply> {
    const { tracker, pacer, family } = this.#endpoint
    const urgent = (): boolean => isUrgent(this.#owner.need()) || event === 'completed' || event === 'stopped'
    const onSent = (): void => {
      if (this.#listed === 'no') this.#listed = 'perhaps'
      this.#holdFor(tracker.minIntervalMs ?? 0)
    }
    const announce = async (either: AbortSignal): Promise<AnnounceReply> => {
      // Another torrent may have been asked to wait while this one was in the queue.
      if (this.#owner.retryAt() > performance.now()) throw new Refusal('it has asked us to wait')
      const wantsData = event !== 'stopped' && this.#owner.need() !== 'nothing'
      const wanted = event === 'stopped' ? 0 : WANTED[wantsData ? 'wantsData' : 'idle']
      this.#isOutdated = false
      try {
        return await tracker.announce(
          { ...this.#owner.describe(event, family), event, wanted, wantsData },
          either,
          onSent
        )
      } catch (error) {
        throw either.aborted ? netError('ETIMEDOUT') : error
      }
    }
    return pacer.run(urgent, signal, () => withTimeout(this.#owner.timeoutMs(), signal, announce))
  }

  #holdFor(milliseconds: number): void {
    this.#earliestAt = Math.max(this.#earliestAt, performance.now() + milliseconds)
  }

  #succeeded(event: AnnounceEvent | undefined, reply: AnnounceReply): void {
    this.#listed = 'yes'
    this.#endedAt = performance.now()
    this.failures = 0
    this.last = { reply }
    if (event === 'completed') this.#owesCompleted = false
    this.#intervalMs = Math.max(INTERVAL_MS.min, reply.interval ? reply.interval * 1000 : INTERVAL_MS.usual)
    this.#holdFor((reply.minInterval ?? 0) * 1000)
    if (this.#isRunning) this.#owner.succeeded(reply)
  }

  #failed(error: unknown): void {
    if (this.#listed === 'perhaps') this.#listed = 'no'
    this.#endedAt = performance.now()
    this.failures++
    this.last = { error }
    if (this.#isRunning) this.#owner.failed(error)
  }

  async #stop(): Promise<void> {
    const current = this.#current
    const abort = new AbortController()
    const giveUp = (): void => {
      abort.abort()
      current?.abort.abort()
    }
    const wasWorking = this.#listed === 'yes' && this.failures === 0 && !this.#owner.stopDeadline.aborted
    const timeout = setTimeout(giveUp, STOP_TIMEOUT_MS[wasWorking ? 'working' : 'doubtful'])
    const stopListening = onAbort(this.#owner.stopDeadline, giveUp)
    if (current?.event !== 'completed') current?.abort.abort()
    try {
      await unlessAborted(this.#sendLastEvents(current?.done, abort.signal), abort.signal)
    } catch {
      // A tracker that misses this forgets us after an interval anyway.
    } finally {
      clearTimeout(timeout)
      stopListening()
      this.#listed = 'no'
      this.#owesCompleted = false
      this.#endpoint.tracker.close?.()
    }
  }

  async #sendLastEvents(current: Promise<void> | undefined, signal: AbortSignal): Promise<void> {
    await current
    if (this.#listed === 'no') return
    if (this.#owesCompleted) await this.#send('completed', signal)
    await this.#send('stopped', signal)
  }
}
