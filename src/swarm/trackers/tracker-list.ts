import { printable } from '../../common/printable.js'
import type { Link } from '../../net/link.js'
import type { TrackerStats } from '../types.js'
import { Announcer, type AnnouncerOwner } from './announcer.js'
import type { TrackerPool } from './tracker-pool.js'

/** A torrent could otherwise name enough trackers to use up our sockets. */
const MAX_TRACKERS = 200

/** One torrent's trackers. All are used at once, whatever their tiers, since the first to answer ends the wait. */
export class TrackerList {
  readonly #pool: TrackerPool
  readonly #owner: AnnouncerOwner & { accept(link: Link): void }
  readonly #announcers = new Map<string, Announcer>()
  #isRunning = false

  constructor(pool: TrackerPool, owner: AnnouncerOwner & { accept(link: Link): void }) {
    this.#pool = pool
    this.#owner = owner
  }

  add(urls: readonly string[]): void {
    for (const url of urls) {
      if (this.#announcers.has(url) || this.#announcers.size >= MAX_TRACKERS) continue
      const tracker = this.#pool.open(url, link => this.#owner.accept(link))
      const announcer = new Announcer(url, tracker, this.#pool.pacerFor(url), this.#owner)
      this.#announcers.set(url, announcer)
      if (this.#isRunning) announcer.start()
    }
  }

  start(): void {
    this.#isRunning = true
    for (const announcer of this.#announcers.values()) announcer.start()
  }

  async stop(): Promise<void> {
    this.#isRunning = false
    await Promise.all([...this.#announcers.values()].map(announcer => announcer.stop()))
  }

  completed(): void {
    for (const announcer of this.#announcers.values()) announcer.completed()
  }

  update(): void {
    for (const announcer of this.#announcers.values()) announcer.update()
  }

  reschedule(): void {
    for (const announcer of this.#announcers.values()) announcer.reschedule()
  }

  stats(): TrackerStats[] {
    return [...this.#announcers.values()].map(({ stats }) => ({ ...stats, url: printable(stats.url) }))
  }
}
