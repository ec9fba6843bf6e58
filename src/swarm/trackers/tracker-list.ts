import { printable } from '../../common/printable.js'
import type { Link } from '../transports/link.js'
import type { TrackerStats } from '../types.js'
import { Announcer, type AnnouncerOwner } from './announcer.js'
import type { TrackerPool } from './tracker-pool.js'

/** A torrent could otherwise name enough trackers to use up our sockets. */
const MAX_TRACKERS = 200

/** One torrent's trackers. All are used at once, whatever their tiers, since the first to answer ends the wait. */
export class TrackerList {
  readonly #pool: TrackerPool
  readonly #owner: AnnouncerOwner & { accept(link: Link): void }
  readonly #stats = new Map<string, TrackerStats>()
  readonly #announcers: Announcer[] = []
  #isRunning = false

  constructor(pool: TrackerPool, owner: AnnouncerOwner & { accept(link: Link): void }) {
    this.#pool = pool
    this.#owner = owner
  }

  add(urls: readonly string[]): void {
    for (const url of urls) {
      if (this.#stats.has(url) || this.#stats.size >= MAX_TRACKERS) continue
      const line = this.#pool.open(url)
      if (typeof line === 'string') {
        this.#stats.set(url, { url, state: 'failed', message: line, peers: 0 })
      } else {
        const announcer = new Announcer(url, line, this.#owner)
        this.#stats.set(url, announcer.stats)
        this.#announcers.push(announcer)
        if (this.#isRunning) announcer.start()
      }
    }
  }

  start(): void {
    this.#isRunning = true
    for (const announcer of this.#announcers) announcer.start()
  }

  async stop(): Promise<void> {
    this.#isRunning = false
    await Promise.all(this.#announcers.map(announcer => announcer.stop()))
  }

  completed(): void {
    for (const announcer of this.#announcers) announcer.completed()
  }

  update(): void {
    for (const announcer of this.#announcers) announcer.update()
  }

  reschedule(): void {
    for (const announcer of this.#announcers) announcer.reschedule()
  }

  stats(): TrackerStats[] {
    return [...this.#stats.values()].map(stats => ({ ...stats, url: printable(stats.url) }))
  }
}
