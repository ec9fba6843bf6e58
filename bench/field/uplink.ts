import { sum } from '../statistics.js'
import type { Span } from '../streaming/player.js'

/** The bytes of blocks that peers had received from the viewer by that time. */
export interface UploadSample {
  at: number
  bytes: number
}

/** The share of the uplink that carried blocks during these spans. There is none unless a span holds two samples. */
export function uplinkShare(
  samples: readonly UploadSample[],
  spans: readonly Span[],
  uplink: number
): number | undefined {
  const parts = spans.flatMap(({ from, to }) => {
    const within = samples.filter(({ at }) => at >= from && at <= to)
    const [first, last] = [within[0], within.at(-1)]
    return first && last ? { seconds: last.at - first.at, bytes: last.bytes - first.bytes } : []
  })
  const seconds = sum(parts.map(part => part.seconds))
  return seconds > 0 ? sum(parts.map(part => part.bytes)) / seconds / uplink : undefined
}
