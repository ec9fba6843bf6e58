import type { Bitfield } from '../../common/bitfield.js'
import type { Layout } from '../../metainfo/layout.js'
import type { UploadPeak } from './upload-peak.js'

const REVIEW_MS = 250
/** A peer that has neither asked nor been sent anything for this long is no longer downloading, or not that piece. */
const IDLE_MS = 2000
/** A piece that has not spread in this long, for each of its blocks, is stuck behind a slow uplink, and goes out again. */
const SPREAD_MS_PER_BLOCK = 100
/** A peer is served again once it is this far, in pieces, behind an equal share of our upload, or has gained none in time. */
const MAX_PIECES_BEHIND = 1.25
const GAIN_TIMEOUT = { ms: 2000, pieceUploads: 3 }
/** It is then served for this long, and twice as long each further time. A piece gained in time undoes part of a doubling. */
const FIRST_PAUSE_MS = 6000
const PAUSE_FORGIVEN = 0.25
/** libtorrent hangs up on a seed that has nothing more for it, so a peer always sees this many pieces that it lacks. */
const MIN_SHOWN = 4
const SUGGESTION_LOOK_AHEAD = 64

/** A peer that we upload to. */
export interface Taker {
  readonly pieces: Pick<Bitfield, 'has' | 'count' | 'size'>
  /** Not if it cannot be told so, or shares the seeds with other viewers of its own accord. */
  readonly canBeRefused: boolean
  /** `instead` is a piece that has not gone out yet. */
  hide(piece: number, instead: number | undefined): void
  show(piece: number): void
}

class TakerState {
  readonly hidden = new Set<number>()
  askedAt = 0
  /** When it last got a hidden piece from another peer, or began to wait for one. */
  gainedAt = 0
  /** Bytes by which that has brought it less than an equal share of our upload would have. */
  behind = 0
  pausedUntil = 0
  pauses = 0
}

/**
 * Sends each piece once before it repeats one, while the uplink is full. BEP 16 does that by showing a peer one piece at
 * a time, which leaves a viewer no say in the order. Here a peer sees every piece, and one is hidden (BEP 54) only when
 * it asks for what another peer has been given. If it then fares worse than it would have with us, it is served again.
 */
export class SuperSeeder {
  readonly #layout: Layout
  readonly #peak: UploadPeak
  readonly #reviewBy: (time: number) => void
  readonly #takers = new Map<Taker, TakerState>()
  /** Who was last given each piece as a first copy, and when it last asked for or got a block of it. */
  readonly #copies = new Map<number, { to: TakerState; at: number }>()
  #reviewedAt = 0

  /** It owns no timer: `reviewBy` asks for a call of `review`. */
  constructor(layout: Layout, peak: UploadPeak, reviewBy: (time: number) => void) {
    this.#layout = layout
    this.#peak = peak
    this.#reviewBy = reviewBy
  }

  /** Whether a request is to be answered. */
  admits(taker: Taker, piece: number, now: number): boolean {
    if (piece >= this.#layout.pieceCount) return true
    const state = this.#takers.get(taker) ?? new TakerState()
    this.#takers.set(taker, state)
    state.askedAt = now
    if (state.hidden.has(piece)) return false
    const copy = this.#copies.get(piece)
    if (copy?.to === state) copy.at = now
    else if (!this.#isOut(piece, now)) this.#copies.set(piece, { to: state, at: now })
    else if (this.#mayRefuse(taker, state, now)) this.#hide(taker, state, piece, now)
    return !state.hidden.has(piece)
  }

  sent(taker: Taker, piece: number, now: number): void {
    const copy = this.#copies.get(piece)
    if (copy && copy.to === this.#takers.get(taker)) copy.at = now
    this.#peak.measure(now)
  }

  gained(taker: Taker, piece: number, now: number): void {
    const state = this.#takers.get(taker)
    if (!state?.hidden.has(piece)) return
    state.gainedAt = now
    state.behind = Math.max(0, state.behind - this.#layout.pieceLength)
    if (state.behind === 0) state.pauses = Math.max(0, state.pauses - PAUSE_FORGIVEN)
    show(taker, state, piece)
  }

  remove(taker: Taker): void {
    this.#takers.delete(taker)
  }

  review(now: number): void {
    const elapsed = now - this.#reviewedAt
    this.#reviewedAt = now
    const active = [...this.#takers.values()].filter(state => state.hidden.size > 0 || now - state.askedAt < IDLE_MS)
    const share = this.#peak.rate(now) / active.length / 1000
    for (const [taker, state] of this.#takers) {
      for (const piece of state.hidden) if (!this.#isOut(piece, now)) show(taker, state, piece)
      // A piece that is still on its way to the first peer cannot be had yet.
      if ([...state.hidden].some(piece => this.#holders(piece) > 0)) {
        state.behind += share * Math.min(elapsed, now - state.gainedAt)
      } else state.gainedAt = now
      if (state.hidden.size > 0 && this.#faresWorse(taker, state, now)) this.#pause(taker, state, now)
      if (state.hidden.size > 0) this.#reviewBy(now + REVIEW_MS)
    }
  }

  /** Whether the swarm has a piece, or is getting it, and can be left to pass it on. */
  #isOut(piece: number, now: number): boolean {
    const copy = this.#copies.get(piece)
    if (!copy) return false
    const age = now - copy.at
    const holders = this.#holders(piece)
    if (holders === 0) return age < IDLE_MS
    const hasSpread = holders > Math.min(2, this.#takers.size / 4)
    return hasSpread || age < Math.max(IDLE_MS, SPREAD_MS_PER_BLOCK * this.#layout.blockCount(piece))
  }

  #holders(piece: number): number {
    let holders = 0
    for (const { pieces } of this.#takers.keys()) if (pieces.has(piece)) holders++
    return holders
  }

  #mayRefuse(taker: Taker, state: TakerState, now: number): boolean {
    if (!taker.canBeRefused || now < state.pausedUntil || shownTo(taker, state) <= MIN_SHOWN + 1) return false
    const isShared = [...this.#takers.values()].some(other => other !== state && now - other.askedAt < IDLE_MS)
    return isShared && this.#peak.isNear(now)
  }

  #faresWorse(taker: Taker, state: TakerState, now: number): boolean {
    const { pieceLength } = this.#layout
    const timeout = GAIN_TIMEOUT.ms + (GAIN_TIMEOUT.pieceUploads * 1000 * pieceLength) / this.#peak.rate(now)
    return (
      state.behind > MAX_PIECES_BEHIND * pieceLength ||
      now - state.gainedAt > timeout ||
      shownTo(taker, state) < MIN_SHOWN
    )
  }

  #hide(taker: Taker, state: TakerState, piece: number, now: number): void {
    const isFirst = state.hidden.size === 0
    if (isFirst) state.gainedAt = now
    state.hidden.add(piece)
    taker.hide(piece, isFirst ? this.#nextUnsent(taker, piece) : undefined)
    this.#reviewBy(now + REVIEW_MS)
  }

  #pause(taker: Taker, state: TakerState, now: number): void {
    for (const piece of state.hidden) show(taker, state, piece)
    state.behind = 0
    state.pausedUntil = now + FIRST_PAUSE_MS * 2 ** state.pauses++
  }

  #nextUnsent(taker: Taker, after: number): number | undefined {
    const end = Math.min(this.#layout.pieceCount, after + SUGGESTION_LOOK_AHEAD)
    for (let piece = after + 1; piece < end; piece++)
      if (!this.#copies.has(piece) && !taker.pieces.has(piece)) return piece
    return undefined
  }
}

function show(taker: Taker, state: TakerState, piece: number): void {
  state.hidden.delete(piece)
  taker.show(piece)
}

/** How many of the pieces that it lacks it can see. */
function shownTo({ pieces }: Taker, { hidden }: TakerState): number {
  return pieces.size - pieces.count - hidden.size
}
