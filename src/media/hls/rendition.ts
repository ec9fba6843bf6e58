import { PlayheadError } from '../../common/errors.js'
import type { Interval } from './plan.js'

export type Mode = 'copy' | 'convert'

/** One track, copied or converted, as the segments of one media playlist. */
export interface Rendition {
  readonly segments: readonly Interval[]
  init(signal: AbortSignal): Promise<Buffer>
  segment(index: number, signal: AbortSignal): Promise<Buffer>
}

export function segmentAt(segments: readonly Interval[], index: number): Interval {
  const range = segments[index]
  if (range) return range
  throw new PlayheadError('NOT_FOUND', `The film has no such segment; they run from 0 to ${segments.length - 1}.`)
}

/** Caches the first success. Until then each caller runs the work itself, so one's abort cannot fail another. */
export function memoized<T>(make: (signal: AbortSignal) => Promise<T>): (signal: AbortSignal) => Promise<T> {
  let value: T | undefined
  return async signal => (value ??= await make(signal))
}
