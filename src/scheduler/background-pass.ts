import type { PieceRange } from '../metainfo/layout.js'
import { PRESSING_MS } from './demand.js'
import { hedge } from './hedging.js'
import type { Lane } from './lanes.js'
import type { RequestReason } from './ledger.js'
import type { Round } from './round.js'

const ENDGAME_GAIN_MS = 500
const UNNEEDED_MS = 50

interface Choice {
  piece: number
  reason: RequestReason
}

/** Fills the queues that the deadlines left room in, and lets peers with nothing else to do duplicate the slowest requests (endgame). */
export function requestBackground(round: Round, hedging: boolean): void {
  const { lanes, ledger, pieces, now } = round
  const open = lanes.all.filter(lane => lane.open)
  if (open.length === 0) return
  const ranges = round.demand.readAheadRanges(now)
  for (const lane of open) fill(round, lane, ranges)

  if (hedging && lanes.anyOpen) {
    for (const partial of ledger.partials.values()) {
      if (pieces.wants(partial.index)) hedge(round, partial, { reason: 'endgame', gain: ENDGAME_GAIN_MS, after: now })
    }
  }
  if (round.limited) return
  for (const lane of open) if (lane.open) lane.peer.unneededUntil = now + UNNEEDED_MS
}

function fill(round: Round, lane: Lane, ranges: readonly PieceRange[]): void {
  while (lane.open) {
    const choice = choose(round, lane, ranges)
    if (!choice) return
    do {
      if (!round.allows('background') || !round.requestNext(lane, choice.piece, choice.reason)) return
    } while (lane.peer.hasRoom(round.now) && round.ledger.unrequested(choice.piece) > 0)
  }
}

function choose(round: Round, lane: Lane, ranges: readonly PieceRange[]): Choice | undefined {
  const { audience, demand, ledger, pieces, now } = round
  const inTime = (piece: number): boolean =>
    demand.deadlineOf(piece, now, ledger.partials.get(piece)?.nextUnrequested()?.index) > lane.at + PRESSING_MS
  const suits = (piece: number): boolean => round.canFetch(lane.peer, piece) && inTime(piece)

  for (const { index } of ledger.unfinished) {
    if (suits(index) && pieces.wants(index)) return { piece: index, reason: 'unfinished' }
  }
  const isShared = audience.isPresent && lane.peer.isSeed && !lane.peer.choking
  const next = isShared ? audience.nextNeeded(suits) : undefined
  if (next !== undefined) return { piece: next, reason: 'audience' }
  for (const range of ranges) {
    const piece = rarestUnstarted(round, range, suits)
    if (piece !== undefined) return { piece, reason: 'read-ahead' }
  }
  if (pieces.picker.order === 'strict') return chooseStrictly(round, suits)
  const piece = lane.peer.choking
    ? lane.peer.allowedFast.find(piece => pieces.wants(piece) && !ledger.partials.has(piece) && inTime(piece))
    : pieces.picker.pick(
        lane.peer.pieces,
        isShared ? piece => audience.isOnlyAtSeeds(piece) && suits(piece) : lane.peer.isFavoured ? suits : inTime
      )
  return piece === undefined ? undefined : { piece, reason: 'background' }
}

/** One piece at a time, and the next in order even if this peer must then stand idle. */
function chooseStrictly({ ledger, pieces }: Round, suits: (piece: number) => boolean): Choice | undefined {
  for (const piece of ledger.partials.keys()) if (pieces.wants(piece)) return undefined
  const piece = pieces.picker.pick(pieces.everyPiece, () => true)
  return piece !== undefined && suits(piece) ? { piece, reason: 'background' } : undefined
}

function rarestUnstarted(round: Round, range: PieceRange, suits: (piece: number) => boolean): number | undefined {
  const { ledger, pieces } = round
  let best: number | undefined
  let fewest = Infinity
  for (let piece = range.first; piece <= range.last && fewest > 0; piece++) {
    const holders = pieces.availability.withoutSeeds(piece)
    if (holders >= fewest || pieces.have.has(piece) || ledger.partials.has(piece) || !suits(piece)) continue
    best = piece
    fewest = holders
  }
  return best
}
