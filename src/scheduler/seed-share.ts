import { hasSpread, SPREAD_MS_PER_BLOCK } from '../common/viewing.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
import type { Ledger } from './ledger.js'
import type { PeerState } from './peer-state.js'
import type { ReadWindow } from './read-window.js'

/** The other peers can take the seeds' place if they bring as much as our share of those, or this much of the rate of play. */
const ENOUGH_OF_PLAY = 1.25
/** Only a piece that will be played this soon is worth a second copy from the seeds. */
const SOON_MS = 8000
/** A promise is believed for this many times as long as the seeds would take to send us the piece, and a little more. */
const PROMISE_TIMEOUT = { factor: 2, plusMs: 2000 }
/**
 * Soon after a start or a seek, only this many viewers ask a seed at once, those with the earliest pieces. Eight that
 * shared it equally would wait eight times as long for the first. Later all do, in case no few connections can fill it.
 */
const TURNS = { perSeed: 3, forMs: 20_000 }
/** Of two viewers that have begun the same piece, one that has more than this share of it goes on, whatever its rank. */
const WELL_BEGUN = 0.25

/** What one round of planning goes by. Rates are blocks a millisecond. */
interface Survey {
  /** The peers that are not seeds, and would answer a request. */
  readonly leechers: readonly PeerState[]
  readonly seedRate: number
  readonly window: ReadWindow
  /** The highest rank among those that have promised each piece. */
  readonly promised: ReadonlyMap<number, number>
  /** Pieces after this one wait their turn. */
  readonly lastInTurn: number
  readonly passedOn: Map<number, boolean>
}

/** Which pieces are ours to fetch from the seeds, in an audience, and which will be passed on to us. */
export class SeedShare {
  readonly rank: number
  readonly #layout: Layout
  readonly #ledger: Ledger
  readonly #fetching = new Set<number>()
  /** When each missing piece was first announced by a peer that is not a seed. */
  readonly #seenAt = new Map<number, number>()
  /** Undefined while the other peers bring too little to take the seeds' place. */
  #survey: Survey | undefined

  constructor(layout: Layout, ledger: Ledger, random: () => number) {
    this.rank = Math.floor(random() * 2 ** 31)
    this.#layout = layout
    this.#ledger = ledger
  }

  /** The pieces that we have promised. */
  get fetching(): number[] {
    return [...this.#fetching]
  }

  review(peers: readonly PeerState[], window: ReadWindow | undefined, now: number): void {
    this.#survey = undefined
    const seeds = peers.filter(peer => peer.isSeed && !peer.choking)
    if (!window || seeds.length === 0) return
    const leechers = peers.filter(peer => !peer.isSeed && !peer.choking)
    const viewers = leechers.filter(peer => peer.isViewer)
    const turns = now - window.openedAt < TURNS.forMs ? TURNS.perSeed * seeds.length : Infinity
    const seedRate = rateOf(seeds, now)
    // What they would give us if every viewer asked them at once.
    const shareRate = seedRate * Math.min(1, turns / (viewers.length + 1))
    const playRate = 1 / window.blockTime
    if (rateOf(leechers, now) < Math.min(shareRate, ENOUGH_OF_PLAY * playRate)) return

    const timeout =
      (PROMISE_TIMEOUT.factor * this.#layout.pieceLength) / BLOCK_LENGTH / shareRate + PROMISE_TIMEOUT.plusMs
    const promised = new Map<number, number>()
    const ahead = new Set<number>()
    for (const { viewer } of viewers) {
      const pieces = viewer.promised(timeout, now)
      for (const piece of pieces) promised.set(piece, Math.max(viewer.viewing?.rank ?? 0, promised.get(piece) ?? 0))
      const current = pieces.find(piece => piece >= window.pieces.pieceAt(window.first))
      if (current !== undefined) ahead.add(current)
    }
    const lastInTurn = [...ahead].sort((a, b) => a - b)[turns - 1] ?? Infinity
    this.#survey = { leechers, seedRate, window, promised, lastInTurn, passedOn: new Map() }
  }

  /** A viewer with no promise may always begin a piece, which is how it takes its place in the order. */
  spares(piece: number, now: number): boolean {
    const waitsItsTurn = this.#fetching.size > 0 && piece > (this.#survey?.lastInTurn ?? Infinity)
    return waitsItsTurn || this.#isPassedOn(piece, now)
  }

  /** Promises the pieces that the seeds have been asked for, and takes back those that we will not finish. */
  promise(seeds: readonly PeerState[], wants: (piece: number) => boolean, now: number): void {
    for (const { queue } of seeds) for (const { piece } of queue) this.#fetching.add(piece)
    for (const piece of this.#fetching) {
      const goesOn = this.#ledger.partials.has(piece) && wants(piece) && seeds.some(seed => seed.serves(piece))
      if (!goesOn || this.#isPassedOn(piece, now)) this.#fetching.delete(piece)
    }
  }

  announced(piece: number, now: number): void {
    if (!this.#seenAt.has(piece)) this.#seenAt.set(piece, now)
  }

  forget(piece: number): void {
    this.#seenAt.delete(piece)
  }

  #isPassedOn(piece: number, now: number): boolean {
    const survey = this.#survey
    if (!survey) return false
    const answer =
      survey.passedOn.get(piece) ?? (this.#isSpreading(piece, survey, now) || this.#isPromised(piece, survey))
    survey.passedOn.set(piece, answer)
    return answer
  }

  /** Whether its holders will bring a piece in time, or at least as soon as the seeds would. */
  #isSpreading(piece: number, { leechers, seedRate, window }: Survey, now: number): boolean {
    const holders = leechers.filter(({ pieces }) => pieces.has(piece))
    if (holders.length === 0) return false
    const step = window.pieces.stepOf(piece, window.first, window.lastNear)
    if (step === undefined || window.playedIn(step, now) > SOON_MS) return true
    const playRate = 1 / window.blockTime
    if (hasSpread(holders.length, leechers.length)) return rateOf(holders, now) >= Math.min(seedRate, playRate)
    const age = now - (this.#seenAt.get(piece) ?? -Infinity)
    return age <= SPREAD_MS_PER_BLOCK * this.#layout.blockCount(piece) || rateOf(holders, now) >= playRate
  }

  #isPromised(piece: number, { promised }: Survey): boolean {
    const rank = promised.get(piece)
    if (rank === undefined || !this.#fetching.has(piece)) return rank !== undefined
    const received = this.#ledger.partials.get(piece)?.received ?? 0
    return rank > this.rank && received <= WELL_BEGUN * this.#layout.blockCount(piece)
  }
}

/** Blocks a millisecond. */
export function rateOf(peers: readonly PeerState[], now: number): number {
  return peers.reduce((rate, peer) => rate + 1 / peer.blockTime(now), 0)
}
