import type { UploadPeak } from './upload-peak.js'

const TURNS = 2
/** A peer keeps its place this long after its last block, while its next request is on its way. */
const KEPT_MS = 800
const RETRY_MS = 100
/** A peer that never gets its turn still gets a block this often, so that its requests do not time out. */
const MAX_HOLD_MS = 8000
/** Now and then all are served, to see whether the uplink has more to give than the first in line take. */
const PROBE = { everyMs: 15_000, forMs: 750 }

interface Place {
  rank: number
  askedAt: number
  heldSince: number | undefined
}

/**
 * Serves an audience two peers at a time while they fill the uplink, the lowest rank first. Peers that shared it equally
 * would all finish a piece late and together, where one that finishes early can serve the next. It owns no timer.
 */
export class UploadTurns {
  readonly #peak: Pick<UploadPeak, 'isNear'>
  /** Of equal ranks, the one that came first goes first. */
  readonly #places = new Map<object, Place>()
  #probeAt: number | undefined

  constructor(peak: Pick<UploadPeak, 'isNear'>) {
    this.#peak = peak
  }

  /** Milliseconds after which a peer should ask again, or 0 if it may be sent a block now. */
  holdTime(peer: object, rank: number, now: number): number {
    const ours = this.#places.get(peer) ?? { rank, askedAt: now, heldSince: undefined }
    this.#places.set(peer, Object.assign(ours, { rank, askedAt: now }))
    const isFull = this.#peak.isNear(now)
    const waits = this.#countAhead(ours, now) >= TURNS && isFull && !this.#isProbing(now)
    if (waits && now - (ours.heldSince ??= now) < MAX_HOLD_MS) return RETRY_MS
    ours.heldSince = undefined
    return 0
  }

  #countAhead(ours: Place, now: number): number {
    let ahead = 0
    let cameEarlier = true
    for (const [peer, place] of this.#places) {
      if (place === ours) cameEarlier = false
      else if (now - place.askedAt > KEPT_MS) this.#places.delete(peer)
      else if (place.rank < ours.rank || (place.rank === ours.rank && cameEarlier)) ahead++
    }
    return ahead
  }

  #isProbing(now: number): boolean {
    if (this.#probeAt === undefined || now > this.#probeAt + PROBE.forMs) this.#probeAt = now + PROBE.everyMs
    return now >= this.#probeAt
  }
}
