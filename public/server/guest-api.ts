// What a guest's browser does for itself, where the owner's asks the server.
import { SEEN_SHARE } from '../../src/common/seen-share.js'
import type { ApiPosition, PositionChanges, PositionList } from '../../src/http/api/types.js'
import { Stored } from '../common/stored.js'

/** The latest comes first. */
function positionsIn(infoHash: string): Stored<ApiPosition[]> {
  return new Stored(`guest.${infoHash}`, stored => (Array.isArray(stored) ? stored.filter(isPosition) : []))
}

function isPosition(stored: unknown): stored is ApiPosition {
  return stored instanceof Object && 'time' in stored && Number.isFinite(stored.time)
}

export const guestApi = {
  positions: (infoHash: string): Promise<PositionList> => Promise.resolve({ positions: positionsIn(infoHash).read() }),

  changePosition(infoHash: string, fileIndex: number, changes: PositionChanges): Promise<ApiPosition> {
    const { time = 0, duration = 0 } = changes
    const seen = duration > 0 && time >= duration * SEEN_SHARE
    const position = { fileIndex, time: seen ? 0 : time, duration, seen, hidden: false, updatedAt: Date.now() }
    const stored = positionsIn(infoHash)
    stored.write([position, ...stored.read().filter(other => other.fileIndex !== fileIndex)])
    return Promise.resolve(position)
  },

  /** A torrent fetches for one seek at a time, and that is the owner's. */
  prefetchSeek: (): Promise<Response> => Promise.resolve(new Response())
}
