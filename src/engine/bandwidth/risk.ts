import type { Bitfield } from '../../common/bitfield.js'
import type { ReadWindow, Scheduler } from '../../scheduler/index.js'

/** How near a viewer is to a frozen picture. Where several watch, the highest counts. */
export const Risk = {
  /** Nobody watches, or the whole film is here. */
  none: 0,
  /** More of the line would not help just now, but a seek may come at any time. */
  seek: 1,
  lowBuffer: 2,
  /** After a start, a seek or a stall. */
  waiting: 3
} as const

export type Risk = (typeof Risk)[keyof typeof Risk]

const LOW_BUFFER_MS = 15_000
/** A player needs about this much before it shows a frame. */
const EMPTY_BUFFER_MS = 2500
/** A player that reads range by range has no stream open between two of them. */
const BETWEEN_RANGES_MS = 2000

export interface Viewer {
  readonly window: ReadWindow
  readonly closedAt: number | undefined
  /** What the player has read and not yet shown. */
  readonly playerSeconds: number
}

/** For a viewer of a film that is not all here. */
export function viewerRisk(viewer: Viewer, scheduler: Scheduler, have: Bitfield, now: number): Risk {
  const { window, closedAt = now, playerSeconds } = viewer
  const step = window.nextMissing(have)
  if (step > window.last || now - closedAt > BETWEEN_RANGES_MS) return Risk.seek
  const buffered = 1000 * playerSeconds + Math.max(0, window.deadlineOf(step, now) - now)
  if (buffered > LOW_BUFFER_MS || !scheduler.isObtainable(window.pieces.pieceAt(step))) return Risk.seek
  return window.isWaiting && buffered < EMPTY_BUFFER_MS ? Risk.waiting : Risk.lowBuffer
}

/** A caller that needs a piece now, as for a film's index, waits like a viewer. */
export function deadlineRisk(scheduler: Scheduler, now: number): Risk {
  const next = scheduler.earliestDeadline
  return next && next.at < now + EMPTY_BUFFER_MS && scheduler.isObtainable(next.piece) ? Risk.waiting : Risk.none
}

export function highest(risks: Iterable<Risk>): Risk {
  let result: Risk = Risk.none
  for (const risk of risks) if (risk > result) result = risk
  return result
}
