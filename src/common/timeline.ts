/** A moment of play, in seconds, and the place in the file where it is stored. */
export interface TimelinePoint {
  time: number
  offset: number
}

/** The map between play time and bytes: straight lines between points that rise in both. */
export class Timeline {
  readonly #points: readonly TimelinePoint[]

  constructor(points: readonly TimelinePoint[]) {
    this.#points = points
  }

  static steady(length: number, bytesPerSecond: number): Timeline {
    return new Timeline([
      { time: 0, offset: 0 },
      { time: length / bytesPerSecond, offset: length }
    ])
  }

  get duration(): number {
    return this.#points.at(-1)?.time ?? 0
  }

  timeAt(offset: number): number {
    return this.#interpolate('offset', 'time', offset)
  }

  offsetAt(time: number): number {
    return Math.round(this.#interpolate('time', 'offset', time))
  }

  #interpolate(from: keyof TimelinePoint, to: keyof TimelinePoint, value: number): number {
    let low = 0
    for (let high = this.#points.length; low < high;) {
      const middle = (low + high) >> 1
      if ((this.#points[middle]?.[from] ?? 0) <= value) low = middle + 1
      else high = middle
    }
    const before = this.#points[low - 1]
    const after = this.#points[low]
    if (!before || !after) return (before ?? after)?.[to] ?? 0
    return before[to] + ((after[to] - before[to]) * (value - before[from])) / (after[from] - before[from])
  }
}
