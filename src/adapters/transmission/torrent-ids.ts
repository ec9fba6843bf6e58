import * as z from 'zod'
import type { Client, Torrent } from '../../engine/index.js'

export const RECENTLY_ACTIVE = 'recently-active'
const RECENT_MS = 60_000

const id = z.union([z.number(), z.string()])
export const ids = z
  .union([id, z.array(id)], 'expected an id, a hash, a list of those, or "recently-active"')
  .optional()

interface Known {
  readonly id: number
  /** The fields whose change makes a torrent recently active, as JSON. */
  snapshot: string
  changedAt: number
}

/** Transmission's numbers for torrents. Like its own, they last for one run and are never used twice. */
export class TorrentIds {
  readonly #client: Client
  readonly #known = new Map<Torrent, Known>()
  #removed: { id: number; at: number }[] = []
  #lastId = 0

  constructor(client: Client) {
    this.#client = client
  }

  idOf(torrent: Torrent): number {
    // One that is removed while a long answer is being sent would cause a refresh for nothing.
    if (!this.#known.has(torrent) && torrent.state !== 'closed') this.#refresh()
    return this.#known.get(torrent)?.id ?? 0
  }

  /** Without `wanted`, all. As in Transmission, one that is not here is passed over. */
  find(wanted: z.infer<typeof ids>): Torrent[] {
    this.#refresh()
    const all = [...this.#known]
    if (wanted === undefined) return all.map(([torrent]) => torrent)
    if (wanted === RECENTLY_ACTIVE) return all.filter(isRecent).map(([torrent]) => torrent)
    const byId = new Map(all.map(([torrent, { id }]) => [id, torrent]))
    const found = [wanted]
      .flat()
      .flatMap(one => (typeof one === 'number' ? byId.get(one) : this.#client.get(one)) ?? [])
    return [...new Set(found)]
  }

  get recentlyRemoved(): number[] {
    return this.#removed.map(({ id }) => id)
  }

  #refresh(): void {
    const now = Date.now()
    const present = new Set(this.#client.torrents)
    this.#removed = this.#removed.filter(({ at }) => now - at < RECENT_MS)
    for (const [torrent, { id }] of this.#known) {
      if (present.has(torrent)) continue
      this.#known.delete(torrent)
      this.#removed.push({ id, at: now })
    }
    for (const torrent of present) {
      const { state, isDone, queued, queuePosition, seedLimits, annotations } = torrent
      const limits = [seedLimits, torrent.speedLimits, torrent.bandwidthPriority]
      const snapshot = JSON.stringify([state, isDone, queued, queuePosition, limits, annotations.labels])
      const known = this.#known.get(torrent)
      if (!known) this.#known.set(torrent, { id: ++this.#lastId, snapshot, changedAt: torrent.addedAt })
      else if (known.snapshot !== snapshot) Object.assign(known, { snapshot, changedAt: now })
    }
  }
}

function isRecent([torrent, { changedAt }]: [Torrent, Known]): boolean {
  const { activeAt = 0 } = torrent.activity()
  return torrent.state === 'checking' || Date.now() - Math.max(changedAt, activeAt) < RECENT_MS
}
