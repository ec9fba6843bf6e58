import type { PlayheadError } from '../../common/errors.js'
import type { Timers } from '../../common/timers.js'
import type { Family } from '../../net/address.js'
import type { Link } from '../../net/link.js'
import type { Outbound } from '../../net/net.js'
import type { Need } from '../need.js'
import type { TrackerStats } from '../types.js'
import type { SourceResult } from '../diagnosis.js'
import { AnnounceEntry, type AnnounceEntryOwner } from './announce-entry.js'
import type { TrackerPool } from './tracker-pool.js'
import type { AnnounceStats } from './tracker.js'

/** A torrent could otherwise name enough trackers to use up our sockets. */
const MAX_TRACKERS = 200
/** The shorter is for a first attempt behind which another tracker is waiting. */
const TIMEOUT_MS = { usual: 15_000, holdingUp: 6000 }

export interface TrackerListOwner {
  readonly timers: Timers
  readonly net: Outbound
  need(): Need
  describe(family?: Family): AnnounceStats
  found(addresses: string[]): void
  /** A private torrent has gone over to another tracker, and must drop the peers that it had (BEP 27). */
  switched(): void
  /** For the WebRTC links that a tracker arranges. */
  accept(link: Link): void
  warn(error: PlayheadError): void
}

/**
 * One torrent's trackers. A public torrent uses all at once, since the first to answer ends the wait. A private one
 * uses one at a time, since each would count its traffic.
 */
export class TrackerList {
  readonly #pool: TrackerPool
  readonly #owner: TrackerListOwner
  readonly #entries = new Map<string, AnnounceEntry>()
  readonly #entryOwner: AnnounceEntryOwner
  /** Set once the torrent is known to be private. */
  #tiers: Tiers<AnnounceEntry> | undefined
  #lastAnswered: AnnounceEntry | undefined
  #isSwitching = false
  #isRunning = false

  constructor(pool: TrackerPool, owner: TrackerListOwner) {
    this.#pool = pool
    this.#owner = owner
    this.#entryOwner = {
      timers: owner.timers,
      stopDeadline: pool.stopDeadline,
      timeoutMs: ({ failures }) =>
        TIMEOUT_MS[this.#tiers && this.#entries.size > 1 && failures === 0 ? 'holdingUp' : 'usual'],
      need: () => owner.need(),
      describe: family => owner.describe(family),
      answered: (entry, addresses) => this.#answered(entry, addresses),
      failed: entry => void this.#switchFrom(entry),
      warn: error => owner.warn(error)
    }
  }

  add(urls: readonly string[]): void {
    for (const url of urls) {
      if (this.#entries.has(url) || this.#entries.size >= MAX_TRACKERS) continue
      const endpoints = this.#pool.open(url, this.#owner.net, link => this.#owner.accept(link))
      const entry = new AnnounceEntry(url, endpoints, this.#pool.hostOf(url), this.#entryOwner)
      this.#entries.set(url, entry)
      this.#tiers?.append(entry)
    }
    this.#startWanted()
  }

  /** From now on, one at a time. A tracker that is in none of the tiers comes after them. */
  makePrivate(tiers: readonly (readonly string[])[]): void {
    this.#tiers = new Tiers(tiers.map(tier => tier.flatMap(url => this.#entries.get(url) ?? [])))
    for (const entry of this.#entries.values()) this.#tiers.append(entry)
    // A magnet link does not say that it is private, so all of its trackers may be running.
    const running = this.#tiers.inOrder().filter(entry => entry.isRunning)
    const kept = running.find(entry => entry.isWorking()) ?? running[0]
    this.#lastAnswered = kept?.isWorking() ? kept : undefined
    for (const entry of running) if (entry !== kept) void entry.stop()
  }

  start(): void {
    this.#isRunning = true
    this.tell('retry')
    this.#startWanted()
  }

  async stop(): Promise<void> {
    this.#isRunning = false
    await Promise.all([...this.#entries.values()].map(entry => entry.stop()))
  }

  tell(what: 'completed' | 'update' | 'retry' | 'moved' | 'reschedule'): void {
    for (const entry of this.#entries.values()) entry.tell(what)
  }

  stats(): TrackerStats[] {
    return [...this.#entries.values()].map(({ stats }) => stats)
  }

  lastResults(): SourceResult[] {
    return [...this.#entries.values()].flatMap(({ lastResult }) => lastResult ?? [])
  }

  #startWanted(): void {
    if (!this.#isRunning || this.#isSwitching) return
    const entries = [...this.#entries.values()]
    if (!this.#tiers) {
      for (const entry of entries) if (!entry.isRunning) entry.start()
    } else if (!entries.some(entry => entry.isRunning)) this.#next()?.start()
  }

  /** The first in the order of the tiers, among those that may be asked soonest and have failed least. */
  #next(): AnnounceEntry | undefined {
    const now = performance.now()
    const wait = (entry: AnnounceEntry): number => Math.max(now, entry.retryAt())
    return this.#tiers?.inOrder().sort((a, b) => wait(a) - wait(b) || a.failures - b.failures)[0]
  }

  #answered(entry: AnnounceEntry, addresses: string[]): void {
    if (this.#tiers && entry !== this.#lastAnswered) {
      if (this.#lastAnswered) this.#owner.switched()
      this.#lastAnswered = entry
      this.#tiers.promote(entry)
      // When this one fails, the search starts again from the first tier.
      for (const other of this.#entries.values()) if (other !== entry) other.tell('retry')
    }
    this.#owner.found(addresses)
  }

  async #switchFrom(failed: AnnounceEntry): Promise<void> {
    if (!this.#tiers || this.#next() === failed) return
    this.#isSwitching = true
    await failed.stop()
    this.#isSwitching = false
    this.#startWanted()
  }
}

/** The order of BEP 12: tier by tier, each shuffled, with a tracker that has answered at the front of its tier. */
class Tiers<Tracker> {
  readonly #tiers: Tracker[][]

  constructor(tiers: readonly (readonly Tracker[])[]) {
    this.#tiers = tiers.map(shuffled)
  }

  inOrder(): Tracker[] {
    return this.#tiers.flat()
  }

  /** Gives it a last tier of its own, unless it has one. */
  append(tracker: Tracker): void {
    if (!this.inOrder().includes(tracker)) this.#tiers.push([tracker])
  }

  promote(tracker: Tracker): void {
    const tier = this.#tiers.find(trackers => trackers.includes(tracker))
    tier?.unshift(...tier.splice(tier.indexOf(tracker), 1))
  }
}

function shuffled<Item>(items: readonly Item[]): Item[] {
  const keyed = items.map(item => ({ item, key: Math.random() }))
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item)
}
