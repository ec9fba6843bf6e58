import { type Agenda, backoff } from '../agenda.js'
import { type Appetite, isUrgent } from '../appetite.js'
import type { Pacer } from '../pacer.js'

/** A public torrent that wants to find peers and be found. */
export interface Seeker {
  readonly infoHash: string
  appetite(): Appetite
  heard(addresses: string[]): void
}

export interface SearchPlan {
  pacer: Pacer
  intervalMs: Record<'idle' | 'hungry', number>
  /** While starving, the wait doubles from the first to the longest. */
  starvingMs: { first: number; longest: number }
  /** Never rejects. */
  search(seeker: Seeker, signal: AbortSignal): Promise<void>
}

interface Entry {
  readonly stop: AbortController
  /** Undefined during a search. */
  searchedAt: number | undefined
  fruitless: number
  cancelNext?: () => void
}

/** Repeats one kind of search for every seeker, more often for those that need peers. */
export class Searches {
  readonly #agenda: Agenda
  readonly #plan: SearchPlan
  readonly #entries = new Map<Seeker, Entry>()

  constructor(agenda: Agenda, plan: SearchPlan) {
    this.#agenda = agenda
    this.#plan = plan
  }

  add(seeker: Seeker): void {
    const entry = { stop: new AbortController(), searchedAt: undefined, fruitless: 0 }
    this.#entries.set(seeker, entry)
    void this.#search(seeker, entry)
  }

  delete(seeker: Seeker): void {
    const entry = this.#entries.get(seeker)
    this.#entries.delete(seeker)
    entry?.cancelNext?.()
    entry?.stop.abort()
  }

  reschedule(seeker: Seeker): void {
    const entry = this.#entries.get(seeker)
    if (entry?.searchedAt === undefined) return
    const { intervalMs, starvingMs } = this.#plan
    const appetite = seeker.appetite()
    const pause =
      appetite === 'starving'
        ? backoff(entry.fruitless, starvingMs.first, starvingMs.longest)
        : intervalMs[appetite === 'idle' ? 'idle' : 'hungry']
    entry.cancelNext?.()
    entry.cancelNext = this.#agenda.after(
      entry.searchedAt + pause - performance.now(),
      () => void this.#search(seeker, entry)
    )
  }

  /** For when searching has only now become possible. */
  repeatAll(): void {
    for (const [seeker, entry] of this.#entries) if (entry.searchedAt !== undefined) void this.#search(seeker, entry)
  }

  async #search(seeker: Seeker, entry: Entry): Promise<void> {
    const { signal } = entry.stop
    entry.cancelNext?.()
    entry.searchedAt = undefined
    const search = (): Promise<void> => this.#plan.search(seeker, signal)
    await this.#plan.pacer.run(() => isUrgent(seeker.appetite()), signal, search).catch(() => undefined)
    entry.searchedAt = performance.now()
    entry.fruitless = seeker.appetite() === 'starving' ? entry.fruitless + 1 : 0
    this.reschedule(seeker)
  }
}

/** A way of finding peers that needs no tracker. */
export interface Finder {
  readonly searches: Searches
  close(): void
}
