import type { Bitfield } from '../common/bitfield.js'
import type { ReadAhead } from '../common/settings.js'
import { Timeline } from '../common/timeline.js'
import { clamp, MiB } from '../common/units.js'
import { BLOCK_LENGTH, type BlockRange, blocksOf, type Layout } from '../metainfo/layout.js'
import { Pace } from './pace.js'
import { PieceSequence, type Run } from './piece-sequence.js'

/** The piece under a reader is due this long after the reader got there. */
export const FIRST_DEADLINE_MS = 50
/** Deadlines further off than this leave room for rarest first. */
export const NEAR_MS = 30_000

/** Deadlines err on the early side. What viewers tell each other goes by the likeliest rate: a film of middling length. */
const ASSUMED_BYTES_PER_SECOND = MiB
const LIKELY = { seconds: 45 * 60, minBytesPerSecond: MiB / 8 }
const MAX_LIKELY_BUFFER_MS = 30_000
/** A new reader counts as waiting for its first frame until it has this much play, or for this long. */
const OPENING = { seconds: 2.5, longestMs: 3000 }
const STARTED_MS = 2000
const SAFE_SECONDS = 15
const MIN_PIECES = 3
const BLOCKS_PER_DEADLINE = 16
const IDLE_AFTER_MS = 2000
const PAUSED_AFTER_MS = 15_000

export interface WindowOptions {
  /** With `runs`, it is those bytes of the torrent, joined. */
  file: Run & { runs?: readonly Run[] }
  /** Both within the file. `end` is exclusive. */
  position: number
  end: number
  /** What is known of the file's play time just now, and how far to look ahead. */
  timeline: () => Timeline | undefined
  readAhead: () => ReadAhead
  pace?: Pace | undefined
  /** The seconds of play that a player has taken and not yet shown. */
  playerSeconds?: (now: number) => number | undefined
}

/** A reader as the scheduler sees it: a position, an end, and the pieces between that it will soon need. */
export class ReadWindow {
  readonly file: WindowOptions['file']
  readonly pieces: PieceSequence
  readonly end: number
  readonly pace: Pace
  readonly openedAt: number
  position: number
  /** The reader has closed and left its window behind. */
  lingering = false
  /** The swarm can barely keep up, so everything to the end is fetched in order of play. */
  strained = false
  /** The seconds by which a strained window's latest piece would be late. */
  shortfall = 0
  /** What a bounded store can spare for it. */
  maxBytes = Infinity

  // The window's steps in `pieces`, as of the last `measure`. Those up to `lastNear` go by deadline.
  first = 0
  lastNear = -1
  last = -1

  readonly #layout: Layout
  readonly #options: WindowOptions
  #timeline: Timeline
  #movedAt: number
  #isTimelineKnown = false
  /** Milliseconds that a byte is likely to play for. */
  #byteTime = 0
  #waiting = false
  #heldUpTo = 0
  /** When a player that has shown each byte as soon as it could will have shown all that was read. */
  #playedAt = 0

  constructor(layout: Layout, options: WindowOptions, now: number) {
    this.#layout = layout
    this.#options = options
    this.file = options.file
    this.pieces = new PieceSequence(layout, options.file.runs ?? [options.file])
    this.position = options.position
    this.end = options.end
    this.pace = options.pace ?? new Pace()
    this.openedAt = this.#movedAt = now
    this.#timeline = this.#bestTimeline()
    this.measure()
  }

  /** Undefined while the rate of play is only assumed. */
  get knownTimeline(): Timeline | undefined {
    const { rate } = this.pace
    return this.#options.timeline() ?? (rate === undefined ? undefined : Timeline.steady(this.file.length, rate))
  }

  /** What the first seconds after a seek come to on average, which in v1 means whole pieces. */
  get openingBytes(): number {
    return this.#offsetAfter(OPENING.seconds) - this.position + (this.#layout.hasV2 ? 0 : this.#layout.pieceLength)
  }

  /** Milliseconds that a block plays for, on average. */
  get blockTime(): number {
    return (1000 * this.#timeline.timeAt(this.file.length) * BLOCK_LENGTH) / this.file.length
  }

  /** The same for a piece, by the likeliest rate. */
  get pieceTime(): number {
    return this.#layout.pieceLength * this.#byteTime
  }

  get isWaiting(): boolean {
    return this.#waiting && !this.lingering
  }

  get firstDeadline(): number {
    return this.#movedAt + FIRST_DEADLINE_MS
  }

  isActive(now: number): boolean {
    return !this.lingering && (this.#waiting || now - this.#movedAt < IDLE_AFTER_MS)
  }

  /** Whether it has just started or sought, and waits for its first seconds of play. */
  isOpening(now: number): boolean {
    if (!this.isWaiting || now - this.openedAt > OPENING.longestMs) return false
    return this.#timeline.timeAt(this.position) - this.#timeline.timeAt(this.#options.position) < OPENING.seconds
  }

  /** Whether the player has too little to have begun. */
  isStarting(now: number): boolean {
    const read = (this.position - this.#options.position) * this.#byteTime
    return Math.max(read, 1000 * (this.#options.playerSeconds?.(now) ?? 0)) < STARTED_MS
  }

  contains(piece: number): boolean {
    return this.pieces.stepOf(piece, this.first, this.last) !== undefined
  }

  /** The reader wants the bytes at its position, and they are not here. */
  wait(now: number): void {
    if (!this.#waiting) this.#movedAt = now
    this.#waiting = true
    this.pace.interrupt()
    this.measure()
  }

  advance(position: number, now: number): void {
    if (now - this.#movedAt > PAUSED_AFTER_MS) this.pace.interrupt()
    const playsFor = (position - this.position) * this.#byteTime
    this.#playedAt = Math.min(Math.max(this.#playedAt, now) + playsFor, now + MAX_LIKELY_BUFFER_MS)
    this.position = position
    this.#movedAt = now
    this.#waiting = false
    this.pace.record(position, now)
    this.measure()
  }

  measure(): void {
    this.#timeline = this.#bestTimeline()
    this.#byteTime = this.#likelyByteTime()
    this.first = this.pieces.stepAt(this.position)
    if (this.position >= this.end) {
      this.last = this.lastNear = this.first - 1
      return
    }
    const readAhead = this.#options.readAhead()
    const asked = 'bytes' in readAhead ? this.position + readAhead.bytes : this.#offsetAfter(readAhead.seconds)
    const wanted = this.strained ? Infinity : Math.max(this.first + MIN_PIECES - 1, this.pieces.stepAt(asked - 1))
    // Only a waiting reader gets a piece beyond its share: idle ones would evict each other's pieces for ever.
    const spared = Math.max(this.isWaiting ? 1 : 0, Math.floor(this.maxBytes / this.#layout.pieceLength))
    const affordable = this.first + spared - 1
    this.last = Math.min(wanted, affordable, this.pieces.stepAt(this.end - 1))
    const near = Math.max(this.first + MIN_PIECES - 1, this.pieces.stepAt(this.#offsetAfter(NEAR_MS / 1000)))
    this.lastNear = this.strained ? this.last : Math.min(this.last, near)
  }

  /** Play cannot move on before the first piece is in, so the later deadlines count from now. */
  deadlineOf(step: number, now: number): number {
    return step === this.first ? this.firstDeadline : this.#deadlineAt(this.pieces.positionOf(step), now)
  }

  /** Milliseconds until the picture gets to a step. Unlike a deadline, it allows for what the player holds. */
  playedIn(step: number, now: number): number {
    const held = this.#options.playerSeconds?.(now) ?? Math.max(0, this.#playedAt - now) / 1000
    if (this.#isTimelineKnown) return 1000 * held + Math.max(0, this.deadlineOf(step, now) - now)
    return 1000 * held + Math.max(0, this.pieces.positionOf(step) - this.position) * this.#byteTime
  }

  /** Infinity for a block that the reader has passed, or will not reach. */
  deadlineOfBlock(step: number, block: number, now: number): number {
    for (const { offset, length, position } of this.pieces.partsOf(step, this.position, this.end)) {
      const { first, end } = blocksOf(offset, length)
      if (block >= first && block < end) return this.#deadlineAt(position + block * BLOCK_LENGTH - offset, now)
    }
    return Infinity
  }

  /** The blocks of a step's piece that the reader has yet to read, in order and a few at a time. */
  *blocksOf(step: number, now: number): Generator<{ blocks: BlockRange; deadline: number }> {
    for (const { offset, length, position } of this.pieces.partsOf(step, this.position, this.end)) {
      const { first, end } = blocksOf(offset, length)
      for (let block = first; block < end; block += BLOCKS_PER_DEADLINE) {
        const deadline = this.#deadlineAt(position + block * BLOCK_LENGTH - offset, now)
        yield { blocks: { first: block, end: Math.min(end, block + BLOCKS_PER_DEADLINE) }, deadline }
      }
    }
  }

  /** The last step that must be held before the swarm can be spared for a moment without risk of a stall. */
  lastForSafety(now: number): number {
    const seconds = SAFE_SECONDS + this.shortfall - (this.#options.playerSeconds?.(now) ?? 0)
    return seconds > 0 ? Math.min(this.lastNear, this.pieces.stepAt(this.#offsetAfter(seconds))) : -1
  }

  /** The first step from `from` on whose piece is not held. It is past `last` if the window has none. */
  nextMissing(have: Bitfield, from = this.first): number {
    const fromStart = from <= Math.max(this.first, this.#heldUpTo)
    let step = Math.max(from, this.#heldUpTo)
    while (step <= this.last && have.has(this.pieces.pieceAt(step))) step++
    if (fromStart) this.#heldUpTo = step
    return step
  }

  pieceLost(piece: number): void {
    this.#heldUpTo = this.pieces.stepOf(piece, 0, this.#heldUpTo) ?? this.#heldUpTo
  }

  #deadlineAt(position: number, now: number): number {
    if (position <= this.position) return this.firstDeadline
    return now + FIRST_DEADLINE_MS + 1000 * (this.#timeline.timeAt(position) - this.#timeline.timeAt(this.position))
  }

  #bestTimeline(): Timeline {
    const known = this.knownTimeline
    this.#isTimelineKnown = known !== undefined
    return known ?? Timeline.steady(this.file.length, ASSUMED_BYTES_PER_SECOND)
  }

  #likelyByteTime(): number {
    if (this.#isTimelineKnown) return this.blockTime / BLOCK_LENGTH
    return 1000 / clamp(this.file.length / LIKELY.seconds, LIKELY.minBytesPerSecond, ASSUMED_BYTES_PER_SECOND)
  }

  #offsetAfter(seconds: number): number {
    return this.#timeline.offsetAt(this.#timeline.timeAt(this.position) + seconds)
  }
}
