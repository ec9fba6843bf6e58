// Writes fragmented MP4 with one track, as in ISO/IEC 14496-12.
import type { StoredFormat, Packet } from '../demuxer.js'
import type { Track } from '../film.js'

const BOX_HEADER = 8
const TRACK_ID = 1
const BASE_IS_MOOF = 0x020000
/** A data offset, and for each sample its duration, size, flags and composition offset. */
const RUN_FIELDS = 0x000f01
const KEY_SAMPLE = 0x02000000
const DEPENDENT_SAMPLE = 0x01010000
/** 1 in fixed point. */
const ONE = 0x10000
const UPRIGHT = words(ONE, 0, 0, 0, ONE, 0, 0, 0, 0x40000000)
const ENABLED_AND_IN_MOVIE = 3
const UNDETERMINED_LANGUAGE = 0x55c4
const SELF_CONTAINED = 1

export interface InitSegment {
  bytes: Buffer
  /** Ticks a second. */
  timescale: number
}

/** Its times are whole ticks from the start of the film. */
export interface Sample extends Pick<Packet, 'time' | 'duration' | 'isKey' | 'data'> {
  decodeTime: number
}

export function writeInitSegment(
  { kind, width = 0, height = 0 }: Pick<Track, 'kind' | 'width' | 'height'>,
  sampleEntry: Buffer,
  timescale: number,
  { display, matrix = UPRIGHT }: StoredFormat = {}
): InitSegment {
  const isSound = kind === 'audio'
  const shownWidth = display ? Math.round((height * display.width) / display.height) : width
  const stbl = box(
    'stbl',
    box('stsd', words(0, 1), sampleEntry),
    ...['stts', 'stsc', 'stco'].map(type => box(type, words(0, 0))),
    box('stsz', words(0, 0, 0))
  )
  const minf = box(
    'minf',
    isSound ? box('smhd', words(0, 0)) : box('vmhd', words(1, 0, 0)),
    box('dinf', box('dref', words(0, 1), box('url ', words(SELF_CONTAINED)))),
    stbl
  )
  const trak = box(
    'trak',
    box(
      'tkhd',
      words(ENABLED_AND_IN_MOVIE, 0, 0, TRACK_ID, 0, 0, 0, 0, 0, isSound ? ONE << 8 : 0),
      matrix,
      words(shownWidth * ONE, height * ONE)
    ),
    box(
      'mdia',
      box('mdhd', words(0, 0, 0, timescale, 0, UNDETERMINED_LANGUAGE << 16)),
      box('hdlr', words(0, 0), Buffer.from(isSound ? 'soun' : 'vide'), Buffer.alloc(13)),
      minf
    )
  )
  const moov = box(
    'moov',
    box('mvhd', words(0, 0, 0, timescale, 0, ONE, ONE << 8, 0, 0), UPRIGHT, Buffer.alloc(24), words(TRACK_ID + 1)),
    trak,
    box('mvex', box('trex', words(0, TRACK_ID, 1, 0, 0, 0)))
  )
  const ftyp = box('ftyp', Buffer.from('iso5'), words(0), Buffer.from('iso5iso6mp41'))
  return { bytes: Buffer.concat([ftyp, moov]), timescale }
}

/** `samples` are in decoding order. Their bytes are not copied, so the fragment comes in parts. */
export function writeFragment(samples: readonly Sample[], timescale: number): Buffer[] {
  const baseTime = samples[0]?.decodeTime ?? 0
  const rows = samples.map(({ time, decodeTime, duration, isKey, data }, place) => {
    const end = samples[place + 1]?.decodeTime ?? decodeTime + duration
    return words(end - decodeTime, data.length, isKey ? KEY_SAMPLE : DEPENDENT_SAMPLE, time - decodeTime)
  })
  const trun = box('trun', words(versioned(1, RUN_FIELDS), samples.length, 0), Buffer.concat(rows))
  const moof = box(
    'moof',
    // Its number only has to rise, whichever fragments a player has had before.
    box('mfhd', words(0, Math.floor((1000 * baseTime) / timescale) + 1)),
    box(
      'traf',
      box('tfhd', words(versioned(0, BASE_IS_MOOF), TRACK_ID)),
      box('tfdt', words(versioned(1, 0), Math.floor(baseTime / 2 ** 32), baseTime)),
      trun
    )
  )
  const dataOffsetAt = moof.length - trun.length + BOX_HEADER + 8
  moof.writeUInt32BE(moof.length + BOX_HEADER, dataOffsetAt)
  const payloads = samples.map(sample => sample.data)
  return [Buffer.concat([moof, boxHeader('mdat', payloads)]), ...payloads]
}

export function box(type: string, ...contents: Buffer[]): Buffer {
  return Buffer.concat([boxHeader(type, contents), ...contents])
}

/** The low 32 bits of each value, signed or not. */
export function words(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length)
  values.forEach((value, place) => bytes.writeUInt32BE(value >>> 0, 4 * place))
  return bytes
}

export function versioned(version: number, flags: number): number {
  return (version << 24) | flags
}

function boxHeader(type: string, contents: readonly Buffer[]): Buffer {
  const size = contents.reduce((sum, part) => sum + part.length, BOX_HEADER)
  return Buffer.concat([words(size), Buffer.from(type, 'latin1')])
}
