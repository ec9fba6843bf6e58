import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
import type { AudienceDemand } from './audience-demand.js'
import type { Ledger } from './ledger.js'
import type { PeerState } from './peer-state.js'
import type { PieceStates } from './piece-states.js'
import type { ReadWindow } from './read-window.js'

/** The other peers are not worth waiting for if each brings, at its best, less than this share of what the seeds do. */
const POOR_SHARE = 1 / 3
/** Each holder of a piece makes another copy from the seeds this much less urgent than a piece that only they have. */
const HOLDER = { minMs: 4000, pieces: 3, maxCounted: 3 }
/** A peer that has left a request unanswered for this long is not relied on for a piece that is due as soon. */
const ANSWER_TIMEOUT_MS = 5000
/** A promise is believed for this many times as long as the seeds would take to send us the piece, and a little more. */
const PROMISE_TIMEOUT = { factor: 1.5, plusMs: 1250 }
/**
 * Soon after a start or a seek, only this many viewers ask a seed at once, those with the most urgent pieces. Eight that
 * shared it equally would wait eight times as long for the first. Later all do, in case no few connections can fill it.
 */
const TURNS = { perSeed: 3, forMs: 20_000 }
/** Of two viewers that have begun the same piece, one that has more than this share of it goes on, whatever its rank. */
const WELL_BEGUN = 0.6

interface State {
  readonly ledger: Ledger
  readonly pieces: PieceStates
}

export interface Situation {
  readonly window: ReadWindow
  readonly demand: AudienceDemand
  readonly peers: readonly PeerState[]
  /** Those that do not choke us. */
  readonly seeds: readonly PeerState[]
  readonly now: number
}

/** What one round of planning goes by. */
interface Survey extends Situation {
  /** The peers that are not seeds, and do not choke us. */
  readonly leechers: readonly PeerState[]
  readonly promisers: ReadonlyMap<number, PeerState[]>
  /** Pieces that are needed later than this wait their turn. */
  readonly lastInTurn: number
  readonly passedOn: Map<number, boolean>
  /** How soon anyone needs a piece that only the seeds have. */
  newNeededIn?: number
}

/** Which pieces are ours to fetch from the seeds, in an audience, and which will be passed on to us. */
export class SeedShare {
  readonly rank: number
  readonly #layout: Layout
  readonly #state: State
  readonly #fetching = new Set<number>()
  #seeds: readonly PeerState[] = []
  /** With those that choke us. */
  #seedCount = 0
  /** Undefined while the seeds need not be spared. */
  #survey: Survey | undefined

  constructor(layout: Layout, state: State, random: () => number) {
    this.rank = Math.floor(random() * 2 ** 31)
    this.#layout = layout
    this.#state = state
  }

  review(situation: Situation | undefined): void {
    this.#seeds = situation?.seeds ?? []
    this.#seedCount = situation?.peers.filter(peer => peer.isSeed).length ?? 0
    this.#survey = situation && this.#seeds.length > 0 ? this.#takeSurvey(situation) : undefined
  }

  /** Seeds are left out, even one that has hidden a piece and so no longer has a full bitfield. */
  holders(piece: number): number {
    return Math.max(0, this.#state.pieces.availability.of(piece) - this.#seedCount)
  }

  /** A viewer with no promise may always begin a piece, which is how it takes its place in the order. */
  spares(piece: number): boolean {
    if (!this.#survey) return false
    const { demand, lastInTurn } = this.#survey
    const takesTurns = this.#fetching.size > 0 && lastInTurn < Infinity
    return this.#isPassedOn(piece) || (takesTurns && this.#placeOf(piece, demand) > lastInTurn)
  }

  /** Promises the pieces that the seeds have been asked for, takes back those that we will not finish, and gives the rest. */
  promise(): number[] {
    const { ledger, pieces } = this.#state
    for (const { queue } of this.#seeds) for (const { piece } of queue) this.#fetching.add(piece)
    for (const piece of this.#fetching) {
      const goesOn = ledger.partials.has(piece) && pieces.wants(piece) && this.#seeds.some(seed => seed.serves(piece))
      if (!goesOn || this.#isPassedOn(piece)) this.#fetching.delete(piece)
    }
    return [...this.#fetching]
  }

  #takeSurvey(situation: Situation): Survey | undefined {
    const { window, demand, peers, seeds, now } = situation
    const leechers = peers.filter(peer => !peer.isSeed && !peer.choking)
    const seedRate = rateOf(seeds, now)
    const rates = leechers.map(({ bestRate }) => bestRate).filter(rate => rate > 0)
    if (rates.reduce((sum, rate) => sum + rate, 0) < rates.length * POOR_SHARE * seedRate) return undefined

    const viewers = leechers.filter(peer => peer.isViewer)
    // Other programs do not take turns, and would get what we left.
    const takesTurns = now - window.openedAt < TURNS.forMs && viewers.every(({ viewer }) => viewer.saysSo)
    const turns = takesTurns ? TURNS.perSeed * seeds.length : Infinity
    const fetchTime = this.#layout.pieceLength / BLOCK_LENGTH / seedRate
    const timeout = PROMISE_TIMEOUT.factor * fetchTime + PROMISE_TIMEOUT.plusMs
    // The time starts to run early enough for us to fetch the piece after all.
    const isAwaited = (piece: number): boolean => demand.ours(piece) < timeout + fetchTime
    const promisers = new Map<number, PeerState[]>()
    const places = new Set<number>()
    for (const peer of viewers) {
      const pieces = peer.viewer.promised(isAwaited, timeout, now)
      for (const piece of pieces) promisers.set(piece, [...(promisers.get(piece) ?? []), peer])
      if (takesTurns) places.add(Math.min(...pieces.map(piece => this.#placeOf(piece, demand))))
    }
    const lastInTurn = [...places].sort((a, b) => a - b)[turns - 1] ?? Infinity
    return { ...situation, leechers, promisers, lastInTurn, passedOn: new Map() }
  }

  #placeOf(piece: number, demand: AudienceDemand): number {
    return Math.min(Number.MAX_VALUE, demand.anyones(piece) + piece / this.#layout.pieceCount)
  }

  #isPassedOn(piece: number): boolean {
    const survey = this.#survey
    if (!survey) return false
    const answer = survey.passedOn.get(piece) ?? (this.#isPromised(piece, survey) || this.#isSpreading(piece, survey))
    survey.passedOn.set(piece, answer)
    return answer
  }

  #isPromised(piece: number, survey: Survey): boolean {
    const promisers = survey.promisers.get(piece)?.filter(peer => isReliedOn(peer, piece, survey)) ?? []
    if (promisers.length === 0 || !this.#fetching.has(piece)) return promisers.length > 0
    const received = this.#state.ledger.partials.get(piece)?.received ?? 0
    const isOutranked = promisers.some(({ viewer }) => (viewer.viewing?.rank ?? 0) > this.rank)
    return isOutranked && received <= WELL_BEGUN * this.#layout.blockCount(piece)
  }

  /**
   * While the viewers pass pieces on as fast as the seeds send them, a new piece is always needed soon, and gets all that
   * the seeds have. When they fall behind, the new pieces are further off, and the seeds are asked for copies.
   */
  #isSpreading(piece: number, survey: Survey): boolean {
    if (this.holders(piece) === 0) return false
    const { window, demand, leechers } = survey
    let holders = 0
    for (const peer of leechers) {
      if (peer.pieces.has(piece) && isReliedOn(peer, piece, survey) && ++holders === HOLDER.maxCounted) break
    }
    if (holders === 0) return false
    if (window.pieces.stepOf(piece, window.first, window.lastNear) === undefined) return true
    survey.newNeededIn ??= demand.soonest(other => this.holders(other) === 0 && this.#state.pieces.wants(other)).needsIn
    return demand.ours(piece) + holders * Math.max(HOLDER.minMs, HOLDER.pieces * window.pieceTime) > survey.newNeededIn
  }
}

function isReliedOn(peer: PeerState, piece: number, { demand, now }: Survey): boolean {
  return peer.overdue(now) < ANSWER_TIMEOUT_MS || demand.ours(piece) > ANSWER_TIMEOUT_MS
}

/** Blocks a millisecond. */
export function rateOf(peers: readonly PeerState[], now: number): number {
  return peers.reduce((rate, peer) => rate + 1 / peer.blockTime(now), 0)
}
