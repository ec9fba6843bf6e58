import { PlayheadError } from '../../common/errors.js'
import type { Stretch } from './plan.js'

export type Mode = 'copy' | 'convert'

/** One track, copied or converted, as the segments of one media playlist. */
export interface Rendition {
  readonly segments: readonly Stretch[]
  init(signal: AbortSignal): Promise<Buffer>
  segment(index: number, signal: AbortSignal): Promise<Buffer>
}

export function segmentAt(segments: readonly Stretch[], index: number): Stretch {
  const stretch = segments[index]
  if (stretch) return stretch
  throw new PlayheadError('NOT_FOUND', `The film has no such segment; they run from 0 to ${segments.length - 1}.`)
}

/** Keeps the first success. Until there is one, each caller works under its own signal and depends on no other. */
export function remembered<T>(make: (signal: AbortSignal) => Promise<T>): (signal: AbortSignal) => Promise<T> {
  let value: T | undefined
  return async signal => (value ??= await make(signal))
}
