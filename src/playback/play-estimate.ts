import type { Timeline } from '../common/timeline.js'
import { MiB } from '../common/units.js'

/** A probe or a thumbnail takes less of a film than this, or less time. */
const MIN_PLAYED_SECONDS = 10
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
const PACE = { min: 0.7, max: 1.5 }
/** A download may chance on that pace in one scene, so each sample in which it ran ahead counts against it. */
const PACE_SCORE = { min: -3, convincing: 2 }
/** A reader that a slow network holds to the pace of play does not suddenly take this many times the bytes. */
const SKIP_RATE_FACTOR = 2

/** The start of a few seconds of reads, and for how many of them the reader has waited for the swarm. */
interface Sample {
  readonly at: number
  readonly offset: number
  readonly time: number
  starved: number
}

/**
 * Follows one run of reads through a film, and estimates which second is on the screen.
 *
 * Play moves no faster than the clock, which leaves out what a player reads ahead to fill its buffer. Nor does it move
 * faster than the reads, since a full buffer takes in only what has been played, which leaves out pauses.
 * A full buffer that takes in a burst has been skipped through. Times are seconds.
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
  #sample: Sample
  #paceScore = 0
  /** Bytes a second, in the last sample that kept pace. */
  #pacedRate = Infinity

  constructor(timeline: Timeline, offset: number, now: number) {
    this.#timeline = timeline
    this.#offset = offset
    this.time = this.#start = this.#readUpTo = this.#unpaused = timeline.timeAt(offset)
    this.#readAt = now
    this.#sample = { at: now, offset, time: this.time, starved: 0 }
  }

  get hasPlayed(): boolean {
    return this.time - this.#start >= MIN_PLAYED_SECONDS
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
    this.time = Math.min(this.#timeAfter(this.time, bytes), this.#unpaused)
    this.#offset += bytes
    this.#readUpTo = this.#timeline.timeAt(this.#offset)
    this.#readAt = now

    if (!this.#isNextHeld) this.#sample.starved += elapsed
    this.#isNextHeld = isNextHeld
    if (now - this.#sample.at >= SAMPLE_SECONDS) this.#endSample(now)
  }

  /** A player that has read to the end plays on without a read, and keeps its connection until it is done. */
  hangUp(now: number): void {
    if (this.#readUpTo < this.#timeline.duration - END_SECONDS) return
    this.time = Math.min(this.time + now - this.#readAt, this.#readUpTo)
    this.#unpaused = Math.max(this.#unpaused, this.time)
    this.#readAt = now
  }

  #endSample(now: number): void {
    const { at, offset, starved } = this.#sample
    const pace = (this.#readUpTo - this.#timeline.timeAt(offset)) / (now - at)
    const rate = (this.#offset - offset) / (now - at)
    if (pace > PACE.max) {
      if (!this.keepsPace) this.#paceScore = Math.max(PACE_SCORE.min, this.#paceScore - 1)
      else if (rate > SKIP_RATE_FACTOR * this.#pacedRate) this.#followSkip(this.#sample)
    } else if (pace >= PACE.min && starved < (now - at) / 4) {
      this.#paceScore++
      this.#pacedRate = rate
    }
    this.#sample = { at: now, offset: this.#offset, time: this.time, starved: 0 }
  }

  /** The buffer holds no more than it did before the skip. */
  #followSkip({ offset, time }: Sample): void {
    const skippedTo = this.#timeAfter(time, this.#offset - offset)
    this.#unpaused += skippedTo - this.time
    this.time = skippedTo
  }

  #timeAfter(time: number, bytes: number): number {
    return this.#timeline.timeAt(this.#timeline.offsetAt(time) + bytes)
  }
}
