import { unsupported } from './plan.js'

// Fragmented MP4, as in ISO/IEC 14496-12. ffmpeg writes the initialisation segment, which describes the codec.
// The media segments are written here, because their times must agree to the tick across separate runs of ffmpeg.

/** Makes ffmpeg write an initialisation segment to standard output, once it has seen a packet. */
export const AS_INIT_SEGMENT = [
  ...['-map_metadata', '-1', '-map_chapters', '-1', '-strict', 'experimental', '-use_editlist', '0'],
  ...['-movflags', 'empty_moov+delay_moov+default_base_moof+frag_custom', '-f', 'mp4', 'pipe:1']
]

const BOX_HEADER = 8
const TRACK_ID = 1
const BASE_IS_MOOF = 0x020000
/** A data offset, and for each sample its duration, size, flags and composition offset. */
const RUN_FIELDS = 0x000f01
const KEY_SAMPLE = 0x02000000
const DEPENDENT_SAMPLE = 0x01010000

export interface InitSegment {
  bytes: Buffer
  /** Ticks a second. */
  timescale: number
}

export interface Sample {
  /** When it is shown, in seconds from the start of the playlist. */
  time: number
  isKey: boolean
  data: Buffer
}

/** Takes the initialisation segment from the start of a fragmented MP4 with one track. */
export function readInitSegment(file: Buffer): InitSegment {
  const moov = findBox(file, 'moov')
  const mdhd = ['trak', 'mdia', 'mdhd'].reduce(findBox, moov)
  const hasWideTimes = mdhd[0] === 1
  return {
    bytes: Buffer.from(file.subarray(0, moov.byteOffset - file.byteOffset + moov.length)),
    timescale: mdhd.readUInt32BE(hasWideTimes ? 20 : 12)
  }
}

/** The transfer characteristics of ITU-T H.273, if an initialisation segment states its picture's colours. */
export function transferOf(init: Buffer): number | undefined {
  // The box lies within the sample entry. The colour primaries come first.
  const type = init.indexOf('colrnclx')
  return type < 0 ? undefined : init.readUInt16BE(type + 10)
}

/** `samples` are in decoding order, and `end` is when the first sample of the next segment is shown. */
export function writeFragment(index: number, samples: readonly Sample[], end: number, timescale: number): Buffer {
  const ticks = (time: number): number => Math.max(0, Math.round(time * timescale))
  // Matroska keeps no decoding times. The presentation times, in order, serve: offsets from them may be negative.
  const decodeTimes = samples.map(sample => ticks(sample.time)).sort((a, b) => a - b)
  const rows = samples.map((sample, position) => {
    const decodeTime = decodeTimes[position] ?? 0
    const duration = Math.max(1, (decodeTimes[position + 1] ?? ticks(end)) - decodeTime)
    const flags = sample.isKey ? KEY_SAMPLE : DEPENDENT_SAMPLE
    return words(duration, sample.data.length, flags, ticks(sample.time) - decodeTime)
  })
  const baseTime = decodeTimes[0] ?? ticks(end)

  function moof(dataOffset: number): Buffer {
    const tfhd = box('tfhd', [words(versioned(0, BASE_IS_MOOF), TRACK_ID)])
    const tfdt = box('tfdt', [words(versioned(1, 0), Math.floor(baseTime / 2 ** 32), baseTime)])
    const trun = box('trun', [words(versioned(1, RUN_FIELDS), samples.length, dataOffset), ...rows])
    return box('moof', [box('mfhd', [words(versioned(0, 0), index + 1)]), box('traf', [tfhd, tfdt, trun])])
  }

  const payloads = samples.map(sample => sample.data)
  return Buffer.concat([moof(moof(0).length + BOX_HEADER), boxHeader('mdat', payloads), ...payloads])
}

/** Gives the contents of the first box of this type. */
function findBox(boxes: Buffer, type: string): Buffer {
  for (let offset = 0; offset + BOX_HEADER <= boxes.length;) {
    const end = offset + Math.max(BOX_HEADER, boxes.readUInt32BE(offset))
    if (boxes.toString('latin1', offset + 4, offset + 8) === type) return boxes.subarray(offset + BOX_HEADER, end)
    offset = end
  }
  throw unsupported('one of its tracks is empty or damaged')
}

function box(type: string, contents: readonly Buffer[]): Buffer {
  return Buffer.concat([boxHeader(type, contents), ...contents])
}

function boxHeader(type: string, contents: readonly Buffer[]): Buffer {
  const size = contents.reduce((sum, part) => sum + part.length, BOX_HEADER)
  return Buffer.concat([words(size), Buffer.from(type, 'latin1')])
}

function versioned(version: number, flags: number): number {
  return (version << 24) | flags
}

/** The low 32 bits of each value, signed or not. */
function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length)
  values.forEach((value, position) => bytes.writeUInt32BE(value >>> 0, 4 * position))
  return bytes
}
