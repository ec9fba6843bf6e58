import type { TimeSlicer } from '../../common/time-slicer.js'
import type { TimelinePoint } from '../../common/timeline.js'
import { type Keyframe, TIMELINE_STEP_SECONDS } from '../film.js'
import { damaged } from '../index-search.js'
import { findBox, requireBox } from './boxes.js'

// The tables are read where they lie, a row at a time, so that a film's half a million frames take no memory.

/** A day at 120 frames a second. */
const MAX_SAMPLES = 10_000_000
const MAX_POINTS = 200_000
export const SAMPLES_BETWEEN_PAUSES = 1024

export interface TrackClock {
  /** Ticks a second. */
  timescale: number
  /** Ticks to add to every time. */
  shift: number
}

/** A track's keyframes, and where it is in the file at each step of the timeline. */
export async function walkSamples(
  stbl: Buffer,
  clock: TrackClock,
  fileLength: number,
  slicer: TimeSlicer
): Promise<{ keyframes: Keyframe[]; points: TimelinePoint[] }> {
  const sample = new SampleCursor(stbl, clock)
  const keyframes: Keyframe[] = []
  const points: TimelinePoint[] = []
  let nextStep = -Infinity
  while (sample.next()) {
    const { time, offset } = sample
    if (offset > fileLength) throw damaged('a frame past its end')
    const isStep = time >= nextStep
    if (isStep) {
      points.push({ time, offset })
      nextStep = time + TIMELINE_STEP_SECONDS
    }
    // Where every frame is a keyframe, one for each step is enough.
    if (sample.isKey && (isStep || !sample.areAllKeys)) keyframes.push({ time, offset })

    if (sample.number % SAMPLES_BETWEEN_PAUSES > 0) continue
    if (Math.max(points.length, keyframes.length) > MAX_POINTS) throw damaged('too many keyframes')
    if (slicer.isOver) await slicer.next()
  }
  return { keyframes: keyframes.sort((a, b) => a.time - b.time), points }
}

/** Steps through a track's samples in decoding order. Its fields describe the one that `next` has come to. */
export class SampleCursor {
  readonly areAllKeys: boolean
  /** From 1. */
  number = 0
  offset = 0
  size = 0
  time = 0
  duration = 0
  isKey = false
  readonly #timescale: number
  readonly #places: SamplePlaces
  readonly #durations: Runs
  readonly #reordering: Runs | undefined
  readonly #syncSamples: Rows | undefined
  #syncRow = 0
  #decodedAt: number

  constructor(stbl: Buffer, clock: TrackClock) {
    const [ctts, stss] = [findBox(stbl, 'ctts'), findBox(stbl, 'stss')]
    this.areAllKeys = !stss
    this.#timescale = clock.timescale
    this.#places = new SamplePlaces(stbl)
    this.#durations = new Runs(requireBox(stbl, 'stts'))
    this.#reordering = ctts && new Runs(ctts)
    this.#syncSamples = stss && new Rows(stss, 4)
    this.#decodedAt = clock.shift
  }

  /** False after the last. */
  next(): boolean {
    if (this.number === this.#places.count) return false
    const [sync, ticks] = [this.#syncSamples, this.#durations.next()]
    this.size = this.#places.sizeOf(this.number++)
    this.offset = this.#places.next(this.size)
    this.time = (this.#decodedAt + (this.#reordering?.next() ?? 0)) / this.#timescale
    this.duration = ticks / this.#timescale
    this.isKey = !sync || (this.#syncRow < sync.count && sync.uint(this.#syncRow) === this.number)
    if (this.isKey) this.#syncRow++
    this.#decodedAt += ticks
    return true
  }
}

/** A table: a version and flags, a count, and rows of 32-bit fields. Reading past its end throws. */
class Rows {
  readonly count: number
  readonly #rows: DataView
  readonly #rowBytes: number

  constructor(body: Buffer, rowBytes: number) {
    this.count = body.readUInt32BE(4)
    if (8 + this.count * rowBytes > body.length) throw damaged('a table that is cut short')
    this.#rows = new DataView(body.buffer, body.byteOffset + 8, this.count * rowBytes)
    this.#rowBytes = rowBytes
  }

  uint(row: number, field = 0): number {
    return this.#rows.getUint32(row * this.#rowBytes + field * 4)
  }
}

/** A value for each sample, stored as runs of a count and a value. */
class Runs {
  readonly #rows: Rows
  #row = 0
  #left = 0
  #value = 0

  constructor(body: Buffer) {
    this.#rows = new Rows(body, 8)
  }

  /** The last run goes on for ever, since muxers do end these tables early. */
  next(): number {
    for (; this.#left <= 0 && this.#row < this.#rows.count; this.#row++) {
      this.#left = this.#rows.uint(this.#row, 0)
      // Muxers write negative values whatever the version of the box says.
      this.#value = this.#rows.uint(this.#row, 1) | 0
    }
    this.#left--
    return this.#value
  }
}

/** The offset of each sample. Samples lie end to end in chunks, and `stsc` says how many are in each chunk. */
class SamplePlaces {
  readonly count: number
  readonly sizeOf: (sample: number) => number
  readonly #offsetOf: (chunk: number) => number
  readonly #groups: Rows
  #group = 0
  #chunk = 0
  #leftInChunk = 0
  #offset = 0

  constructor(stbl: Buffer) {
    const stsz = requireBox(stbl, 'stsz')
    const commonSize = stsz.readUInt32BE(4)
    const sizes = new Rows(stsz.subarray(4), commonSize > 0 ? 0 : 4)
    if (sizes.count === 0 || sizes.count > MAX_SAMPLES) throw damaged('an impossible number of frames')
    this.count = sizes.count
    this.sizeOf = sample => commonSize || sizes.uint(sample)

    const co64 = findBox(stbl, 'co64')
    const chunks = co64 ? new Rows(co64, 8) : new Rows(requireBox(stbl, 'stco'), 4)
    this.#offsetOf = chunk => (co64 ? chunks.uint(chunk, 0) * 2 ** 32 + chunks.uint(chunk, 1) : chunks.uint(chunk))
    this.#groups = new Rows(requireBox(stbl, 'stsc'), 12)
  }

  next(size: number): number {
    if (this.#leftInChunk === 0) this.#enterChunk()
    const offset = this.#offset
    this.#offset += size
    this.#leftInChunk--
    return offset
  }

  #enterChunk(): void {
    this.#offset = this.#offsetOf(this.#chunk++)
    // Each group names its first chunk, counting from 1.
    while (this.#group + 1 < this.#groups.count && this.#groups.uint(this.#group + 1) <= this.#chunk) this.#group++
    this.#leftInChunk = this.#groups.uint(this.#group, 1)
    if (this.#leftInChunk === 0) throw damaged('an empty chunk')
  }
}
