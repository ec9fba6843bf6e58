import type { Timeline } from '../common/timeline.js'
import { MiB } from '../common/units.js'

/** A probe or a thumbnail takes less of a film than this, or less time. */
const LEAST_PLAYED_SECONDS = 10
/** What a player may have left unread in the sockets when it hangs up, and so asks for again. */
const UNREAD_BYTES = 16 * MiB
/** A player steps over the frames of tracks that it does not play. */
const SKIPPED_BYTES = MiB
/** In a film whose tracks are loosely interleaved, a player steps about by this much. */
const STEP_SECONDS = 3
/** An index or tags after the last frame count as a little play time. */
const END_SECONDS = 10

const SAMPLE_SECONDS = 5
/** Seconds of film read in a second, by a player whose buffer is full. */
const PACE = { least: 0.7, most: 1.5 }
/** A download may chance on that pace in one scene, so each sample in which it ran ahead counts against it. */
const PACE_SCORE = { least: -3, convincing: 2 }

/**
 * Follows one run of reads through a film, and estimates which second is on the screen.
 *
 * Play moves no faster than the clock, which leaves out what a player reads ahead to fill its buffer. Nor does it move
 * faster than the reads, since a full buffer takes in only what has been played, which leaves out pauses.
 * Times are seconds.
 */
export class PlayEstimate {
  time: number
  readonly #timeline: Timeline
  readonly #start: number
  /** The first byte that has not been read, and its time. */
  #offset: number
  #readUpTo: number
  #readAt: number
  /** Where play would be if it had never been paused. */
  #unpaused: number
  #isNextHeld = true
  #sample: { at: number; readUpTo: number; starved: number }
  #paceScore = 0

  constructor(timeline: Timeline, offset: number, now: number) {
    this.#timeline = timeline
    this.#offset = offset
    this.time = this.#start = this.#readUpTo = this.#unpaused = timeline.timeAt(offset)
    this.#readAt = now
    this.#sample = { at: now, readUpTo: this.time, starved: 0 }
  }

  get hasPlayed(): boolean {
    return this.time - this.#start >= LEAST_PLAYED_SECONDS
  }

  /** Whether the reader has kept to the pace of play when it could have gone faster, which a download does not do. */
  get keepsPace(): boolean {
    return this.#paceScore >= PACE_SCORE.convincing
  }

  /** Whether a request for this offset goes on with the run, and is not a seek. */
  isContinuedBy(offset: number): boolean {
    if (offset < this.#offset - UNREAD_BYTES || offset > this.#offset + SKIPPED_BYTES) return false
    const time = this.#timeline.timeAt(offset)
    return (
      time >= this.time - STEP_SECONDS && (offset === this.#offset || this.hasPlayed || time < this.time + STEP_SECONDS)
    )
  }

  /** `isNextHeld` says whether the wait for the next read will be the reader's choice, or the swarm's doing. */
  read(upTo: number, isNextHeld: boolean, now: number): void {
    const elapsed = now - this.#readAt
    const bytes = Math.max(0, upTo - this.#offset)
    this.#unpaused = Math.min(this.#unpaused + elapsed, this.#readUpTo)
    this.time = Math.min(this.#timeline.timeAt(this.#timeline.offsetAt(this.time) + bytes), this.#unpaused)
    this.#offset += bytes
    this.#readUpTo = this.#timeline.timeAt(this.#offset)
    this.#readAt = now

    if (!this.#isNextHeld) this.#sample.starved += elapsed
    this.#isNextHeld = isNextHeld
    if (now - this.#sample.at >= SAMPLE_SECONDS) this.#judgePace(now)
  }

  /** A player that has read to the end plays on without a read, and keeps its connection until it is done. */
  hangUp(now: number): void {
    if (this.#readUpTo < this.#timeline.duration - END_SECONDS) return
    this.time = Math.min(this.time + now - this.#readAt, this.#readUpTo)
    this.#unpaused = Math.max(this.#unpaused, this.time)
    this.#readAt = now
  }

  #judgePace(now: number): void {
    const { at, readUpTo, starved } = this.#sample
    this.#sample = { at: now, readUpTo: this.#readUpTo, starved: 0 }
    if (this.keepsPace) return
    const pace = (this.#readUpTo - readUpTo) / (now - at)
    if (pace > PACE.most) this.#paceScore = Math.max(PACE_SCORE.least, this.#paceScore - 1)
    else if (pace >= PACE.least && starved < (now - at) / 4) this.#paceScore++
  }
}
