import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { Timers } from '../../common/timers.js'
import type { Family } from '../../net/address.js'
import { foreignText, reasonOf } from '../../net/failure.js'
import type { Need } from '../need.js'
import type { TrackerStats } from '../types.js'
import { bestResult, type SourceResult, resultOf } from '../diagnosis.js'
import { Announcer, type AnnouncerOwner } from './announcer.js'
import {
  type AnnounceEvent,
  type AnnounceReply,
  type AnnounceStats,
  Refusal,
  type TrackerEndpoint,
  type TrackerHost,
  UnusableTracker
} from './tracker.js'

const MAX_PEERS_IN_REPLY = 1000

export type News = 'completed' | 'update' | 'force' | 'retry' | 'moved' | 'reschedule'

export interface AnnounceEntryOwner {
  readonly timers: Timers
  readonly stopDeadline: AbortSignal
  timeoutMs(entry: AnnounceEntry): number
  need(): Need
  /** With the totals since the torrent was added. */
  describe(family?: Family): AnnounceStats
  answered(entry: AnnounceEntry, addresses: string[]): void
  failed(entry: AnnounceEntry): void
  warn(error: PlayheadError): void
}

/** One tracker of one torrent. It is announced to over IPv4 and IPv6, since each may have its own peers (BEP 7). */
export class AnnounceEntry implements AnnouncerOwner {
  readonly url: string
  readonly timers: Timers
  readonly stopDeadline: AbortSignal
  isRunning = false
  readonly #host: TrackerHost
  readonly #owner: AnnounceEntryOwner
  readonly #announcers: Announcer[]
  #retryAt = -Infinity
  /** The torrent's totals when it was last started, which the tracker is not told of. */
  #before = { uploaded: 0, downloaded: 0 }
  #hasReported = false
  #hasWarned = false
  #stopping: Promise<unknown> | undefined

  constructor(url: string, endpoints: readonly TrackerEndpoint[], host: TrackerHost, owner: AnnounceEntryOwner) {
    this.url = url
    this.timers = owner.timers
    this.stopDeadline = owner.stopDeadline
    this.#host = host
    this.#owner = owner
    this.#announcers = endpoints.map(endpoint => new Announcer(endpoint, this))
  }

  /** In a row, over the IP version that has had the fewest. */
  get failures(): number {
    return Math.min(...this.#announcers.map(({ failures }) => failures))
  }

  get nextAt(): number {
    return Math.min(...this.#telling().map(({ nextAt }) => nextAt))
  }

  get lastResult(): SourceResult | undefined {
    const isUsable = !this.#errors().some(error => error instanceof UnusableTracker)
    const result = this.isWorking() ? 'answered' : bestResult(this.#errors().map(resultOf))
    return result && isUsable ? { result, overUdp: /^udp:/i.test(this.url) } : undefined
  }

  get isRefusing(): boolean {
    return this.isRunning && !this.isWorking() && this.#hasFailed() && this.#errors().some(isRefusal)
  }

  get stats(): TrackerStats {
    const replies = this.#replies()
    const state = this.isWorking() ? 'working' : this.#hasFailed() ? 'failed' : 'announcing'
    const highest = (key: 'seeders' | 'leechers'): number | undefined =>
      replies.flatMap(reply => reply[key] ?? []).sort((a, b) => b - a)[0]
    const endedAt = Math.max(...this.#telling().map(({ endedAt }) => endedAt))
    return {
      url: printable(this.url),
      state: this.isRunning ? state : 'stopped',
      message: state === 'failed' ? this.#reason() : replies.find(({ warning }) => warning)?.warning,
      ...(this.isRefusing && { refused: true }),
      peers: new Set(replies.flatMap(({ peers }) => peers)).size,
      seeders: highest('seeders'),
      leechers: highest('leechers'),
      lastAnnounceAt: dateOf(endedAt),
      nextAnnounceAt: this.isRunning ? dateOf(Math.max(performance.now(), this.nextAt)) : undefined
    }
  }

  start(): void {
    this.isRunning = true
    const { uploaded, downloaded } = this.#owner.describe()
    const begin = (): void => {
      if (!this.isRunning) return
      this.#before = { uploaded, downloaded }
      this.#hasReported = false
      this.tell('start')
    }
    // The `stopped` of the last run goes first, with that run's totals.
    if (this.#stopping) void this.#stopping.then(begin)
    else begin()
  }

  async stop(): Promise<void> {
    this.isRunning = false
    this.#stopping ??= Promise.all(this.#announcers.map(announcer => announcer.stop())).finally(
      () => (this.#stopping = undefined)
    )
    await this.#stopping
  }

  tell(what: 'start' | News): void {
    // Only a wait that the host has asked of all torrents outlasts the user's word.
    if (what === 'force') this.#retryAt = -Infinity
    for (const announcer of this.#announcers) announcer[what]()
  }

  retryAt(): number {
    return Math.max(this.#retryAt, this.#host.retryAt)
  }

  timeoutMs(): number {
    return this.#owner.timeoutMs(this)
  }

  isWorking(): boolean {
    return this.#replies().length > 0
  }

  hasReported(): boolean {
    return this.#hasReported
  }

  need(): Need {
    return this.#owner.need()
  }

  describe(event: AnnounceEvent | undefined, family: Family): AnnounceStats {
    const stats = this.#owner.describe(family)
    if (event === 'started') return { ...stats, uploaded: 0, downloaded: 0 }
    const uploaded = stats.uploaded - this.#before.uploaded
    const downloaded = stats.downloaded - this.#before.downloaded
    this.#hasReported ||= uploaded + downloaded > 0
    return { ...stats, uploaded, downloaded }
  }

  succeeded({ peers }: AnnounceReply): void {
    this.#hasWarned = false
    this.tell('reschedule')
    this.#owner.answered(this, peers.slice(0, MAX_PEERS_IN_REPLY))
  }

  failed(error: unknown): void {
    if (error instanceof UnusableTracker) this.#retryAt = Infinity
    if (error instanceof Refusal) {
      this.#retryAt = Math.max(this.#retryAt, performance.now() + error.waitMs)
      this.#host.retryAt = Math.max(this.#host.retryAt, performance.now() + error.hostWaitMs)
    }
    if (!this.#hasFailed()) return
    if (!this.#hasWarned && !(error instanceof UnusableTracker)) this.#warn()
    this.#owner.failed(this)
  }

  /** Those that get through to the tracker, if any does: over the other IP version it often has no address. */
  #telling(): Announcer[] {
    const heard = this.#announcers.filter(({ last }) => last && ('reply' in last || isRefusal(last.error)))
    return heard.length > 0 ? heard : this.#announcers
  }

  #replies(): AnnounceReply[] {
    return this.#announcers.flatMap(({ last }) => (last && 'reply' in last ? [last.reply] : []))
  }

  #errors(): unknown[] {
    return this.#announcers.flatMap(({ last }) => (last && 'error' in last ? [last.error] : []))
  }

  /** A refusal is the tracker's answer for both IP versions, so the other is not waited for. */
  #hasFailed(): boolean {
    const errors = this.#errors()
    const isRefused = errors.some(isRefusal)
    return !this.isWorking() && (isRefused || errors.length === this.#announcers.length)
  }

  /** Of the attempt that got furthest. */
  #reason(): string {
    const errors = this.#errors()
    const furthest = bestResult(errors.map(resultOf))
    return reasonOf(errors.find(isRefusal) ?? errors.find(one => resultOf(one) === furthest))
  }

  #warn(): void {
    this.#hasWarned = true
    // The rest of the URL may hold a passkey, and warnings end up in logs.
    const host = foreignText(new URL(this.url).host)
    const next = this.#retryAt === Infinity ? 'it has asked not to be tried again' : 'it will be tried again'
    this.#owner.warn(new PlayheadError('TRACKER_FAILED', `The tracker ${host} failed (${this.#reason()}); ${next}.`))
  }
}

function isRefusal(error: unknown): boolean {
  return error instanceof Refusal
}

/** From `performance.now` to `Date.now`. */
function dateOf(time: number): number | undefined {
  return Number.isFinite(time) ? Math.round(Date.now() - performance.now() + time) : undefined
}
