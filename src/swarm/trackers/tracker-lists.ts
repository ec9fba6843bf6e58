import type { TrackerStats } from '../types.js'
import type { SourceResult } from '../diagnosis.js'
import type { TrackerList } from './tracker-list.js'

/** A torrent's trackers, told of each of its swarms: two for a hybrid, and otherwise one. */
export class TrackerLists {
  readonly #open: (infoHash: string, isFirst: boolean) => TrackerList
  readonly #lists = new Map<string, TrackerList>()
  #urls: readonly string[] = []
  #isPrivate: boolean
  #isRunning = false

  constructor(isPrivate: boolean, open: (infoHash: string, isFirst: boolean) => TrackerList) {
    this.#isPrivate = isPrivate
    this.#open = open
  }

  /** A private torrent keeps to its first hash, since its tracker would count the traffic twice. */
  join(infoHash: string): void {
    if (this.#lists.has(infoHash) || (this.#isPrivate && this.#lists.size > 0)) return
    const list = this.#open(infoHash, this.#lists.size === 0)
    this.#lists.set(infoHash, list)
    list.set(this.#urls)
    if (this.#isRunning) list.start()
  }

  add(urls: readonly string[]): void {
    if (urls.some(url => !this.#urls.includes(url))) this.set([...new Set([...this.#urls, ...urls])])
  }

  set(urls: readonly string[]): void {
    this.#urls = urls
    for (const list of this.#lists.values()) list.set(urls)
  }

  makePrivate(tiers: readonly (readonly string[])[]): void {
    this.#isPrivate = true
    for (const [infoHash, list] of [...this.#lists].slice(1)) {
      this.#lists.delete(infoHash)
      void list.stop()
    }
    for (const list of this.#lists.values()) list.makePrivate(tiers)
  }

  start(): void {
    this.#isRunning = true
    for (const list of this.#lists.values()) list.start()
  }

  async stop(): Promise<void> {
    this.#isRunning = false
    await Promise.all([...this.#lists.values()].map(list => list.stop()))
  }

  tell(what: Parameters<TrackerList['tell']>[0]): void {
    for (const list of this.#lists.values()) list.tell(what)
  }

  /** For each tracker, the swarm in which it has found most. */
  stats(): TrackerStats[] {
    const worth = ({ state, peers }: TrackerStats): number => (state === 'working' ? 1 + peers : 0)
    const best = new Map<string, TrackerStats>()
    for (const stats of [...this.#lists.values()].flatMap(list => list.stats())) {
      const known = best.get(stats.url)
      if (!known || worth(stats) > worth(known)) best.set(stats.url, stats)
    }
    return [...best.values()]
  }

  get isRefused(): boolean {
    for (const list of this.#lists.values()) if (list.isRefused) return true
    return false
  }

  lastResults(): SourceResult[] {
    const [first] = this.#lists.values()
    return first?.lastResults() ?? []
  }
}
