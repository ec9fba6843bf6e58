import { PlayheadError } from '../../common/errors.js'
import { formatBytes } from '../../common/units.js'
import type { Layout } from '../../metainfo/layout.js'
import type { StoreListener } from '../piece-store.js'

/** A read may straddle two pieces. */
const MIN_PIECES = 2
/** Ranking looks at every held piece, so it frees this share of them at once: the cost for each stays constant. */
const EVICTED_SHARE = 1 / 64

/** How many pieces a store of `maxBytes` holds. */
export function capacityOf(layout: Layout, maxBytes: number | undefined): number {
  if (maxBytes === undefined || maxBytes >= layout.length) return layout.pieceCount
  const capacity = Math.floor(maxBytes / layout.pieceLength)
  if (capacity >= MIN_PIECES) return capacity
  const least = formatBytes(Math.min(layout.length, MIN_PIECES * layout.pieceLength))
  throw new PlayheadError(
    'INVALID_ARGUMENT',
    `A storage limit of ${formatBytes(maxBytes)} is too small for this torrent's pieces; allow at least ${least}.`
  )
}

/**
 * Chooses at least one piece to give up: the farthest from any reader, and among equals the first listed.
 * A piece that a reader needs goes only when there is no other.
 */
export function chooseEvicted(held: Iterable<number>, listener: Pick<StoreListener, 'distanceFromReaders'>): number[] {
  const ranked = Array.from(held, piece => ({ piece, distance: listener.distanceFromReaders(piece) }))
  ranked.sort((a, b) => (a.distance === b.distance ? 0 : b.distance - a.distance))
  return ranked
    .slice(0, Math.ceil(ranked.length * EVICTED_SHARE))
    .filter(({ distance }, rank) => rank === 0 || distance > 0)
    .map(({ piece }) => piece)
}
