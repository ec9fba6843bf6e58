import type { TimelinePoint } from '../common/timeline.js'

/** Finer steps would change no deadline that matters. */
export const TIMELINE_STEP_SECONDS = 0.5

/** From (0, 0) to (duration, length), through those of `points` that rise in both time and offset. */
export function timelineThrough(points: readonly TimelinePoint[], duration: number, length: number): TimelinePoint[] {
  let last = { time: 0, offset: 0 }
  const timeline = [last]
  for (const { time, offset } of points) {
    const rises = time >= last.time + TIMELINE_STEP_SECONDS && offset > last.offset
    if (!rises || time >= duration || offset >= length) continue
    last = { time, offset }
    timeline.push(last)
  }
  timeline.push({ time: duration, offset: length })
  return timeline
}
