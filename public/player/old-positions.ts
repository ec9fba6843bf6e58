import { Stored } from '../common/stored.js'
import { api } from '../server/api.js'
import { guest } from '../server/guest.js'

// Before the server saved them, the page kept positions in the browser.

type Entry = [infoHash: string, fileIndex: number, time: number, duration: number]

/** The latest comes last. */
const entries = new Stored('positions', stored => (Array.isArray(stored) ? stored.filter(isEntry) : []))
const handovers = new Map<string, Promise<void>>()

function isEntry(entry: unknown): entry is Entry {
  return Array.isArray(entry) && entry.length === 4 && entry.slice(1).every(Number.isFinite)
}

/** Gives the server this browser's positions in a torrent that is ready. Those of other torrents stay until theirs turns up. */
export function handOver(infoHash: string): Promise<void> {
  if (guest) return Promise.resolve()
  const handover = handovers.get(infoHash) ?? send(infoHash)
  handovers.set(infoHash, handover)
  return handover
}

async function send(infoHash: string): Promise<void> {
  for (const [, fileIndex, time, duration] of entries.read().filter(([hash]) => hash === infoHash)) {
    try {
      // They have no date, so they count as older than any that the server has made.
      await api.changePosition(infoHash, fileIndex, { time, duration, updatedAt: 0 })
      entries.write(entries.read().filter(([hash, index]) => hash !== infoHash || index !== fileIndex))
    } catch {
      // It is offered again the next time that the page loads.
    }
  }
}
