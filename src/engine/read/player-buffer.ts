import type { Timeline } from '../../common/timeline.js'

/**
 * Estimates what a player has taken and not yet shown: the play time of what it took, less the time that has passed.
 * A player that pauses holds more than this, and one that skips within its own buffer holds less.
 */
export class PlayerBuffer {
  #position: number
  /** Where and when the buffer was last empty. */
  #empty: { position: number; at: number }

  constructor(position: number, now: number) {
    this.#position = position
    this.#empty = { position, at: now }
  }

  advance(position: number, timeline: Timeline | undefined, now: number): void {
    if (timeline && this.seconds(timeline, now) === 0) this.#empty = { position: this.#position, at: now }
    this.#position = position
  }

  seconds(timeline: Timeline, now: number): number {
    const taken = timeline.timeAt(this.#position) - timeline.timeAt(this.#empty.position)
    return Math.max(0, taken - (now - this.#empty.at) / 1000)
  }
}
