export function rangesOf(ranges: TimeRanges): [start: number, end: number][] {
  return Array.from({ length: ranges.length }, (_, place) => [ranges.start(place), ranges.end(place)])
}
