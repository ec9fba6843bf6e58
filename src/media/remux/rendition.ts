import type { Reading } from '../demuxer.js'
import type { InitSegment, Sample } from '../mp4/fragment.js'

/**
 * The sound of a keyframe's moment is often stored before the keyframe, and reaching it would cost the download of the
 * whole GOP before. Sound from this many seconds later is nearly always stored after it.
 */
export const SOUND_LAG = 0.5

/** How a run through a track begins. */
export interface Start {
  /** Seconds from the film's first picture. */
  from: number
  /** Whether it must join one that ended at `from` without a gap, even if that takes bytes from before the keyframe. */
  mustJoin: boolean
  /** Whether the viewer's place in the film is here. */
  isFollowed: boolean
  /** The one that it shares with a copied picture. */
  reading?: Reading
  /** Ends the run, and any process that it has. */
  signal: AbortSignal
}

/** One track, copied or converted, as fragmented MP4. */
export interface Rendition {
  init(signal: AbortSignal): Promise<InitSegment>
  /** From a start to the end of the film, with no gap, as many at a time as have come, and never none. */
  samples(start: Start): AsyncGenerator<Sample[], void>
}

/** Caches the first success. Until then each caller runs the work itself, so one's abort cannot fail another. */
export function memoized<T>(make: (signal: AbortSignal) => Promise<T>): (signal: AbortSignal) => Promise<T> {
  let made: { value: T } | undefined
  /** A run asks for its header and its samples at once. */
  const underWay = new WeakMap<AbortSignal, Promise<T>>()
  return async signal => {
    if (made) return made.value
    const making = underWay.get(signal) ?? make(signal).finally(() => underWay.delete(signal))
    underWay.set(signal, making)
    made = { value: await making }
    return made.value
  }
}
