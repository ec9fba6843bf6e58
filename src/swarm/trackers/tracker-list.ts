import type { PlayheadError } from '../../common/errors.js'
import type { Timers } from '../../common/timers.js'
import { MAX_TRACKERS } from '../../metainfo/urls.js'
import type { Family } from '../../net/address.js'
import type { Link } from '../../net/link.js'
import type { Outbound } from '../../net/net.js'
import type { Need } from '../need.js'
import type { TrackerStats } from '../types.js'
import type { SourceResult } from '../diagnosis.js'
import { AnnounceEntry, type AnnounceEntryOwner, type News } from './announce-entry.js'
import type { TrackerPool } from './tracker-pool.js'
import type { AnnounceStats } from './tracker.js'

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
  #entries = new Map<string, AnnounceEntry>()
  readonly #entryOwner: AnnounceEntryOwner
  /** Set once the torrent is known to be private. */
  #tiers: Tiers<AnnounceEntry> | undefined
  #givenTiers: readonly (readonly string[])[] = []
  /** Trackers that have been taken off the list, until each has been told. */
  readonly #leaving = new Set<Promise<unknown>>()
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

  /** Those that stay go on as they are. */
  set(urls: readonly string[]): void {
    const before = this.#entries
    this.#entries = new Map(urls.slice(0, MAX_TRACKERS).map(url => [url, before.get(url) ?? this.#open(url)]))
    for (const [url, entry] of before) if (!this.#entries.has(url)) this.#leave(entry)
    if (this.#tiers) this.#tiers = this.#inTiers()
    this.#startWanted()
    for (const entry of this.#entries.values()) if (entry.isRunning && entry.failures > 0) void this.#switchFrom(entry)
  }

  /** From now on, one at a time. A tracker that is in none of the tiers has one of its own. */
  makePrivate(tiers: readonly (readonly string[])[]): void {
    this.#givenTiers = tiers
    this.#tiers = this.#inTiers()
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
    await Promise.all([...this.#leaving, ...[...this.#entries.values()].map(entry => entry.stop())])
  }

  tell(what: News): void {
    for (const entry of this.#entries.values()) entry.tell(what)
  }

  stats(): TrackerStats[] {
    return [...this.#entries.values()].map(({ stats }) => stats)
  }

  /** A tracker refuses the torrent, and none works. */
  get isRefused(): boolean {
    for (const entry of this.#entries.values()) if (entry.isRunning && entry.isWorking()) return false
    for (const entry of this.#entries.values()) if (entry.isRefusing) return true
    return false
  }

  lastResults(): SourceResult[] {
    return [...this.#entries.values()].flatMap(({ lastResult }) => lastResult ?? [])
  }

  #open(url: string): AnnounceEntry {
    const endpoints = this.#pool.open(url, this.#owner.net, link => this.#owner.accept(link))
    return new AnnounceEntry(url, endpoints, this.#pool.hostOf(url), this.#entryOwner)
  }

  #leave(entry: AnnounceEntry): void {
    const leaving = entry.stop().then(() => {
      this.#leaving.delete(leaving)
      this.#startWanted()
    })
    this.#leaving.add(leaving)
  }

  /** In the order of the list, so that a tracker which has replaced another takes its place. */
  #inTiers(): Tiers<AnnounceEntry> {
    const tiers = new Map<unknown, AnnounceEntry[]>()
    for (const [url, entry] of this.#entries) {
      const tier = this.#givenTiers.find(urls => urls.includes(url)) ?? url
      tiers.set(tier, [...(tiers.get(tier) ?? []), entry])
    }
    return new Tiers([...tiers.values()])
  }

  #startWanted(): void {
    // With a new passkey it is the same tracker, and a `stopped` that came after our `started` would take us off it.
    if (!this.#isRunning || this.#isSwitching || this.#leaving.size > 0) return
    const entries = [...this.#entries.values()]
    if (!this.#tiers) {
      for (const entry of entries) if (!entry.isRunning) entry.start()
    } else if (!entries.some(entry => entry.isRunning)) this.#next()?.start()
  }

  /** The first in the order of the tiers, among those that may be asked soonest and have failed least. */
  #next(): AnnounceEntry | undefined {
    const now = performance.now()
    const wait = (entry: AnnounceEntry): number =>
      Math.max(now, entry.retryAt(), entry.failures > 0 ? entry.nextAt : now)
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

  promote(tracker: Tracker): void {
    const tier = this.#tiers.find(trackers => trackers.includes(tracker))
    tier?.unshift(...tier.splice(tier.indexOf(tracker), 1))
  }
}

function shuffled<Item>(items: readonly Item[]): Item[] {
  const keyed = items.map(item => ({ item, key: Math.random() }))
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item)
}
