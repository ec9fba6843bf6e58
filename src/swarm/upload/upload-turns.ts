import { RateMeter } from '../../common/rate-meter.js'
import { BLOCK_LENGTH } from '../../metainfo/layout.js'
import type { UploadRank } from '../types.js'
import { UploadPeak } from './upload-peak.js'

/** The window holds a round trip's worth of our upload and this much more, so it grows until the uplink is full. */
const QUEUE_MS = 150
const MIN_WINDOW = 4 * BLOCK_LENGTH
/** No peer counts for more of the window, so that one slow or frozen peer cannot hold up the rest. */
const MAX_SHARE = 0.9
const CONFIRM_TIMEOUT_MS = 1500
const RETRY_MS = 250
/** A peer that never gets its turn still gets a block this often, so that its requests do not time out. */
const MAX_HOLD_MS = 15_000
const RANKED_REQUESTS = 16

export interface Receiver {
  readonly roundTrip: number
  /** Whether it says what it has received. Other programs do not, and are taken to receive a block in the usual time. */
  readonly confirms: boolean
  /** Asks for its turn again. */
  pump(): void
}

class Place {
  /** `served` lasts while its blocks are read, or wait for the upload limit. */
  state: 'idle' | 'waiting' | 'served' = 'idle'
  rank = 0
  waitingSince = 0
  unconfirmed = 0
  /** When those bytes stop counting. */
  expiresAt = 0
}

/**
 * Serves an audience in order of rank, the lowest first. Peers that shared the uplink equally would all finish a piece
 * late and together, where one that finishes early can serve the next. Sockets take seconds' worth of blocks without a
 * sign, so the order holds only if few are on their way: all peers share one window of unconfirmed bytes. It owns no timer.
 */
export class UploadTurns {
  readonly #delivered = new RateMeter()
  readonly #peak = new UploadPeak(this.#delivered)
  readonly #places = new Map<Receiver, Place>()

  /** Milliseconds after which a peer should ask again unless it is pumped, or 0 if it may be sent its next blocks. */
  holdTime(peer: Receiver, rank: number, now: number): number {
    const place = this.#places.get(peer) ?? new Place()
    this.#places.set(peer, place)
    if (place.state !== 'waiting') place.waitingSince = now
    place.state = 'waiting'
    place.rank = rank
    const next = this.#next(now)
    if (next === peer || now - place.waitingSince >= MAX_HOLD_MS) {
      place.state = 'served'
      return 0
    }
    next?.pump()
    return RETRY_MS
  }

  /** The peer has no requests, or cannot take a block. */
  pass(peer: Receiver, now: number): void {
    const place = this.#places.get(peer)
    if (!place || place.state === 'idle') return
    place.state = 'idle'
    this.#next(now)?.pump()
  }

  sent(peer: Receiver, bytes: number, now: number): void {
    const place = this.#places.get(peer)
    if (!place) return
    if (place.unconfirmed === 0)
      place.expiresAt = now + (peer.confirms ? CONFIRM_TIMEOUT_MS : peer.roundTrip + QUEUE_MS)
    place.unconfirmed += bytes
  }

  /** All that was sent to the peer has reached it, but for `left` bytes. */
  confirmed(peer: Receiver, left: number, now: number): void {
    const place = this.#places.get(peer)
    if (!place || left >= place.unconfirmed) return
    this.#deliver(place, place.unconfirmed - left, now)
    if (peer.confirms) place.expiresAt = now + CONFIRM_TIMEOUT_MS
    this.#next(now)?.pump()
  }

  remove(peer: Receiver, now: number): void {
    if (this.#places.delete(peer)) this.#next(now)?.pump()
  }

  /** The first of those that wait, if the window has room. */
  #next(now: number): Receiver | undefined {
    let first: Receiver | undefined
    let lowest = Infinity
    for (const [peer, place] of this.#places) {
      if (!peer.confirms && place.unconfirmed > 0 && now >= place.expiresAt)
        this.#deliver(place, place.unconfirmed, now)
      if (place.state === 'waiting' && place.rank < lowest) [first, lowest] = [peer, place.rank]
    }
    if (!first) return undefined
    const window = Math.max(MIN_WINDOW, (this.#peak.rate(now) * (first.roundTrip + QUEUE_MS)) / 1000)
    let used = 0
    for (const { state, unconfirmed, expiresAt } of this.#places.values()) {
      if (state === 'served') return undefined
      if (now < expiresAt) used += Math.min(MAX_SHARE, unconfirmed / window)
    }
    return used < 1 ? first : undefined
  }

  #deliver(place: Place, bytes: number, now: number): void {
    place.unconfirmed -= bytes
    this.#delivered.add(bytes, now)
    this.#peak.measure(now)
  }
}

/** Requests are answered in order, so a peer is as urgent as any of its first few. */
export function lowestRank(requests: Iterable<{ piece: number; offset: number }>, rankOf: UploadRank): number {
  let lowest = Infinity
  let previous: number | undefined
  let seen = 0
  for (const { piece, offset } of requests) {
    if (piece !== previous) lowest = Math.min(lowest, rankOf(piece, offset))
    previous = piece
    if (++seen === RANKED_REQUESTS) break
  }
  return lowest
}
