const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600]
const MOST_TICKS = 10
/** A label any nearer to the end would stick out. */
const LAST_SHARE = 0.93

/** Round times to label, from 0. */
export function ticksFor(duration: number): number[] {
  if (!(duration > 0 && Number.isFinite(duration))) return []
  const least = duration / MOST_TICKS
  const step = STEPS.find(seconds => seconds >= least) ?? Math.ceil(least / 3600) * 3600
  return Array.from({ length: Math.floor((duration * LAST_SHARE) / step) + 1 }, (_, tick) => tick * step)
}
