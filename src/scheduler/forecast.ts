import type { Layout } from '../metainfo/layout.js'
import type { PieceStates } from './piece-states.js'
import type { ReadWindow } from './read-window.js'

export type Outlook =
  { outlook: 'smooth' } | { outlook: 'wait'; seconds: number } | { outlook: 'unavailable'; pieces: number }

/** A viewer is told to wait as if the swarm were this much slower, since no rate is quite steady. */
const TRUSTED_SHARE = 0.95
/** Pieces overlap in flight, so each is complete a little after its share of the bytes has come. */
const IN_FLIGHT_SECONDS = 1
/** With less to spare than this, a piece fetched out of order could be the cause of a stall. */
const COMFORTABLE_SHARE = 0.75

/** What a viewer can expect from a window's position to the end of its file. Undefined while that cannot be told. */
export function forecast(pieces: PieceStates, layout: Layout, window: ReadWindow, rate?: number): Outlook | undefined {
  const missing = missingSteps(pieces, window)
  if (missing.length === 0) return { outlook: 'smooth' }
  const unavailable = missing.filter(step => pieces.availability.of(window.pieces.pieceAt(step)) === 0).length
  if (unavailable > 0) return { outlook: 'unavailable', pieces: unavailable }
  const seconds = rate === undefined ? undefined : shortfall(missing, layout, window, TRUSTED_SHARE * rate)
  if (seconds === undefined) return undefined
  return seconds > 0 ? { outlook: 'wait', seconds: Math.ceil(seconds) } : { outlook: 'smooth' }
}

/** Whether the rest of the file must be fetched in order of play for the forecast to hold. */
export function isStrained(pieces: PieceStates, layout: Layout, window: ReadWindow, rate?: number): boolean {
  if (rate === undefined) return false
  return (shortfall(missingSteps(pieces, window), layout, window, COMFORTABLE_SHARE * rate) ?? 0) > 0
}

/** How late the latest piece would be, in seconds, if play began now and the pieces came in order. */
function shortfall(missing: readonly number[], layout: Layout, window: ReadWindow, rate: number): number | undefined {
  const timeline = window.knownTimeline
  if (!timeline) return undefined
  const start = timeline.timeAt(window.position)
  let bytes = 0
  let worst = -Infinity
  for (const step of missing) {
    bytes += layout.pieceSize(window.pieces.pieceAt(step))
    const neededAt = Math.max(0, timeline.timeAt(window.pieces.positionOf(step)) - start)
    worst = Math.max(worst, bytes / rate + IN_FLIGHT_SECONDS - neededAt)
  }
  return worst
}

function missingSteps({ have }: PieceStates, { file, pieces, position }: ReadWindow): number[] {
  const last = position < file.length ? pieces.lastStep : -1
  const missing: number[] = []
  for (let step = pieces.stepAt(position); step <= last; step++) if (!have.has(pieces.pieceAt(step))) missing.push(step)
  return missing
}
