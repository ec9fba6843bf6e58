import type { TimelinePoint } from '../../common/timeline.js'
import { type Keyframe, TIMELINE_STEP_SECONDS } from '../film.js'
import { damaged } from '../index-search.js'
import type { TimeSlicer } from '../time-slicer.js'
import { findBox, requireBox } from './boxes.js'

// The tables are read where they lie, a row at a time, so that a film's half a million frames take no memory.

/** A day at 120 frames a second. */
const MAX_SAMPLES = 10_000_000
const MAX_POINTS = 200_000
const SAMPLES_BETWEEN_PAUSES = 1024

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
  const places = new SamplePlaces(stbl)
  const durations = new Runs(requireBox(stbl, 'stts'))
  const ctts = findBox(stbl, 'ctts')
  const reordering = ctts && new Runs(ctts)
  const stss = findBox(stbl, 'stss')
  const syncSamples = stss && new Rows(stss, 4)

  const keyframes: Keyframe[] = []
  const points: TimelinePoint[] = []
  let decodedAt = clock.shift
  let nextStep = -Infinity
  let syncRow = 0
  for (let sample = 1; sample <= places.count; sample++) {
    const offset = places.next()
    if (offset > fileLength) throw damaged('a frame past its end')
    const time = (decodedAt + (reordering?.next() ?? 0)) / clock.timescale
    const isStep = time >= nextStep
    if (isStep) {
      points.push({ time, offset })
      nextStep = time + TIMELINE_STEP_SECONDS
    }
    // Without a list every frame is a keyframe, and one for each step is enough.
    if (syncSamples ? syncRow < syncSamples.count && syncSamples.uint(syncRow) === sample : isStep) {
      keyframes.push({ time, offset })
      syncRow++
    }
    decodedAt += durations.next()

    if (sample % SAMPLES_BETWEEN_PAUSES > 0) continue
    if (Math.max(points.length, keyframes.length) > MAX_POINTS) throw damaged('too many keyframes')
    if (slicer.isOver) await slicer.next()
  }
  return { keyframes: keyframes.sort((a, b) => a.time - b.time), points }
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
  readonly #sizeOf: (sample: number) => number
  readonly #offsetOf: (chunk: number) => number
  readonly #groups: Rows
  #group = 0
  #chunk = 0
  #leftInChunk = 0
  #sample = 0
  #offset = 0

  constructor(stbl: Buffer) {
    const stsz = requireBox(stbl, 'stsz')
    const commonSize = stsz.readUInt32BE(4)
    const sizes = new Rows(stsz.subarray(4), commonSize > 0 ? 0 : 4)
    if (sizes.count === 0 || sizes.count > MAX_SAMPLES) throw damaged('an impossible number of frames')
    this.count = sizes.count
    this.#sizeOf = sample => commonSize || sizes.uint(sample)

    const co64 = findBox(stbl, 'co64')
    const chunks = co64 ? new Rows(co64, 8) : new Rows(requireBox(stbl, 'stco'), 4)
    this.#offsetOf = chunk => (co64 ? chunks.uint(chunk, 0) * 2 ** 32 + chunks.uint(chunk, 1) : chunks.uint(chunk))
    this.#groups = new Rows(requireBox(stbl, 'stsc'), 12)
  }

  next(): number {
    if (this.#leftInChunk === 0) this.#enterChunk()
    const offset = this.#offset
    this.#offset += this.#sizeOf(this.#sample++)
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
