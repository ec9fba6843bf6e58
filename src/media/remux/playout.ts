import { writeFragment, type InitSegment, type Sample } from '../mp4/fragment.js'
import type { Run } from './parked-runs.js'
import type { Rendition, Start } from './rendition.js'

/** Seconds that one track may be sent ahead of another. What the slower one passes over has to be kept meanwhile. */
const SLACK = 3

/** Some of one track's fragmented MP4. */
export interface Part {
  /** The track's place among those that are played. */
  lane: number
  bytes: Buffer[]
}

interface Lane {
  readonly rendition: Rendition
  readonly samples: AsyncIterator<Sample[], void>
  /** Seconds. Infinity once it has ended. */
  reached: number
  hasBegun: boolean
  next?: Promise<{ lane: Lane; init: InitSegment; result: IteratorResult<Sample[], void> }>
}

/** A viewer's tracks from one seek on, side by side, in fragments that leave as soon as their frames are there. */
export class Playout implements Run {
  readonly controller: AbortController
  readonly #lanes: Lane[]

  /** Each start's signal is that of `controller`. */
  constructor(tracks: readonly { rendition: Rendition; start: Start }[], controller: AbortController) {
    this.controller = controller
    this.#lanes = tracks.map(({ rendition, start }) => ({
      rendition,
      samples: rendition.samples(start),
      reached: start.from,
      hasBegun: false
    }))
  }

  get hasEnded(): boolean {
    return this.#lanes.every(lane => lane.reached === Infinity)
  }

  /** Goes on until every track has reached this many seconds. A track's first part begins with its header. */
  async *until(time: number): AsyncGenerator<Part, void> {
    for (;;) {
      const slowest = Math.min(...this.#lanes.map(lane => lane.reached))
      if (slowest >= time) return
      const wanted = this.#lanes.filter(({ reached }) => reached < Math.min(time, slowest + SLACK))
      wanted.sort((a, b) => a.reached - b.reached)
      const { lane, init, result } = await Promise.race(wanted.map(lane => (lane.next ??= this.#pull(lane))))
      lane.next = undefined
      const last = result.value?.at(-1)
      lane.reached = last ? Math.max(lane.reached, (last.decodeTime + last.duration) / init.timescale) : Infinity
      const bytes = [
        ...(lane.hasBegun ? [] : [init.bytes]),
        ...(result.done ? [] : writeFragment(result.value, init.timescale))
      ]
      lane.hasBegun = true
      if (bytes.length > 0) yield { lane: this.#lanes.indexOf(lane), bytes }
    }
  }

  async #pull(lane: Lane): NonNullable<Lane['next']> {
    const [init, result] = await Promise.all([lane.rendition.init(this.controller.signal), lane.samples.next()])
    return { lane, init, result }
  }
}
