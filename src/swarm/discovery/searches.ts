import { type Timers, backoff } from '../../common/timers.js'
import { type Need, isUrgent } from '../need.js'
import type { Pacer } from '../pacer.js'

/** A public torrent that wants to find peers and be found. */
export interface AnnounceTarget {
  readonly infoHash: string
  need(): Need
  heard(addresses: string[]): void
}

export interface SearchPlan {
  pacer: Pacer
  intervalMs: Record<'nothing' | 'data', number>
  /** While peers are needed, the wait doubles from the first to the longest. */
  needsPeersMs: { first: number; longest: number }
  /** Never rejects. */
  search(target: AnnounceTarget, signal: AbortSignal): Promise<void>
}

interface Entry {
  readonly stop: AbortController
  /** Undefined during a search. */
  searchedAt: number | undefined
  fruitless: number
  cancelNext?: () => void
}

/** Repeats one kind of search for every target, more often for those that need peers. */
export class Searches {
  readonly #timers: Timers
  readonly #plan: SearchPlan
  readonly #entries = new Map<AnnounceTarget, Entry>()

  constructor(timers: Timers, plan: SearchPlan) {
    this.#timers = timers
    this.#plan = plan
  }

  add(target: AnnounceTarget): void {
    const entry = { stop: new AbortController(), searchedAt: undefined, fruitless: 0 }
    this.#entries.set(target, entry)
    void this.#search(target, entry)
  }

  delete(target: AnnounceTarget): void {
    const entry = this.#entries.get(target)
    this.#entries.delete(target)
    entry?.cancelNext?.()
    entry?.stop.abort()
  }

  reschedule(target: AnnounceTarget): void {
    const entry = this.#entries.get(target)
    if (entry?.searchedAt === undefined) return
    const { intervalMs, needsPeersMs } = this.#plan
    const need = target.need()
    const pause =
      need === 'peers'
        ? backoff(entry.fruitless, needsPeersMs.first, needsPeersMs.longest)
        : intervalMs[need === 'nothing' ? 'nothing' : 'data']
    entry.cancelNext?.()
    entry.cancelNext = this.#timers.after(
      entry.searchedAt + pause - performance.now(),
      () => void this.#search(target, entry)
    )
  }

  /** For when searching has only now become possible. */
  repeatAll(): void {
    for (const [target, entry] of this.#entries) if (entry.searchedAt !== undefined) void this.#search(target, entry)
  }

  async #search(target: AnnounceTarget, entry: Entry): Promise<void> {
    const { signal } = entry.stop
    entry.cancelNext?.()
    entry.searchedAt = undefined
    const search = (): Promise<void> => this.#plan.search(target, signal)
    await this.#plan.pacer.run(() => isUrgent(target.need()), signal, search).catch(() => undefined)
    entry.searchedAt = performance.now()
    entry.fruitless = target.need() === 'peers' ? entry.fruitless + 1 : 0
    if (!signal.aborted) this.reschedule(target)
  }
}

/** A way of finding peers that needs no tracker. */
export interface Finder {
  readonly searches: readonly Searches[]
  networkChanged(): void
  close(): void
}
