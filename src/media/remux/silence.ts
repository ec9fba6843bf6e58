// Frames of silence that can stand among a track's own. A player stops at a gap in the sound.
import { PlayheadError } from '../../common/errors.js'
import { packBits } from '../bits.js'
import type { Ffmpeg } from '../ffmpeg/ffmpeg.js'

export interface SoundShape {
  codec: string
  rate: number
  channels: number
  /** In one frame. */
  samples: number
}

const [SINGLE, PAIR, LOW_FREQUENCY, END] = [0, 1, 3, 7]
/** The elements of AAC's standard channel configurations, by number of channels. */
const AAC_LAYOUTS = new Map([
  [1, [SINGLE]],
  [2, [PAIR]],
  [6, [SINGLE, PAIR, PAIR, LOW_FREQUENCY]],
  [8, [SINGLE, PAIR, PAIR, PAIR, LOW_FREQUENCY]]
])
/** A gain, a long window with no bands, and none of the optional tools. */
const EMPTY_AAC_CHANNEL_BITS = 22
/** By the code in a frame's header. */
const FLAC_SAMPLE_BITS = [0, 8, 12, 0, 16, 20, 24, 32]
const MP3_HAS_NO_CRC = 1

/** `like` is one of the track's own frames. Undefined if it takes an ffmpeg, and there is none that can make it. */
export async function silentFrame(
  ffmpeg: Ffmpeg,
  shape: SoundShape,
  like: Buffer,
  signal: AbortSignal
): Promise<Buffer | undefined> {
  const { codec, channels, samples } = shape
  const layout = codec === 'aac' && AAC_LAYOUTS.get(channels)
  if (layout) return aacFrame(layout)
  const bits = codec === 'flac' && FLAC_SAMPLE_BITS[((like[3] ?? 0) >> 1) & 7]
  if (bits) return silentFlac(shape, bits)
  // One frame of CELT, of 20 ms, with its flag for silence set.
  if (codec === 'opus' && channels <= 2 && samples === 960) return Buffer.of(channels === 2 ? 0xfc : 0xf8, 0xff, 0xfe)
  // Side information of zeros says that there is no sound.
  if (codec === 'mp3')
    return Buffer.from(like.map((byte, at) => (at === 1 ? byte | MP3_HAS_NO_CRC : at < 4 ? byte : 0)))
  try {
    return await encodeSilence(ffmpeg, shape, signal)
  } catch (error) {
    if (error instanceof PlayheadError && error.code.startsWith('PROGRAM_')) return undefined
    throw error
  }
}

export function silentStereoAac(): Buffer {
  return aacFrame([PAIR])
}

/** RFC 9639, 9: a header that leaves the rate to STREAMINFO, and for each channel a subframe of constant zero. */
export function silentFlac({ channels, samples }: Pick<SoundShape, 'channels' | 'samples'>, bits: number): Buffer {
  const size = FLAC_SAMPLE_BITS.indexOf(bits)
  const header = packBits([16, 0xfff8], [4, 7], [4, 0], [4, channels - 1], [3, size], [1, 0], [8, 0], [16, samples - 1])
  const frame = Buffer.concat([header, Buffer.of(crc(header, 8, 0x07)), packBits([channels * (8 + bits), 0])])
  return Buffer.concat([frame, packBits([16, crc(frame, 16, 0x8005)])])
}

/** A raw_data_block of ISO/IEC 14496-3 in which no channel has any spectral data. */
function aacFrame(layout: readonly number[]): Buffer {
  const elements = layout.flatMap((kind, place): [number, number][] => [
    [3, kind],
    [4, layout.slice(0, place).filter(earlier => earlier === kind).length],
    // A pair first says that it has no common window.
    [kind === PAIR ? 1 + 2 * EMPTY_AAC_CHANNEL_BITS : EMPTY_AAC_CHANNEL_BITS, 0]
  ])
  return packBits(...elements, [3, END])
}

async function encodeSilence(ffmpeg: Ffmpeg, shape: SoundShape, signal: AbortSignal): Promise<Buffer | undefined> {
  const { codec, rate, channels, samples } = shape
  const options = new Map([
    ['opus', ['libopus', '-frame_duration', ((1000 * samples) / rate).toFixed(1)]],
    ['flac', ['flac', '-frame_size', String(samples)]]
  ])
  const job = {
    source: [Buffer.alloc(3 * samples * channels, 0x80)],
    demuxer: 'u8',
    inputArgs: ['-ar', String(rate), '-ac', String(channels)],
    outputArgs: ['-map', '0', '-c:a', ...(options.get(codec) ?? [codec])]
  }
  let frame: Buffer | undefined
  // An encoder's first frames may hold its delay, and its last may be short or empty.
  for await (const packets of ffmpeg.packets(job, signal)) {
    frame = packets.findLast(({ duration }) => Math.round(duration * rate) === samples)?.data ?? frame
  }
  return frame
}

function crc(bytes: Buffer, width: number, polynomial: number): number {
  let sum = 0
  for (const byte of bytes) {
    sum ^= byte << (width - 8)
    for (let bit = 0; bit < 8; bit++) sum = ((sum << 1) ^ (sum >> (width - 1) ? polynomial : 0)) & (2 ** width - 1)
  }
  return sum
}
