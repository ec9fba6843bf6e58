import { rangesOf } from './time-ranges.js'

const LOOK_MS = 1500
/** For a plain file, `buffered` is reckoned from bytes, so a little of it proves nothing. */
const AMPLE_SECONDS = 10
/** A seek to the very same time is ignored. */
const STEP_SECONDS = 0.1

/** On a busy machine, WebKitGTK now and then stands still with all the data that it needs. A seek sets it going. */
export function stepWhenStuck(video: HTMLVideoElement, signal: AbortSignal): void {
  let seenAt: number | undefined
  const timer = setInterval(() => {
    const previous = seenAt
    // A browser may hold a hidden film on purpose.
    seenAt = !video.ownerDocument.hidden && shouldMove(video) ? video.currentTime : undefined
    if (seenAt !== undefined && seenAt === previous) video.currentTime += STEP_SECONDS
  }, LOOK_MS)
  signal.addEventListener('abort', () => clearInterval(timer))
}

function shouldMove({ paused, seeking, buffered, currentTime, duration }: HTMLVideoElement): boolean {
  const needed = Math.min(duration, currentTime + AMPLE_SECONDS)
  return !paused && !seeking && rangesOf(buffered).some(([start, end]) => start <= currentTime && end >= needed)
}
