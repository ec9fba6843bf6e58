// Describes a codec as MP4 does, from what another container and the track's first frame say of it.
import { bitReader, packBits } from '../bits.js'
import type { StoredFormat } from '../demuxer.js'
import type { Track } from '../film.js'
import { dolbyHeader } from '../sound-frames.js'
import { box, versioned, words } from './fragment.js'

const PICTURE_BOXES = new Map<string, [entry: string, record: string]>([
  ['h264', ['avc1', 'avcC']],
  ['hevc', ['hvc1', 'hvcC']],
  ['av1', ['av01', 'av1C']],
  ['vp9', ['vp09', 'vpcC']]
])
/** Six reserved bytes, and the first data reference. */
const ENTRY_START = words(0, 1)
const DOTS_PER_INCH = 72 << 16
const UNSPECIFIED_COLOURS = 2
const OBJECT_TYPES = { aac: 0x40, mp3: 0x6b }
const AUDIO_STREAM = 0x15
const TAGS = { stream: 3, decoder: 4, specific: 5, syncLayer: 6 }
const OPUS_HEAD_BYTES = 19
/** It follows "fLaC" and a block's header. */
const STREAMINFO = { start: 8, length: 34, isLastBlock: 0x80 }

/** Undefined if the container has not kept what a decoder needs. */
export function pictureEntry(track: Track, codecString: string, format: StoredFormat): Buffer | undefined {
  const { codec, width = 0, height = 0 } = track
  const { sampleEntry, codecPrivate, display } = format
  const [type, recordType] = PICTURE_BOXES.get(codec) ?? []
  if (!type || !recordType) return undefined
  // Safari refuses hev1, and most browsers the types of Dolby Vision.
  if (sampleEntry) return box(type, sampleEntry.subarray(8))
  const record = codec === 'vp9' ? vp9Record(codecString) : codecPrivate
  if (!record) return undefined
  const pixelShape = display ? reduced(display.width * height, display.height * width) : [1, 1]
  return box(
    type,
    ENTRY_START,
    words(0, 0, 0, 0, (width << 16) | height, DOTS_PER_INCH, DOTS_PER_INCH, 0),
    // One frame in a sample, no name, 24 bits of colour and no palette.
    packBits([16, 1], [256, 0], [16, 24], [16, 0xffff]),
    box(recordType, record),
    ...(pixelShape[0] === pixelShape[1] ? [] : [box('pasp', words(...pixelShape))])
  )
}

/** Undefined if the container has not kept what a decoder needs. */
export function soundEntry(
  { codec, channels = 2 }: Pick<Track, 'codec' | 'channels'>,
  { sampleEntry, codecPrivate }: StoredFormat,
  rate: number,
  firstFrame: Buffer
): Buffer | undefined {
  const entry = (type: string, record: Buffer, bits = 16): Buffer =>
    box(type, ENTRY_START, words(0, 0, (channels << 16) | bits, 0, fittingRate(rate) << 16), record)

  if (sampleEntry) return sampleEntry
  if (codec === 'mp3') return entry('mp4a', esds(OBJECT_TYPES.mp3))
  if (codec === 'ac3' || codec === 'eac3') {
    const record = dolbyRecord(codec, firstFrame)
    return record && entry(codec === 'ac3' ? 'ac-3' : 'ec-3', record)
  }
  if (!codecPrivate) return undefined
  if (codec === 'aac') return entry('mp4a', esds(OBJECT_TYPES.aac, codecPrivate))
  if (codec === 'opus' && codecPrivate.length >= OPUS_HEAD_BYTES) return entry('Opus', opusRecord(codecPrivate))
  const info = codecPrivate.subarray(STREAMINFO.start, STREAMINFO.start + STREAMINFO.length)
  if (codec !== 'flac' || info.length < STREAMINFO.length) return undefined
  const take = bitReader(info)
  const [, bits] = [take(103), take(5) + 1]
  return entry('fLaC', box('dfLa', words(0, versioned(STREAMINFO.isLastBlock, info.length)), info), bits)
}

/** The field has 16 bits. */
function fittingRate(rate: number): number {
  return rate > 0xffff ? fittingRate(rate >> 1) : rate
}

function vp9Record(codecString: string): Buffer {
  const [, profile = 0, level = 0, depth = 8] = codecString.split('.').map(Number)
  const colours = [8, UNSPECIFIED_COLOURS] as const
  // 4:2:0 in the range of television, and no initialisation data.
  const fields = packBits([8, profile], [8, level], [4, depth], [3, 1], [1, 0], colours, colours, colours, [16, 0])
  return Buffer.concat([words(versioned(1, 0)), fields])
}

/** ISO/IEC 14496-1, 7.2.6. */
function esds(objectType: number, configuration?: Buffer): Buffer {
  function descriptor(tag: number, ...contents: Buffer[]): Buffer {
    const body = Buffer.concat(contents)
    return Buffer.concat([packBits([8, tag], [1, 1], [7, body.length >> 7], [8, body.length & 0x7f]), body])
  }
  const specific = configuration ? [descriptor(TAGS.specific, configuration)] : []
  const decoder = descriptor(TAGS.decoder, Buffer.of(objectType, AUDIO_STREAM), Buffer.alloc(11), ...specific)
  return box(
    'esds',
    words(0),
    descriptor(TAGS.stream, Buffer.of(0, 1, 0), decoder, descriptor(TAGS.syncLayer, Buffer.of(2)))
  )
}

/** ETSI TS 102 366, annex F. Of E-AC-3 it describes the independent substream. */
function dolbyRecord(codec: 'ac3' | 'eac3', frame: Buffer): Buffer | undefined {
  const header = dolbyHeader(frame)
  if (!header) return undefined
  const { fscod, bsid, bsmod, acmod, lfeon, bitRateCode, rate, samples } = header
  if (codec === 'ac3') {
    return box('dac3', packBits([2, fscod], [5, bsid], [3, bsmod], [3, acmod], [1, lfeon], [5, bitRateCode], [5, 0]))
  }
  const kilobits = Math.round((8 * frame.length * rate) / (samples || 1536) / 1000)
  return box(
    'dec3',
    packBits([13, kilobits], [3, 0], [2, fscod], [5, bsid], [5, bsmod], [3, acmod], [1, lfeon], [8, 0])
  )
}

/** The fields of Ogg's OpusHead, with the bytes of each number the other way round. */
function opusRecord(head: Buffer): Buffer {
  const turned = (start: number, end: number): Buffer => Buffer.from(head.subarray(start, end)).reverse()
  return box(
    'dOps',
    Buffer.of(0),
    head.subarray(9, 10),
    turned(10, 12),
    turned(12, 16),
    turned(16, 18),
    head.subarray(18)
  )
}

function reduced(a: number, b: number): [number, number] {
  const divisorOf = (x: number, y: number): number => (y > 0 ? divisorOf(y, x % y) : x)
  const divisor = divisorOf(a, b) || 1
  return [a / divisor, b / divisor]
}
