import type { RateMeter } from '../../common/rate-meter.js'
import { KiB } from '../../common/units.js'

/** Two peers are served at once, and one more for each such part of the upload's rate, so that a wide uplink fills. */
const TURNS = { min: 2, bytesPerSecond: 512 * KiB }
/** A peer keeps its place this long after its last block, while its next request is on its way. */
const KEPT_MS = 400
const RETRY_MS = 100
/** A peer that never gets its turn still gets a block this often, so that its requests do not time out. */
const MAX_HOLD_MS = 4000

interface Place {
  rank: number
  askedAt: number
  heldSince: number | undefined
}

/**
 * Serves an audience a few peers at a time, those with the lowest rank first. Peers that shared the uplink equally would
 * all finish a piece late and together, where one that finishes early can serve the next. It owns no timer.
 */
export class UploadTurns {
  readonly #uploaded: Pick<RateMeter, 'rate'>
  /** Of equal ranks, the one that came first goes first. */
  readonly #places = new Map<object, Place>()

  constructor(uploaded: Pick<RateMeter, 'rate'>) {
    this.#uploaded = uploaded
  }

  /** Milliseconds after which a peer should ask again, or 0 if it may be sent a block now. */
  holdTime(peer: object, rank: number, now: number): number {
    const ours = this.#places.get(peer) ?? { rank, askedAt: now, heldSince: undefined }
    this.#places.set(peer, Object.assign(ours, { rank, askedAt: now }))
    let ahead = 0
    let cameEarlier = true
    for (const [other, place] of this.#places) {
      if (place === ours) cameEarlier = false
      else if (now - place.askedAt > KEPT_MS) this.#places.delete(other)
      else if (place.rank < rank || (place.rank === rank && cameEarlier)) ahead++
    }
    const turns = TURNS.min + Math.floor(this.#uploaded.rate(now) / TURNS.bytesPerSecond)
    const isHeld = ahead >= turns && now - (ours.heldSince ??= now) < MAX_HOLD_MS
    if (!isHeld) ours.heldSince = undefined
    return isHeld ? RETRY_MS : 0
  }
}
