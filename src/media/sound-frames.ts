// What the headers of a sound's frames say. Containers round their times, and these give the exact ones.
import { bitReader } from './bits.js'
import type { StoredFormat } from './demuxer.js'

export interface FrameClock {
  rate: number
  /** 0 for a frame that is damaged. */
  samplesIn(frame: Buffer): number
}

/** The start of a sync frame of AC-3 or E-AC-3, with the names that ETSI TS 102 366 gives. */
export interface DolbyHeader {
  fscod: number
  bsid: number
  bsmod: number
  acmod: number
  lfeon: number
  /** Of AC-3 only. */
  bitRateCode: number
  rate: number
  /** 0 in a frame that adds channels to the one before it. */
  samples: number
  /** Of E-AC-3 only. */
  length: number
}

const AAC_RATES = [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8000, 7350]
/** Main, LC, SSR, LTP, and the two whose core is LC: SBR and PS. */
const PLAIN_AAC_TYPES = [1, 2, 3, 4, 5, 29]
const DOLBY_SYNC = 0x0b77
const DOLBY_RATES = [48_000, 44_100, 32_000]
const LAST_AC3_BSID = 10
const DTS_SYNC = 0x7ffe8001
const DTS_RATES = [0, 8000, 16_000, 32_000, 0, 0, 11_025, 22_050, 44_100, 0, 0, 12_000, 24_000, 48_000]
const MPEG_RATES = [44_100, 48_000, 32_000]
const OPUS_RATE = 48_000

/** Undefined for a codec whose frames we do not read. */
export function frameClock(codec: string, format: StoredFormat, firstFrame: Buffer): FrameClock | undefined {
  const clock = CLOCKS.get(codec)?.(firstFrame, format)
  return clock && clock.rate > 0 && clock.samplesIn(firstFrame) > 0 ? clock : undefined
}

const CLOCKS = new Map<string, (first: Buffer, format: StoredFormat) => FrameClock | undefined>([
  ['aac', (_, { codecPrivate }) => codecPrivate && aacClock(codecPrivate)],
  ['ac3', dolbyClock],
  ['eac3', dolbyClock],
  ['dts', first => ({ rate: dtsHeader(first).rate, samplesIn: frame => dtsHeader(frame).samples })],
  ['flac', (_, { sampleRate = 0 }) => ({ rate: Math.round(sampleRate), samplesIn: flacSamples })],
  ['mp3', mp3Clock],
  ['opus', () => ({ rate: OPUS_RATE, samplesIn: opusSamples })]
])

export const CLOCKED_CODECS = [...CLOCKS.keys()]

export function dolbyHeader(frame: Buffer): DolbyHeader | undefined {
  const take = bitReader(frame)
  if (take(16) !== DOLBY_SYNC) return undefined
  const bsid = (frame[5] ?? 0) >> 3
  if (bsid > LAST_AC3_BSID) {
    const [strmtyp, substreamid, frmsiz, fscod, code] = [take(2), take(3), take(11), take(2), take(2)]
    // At the halved rates, the code names the rate, and there are always six blocks.
    const rate = DOLBY_RATES[fscod] ?? (DOLBY_RATES[code] ?? 0) / 2
    const blocks = strmtyp === 1 || substreamid > 0 ? 0 : fscod === 3 || code === 3 ? 6 : code + 1
    const layout = { acmod: take(3), lfeon: take(1) }
    return { fscod, bsid, bsmod: 0, ...layout, bitRateCode: 0, rate, samples: 256 * blocks, length: 2 * (frmsiz + 1) }
  }
  const [, fscod, frmsizecod, , bsmod, acmod] = [take(16), take(2), take(6), take(5), take(3), take(3)]
  // The levels of the centre and of the surrounds, and the surround mode, where the layout has them.
  take(2 * [acmod & 1 && acmod > 1, acmod & 4, acmod === 2].filter(Boolean).length)
  const rate = DOLBY_RATES[fscod] ?? 0
  return {
    fscod,
    bsid,
    bsmod,
    acmod,
    lfeon: take(1),
    bitRateCode: frmsizecod >> 1,
    rate,
    samples: 1536,
    length: Infinity
  }
}

function dolbyClock(first: Buffer): FrameClock {
  function samplesIn(packet: Buffer): number {
    let samples = 0
    for (let at = 0, header; (header = dolbyHeader(packet.subarray(at))); at += header.length) samples += header.samples
    return samples
  }
  return { rate: dolbyHeader(first)?.rate ?? 0, samplesIn }
}

/** It counts at the rate of the core, which SBR doubles along with the samples. */
function aacClock(configuration: Buffer): FrameClock | undefined {
  const take = bitReader(configuration)
  const [type, index] = [take(5), take(4)]
  if (!PLAIN_AAC_TYPES.includes(type)) return undefined
  const rate = AAC_RATES[index] ?? take(24)
  take(4)
  const samples = type <= 4 && take(1) === 1 ? 960 : 1024
  return { rate, samplesIn: () => samples }
}

function dtsHeader(frame: Buffer): { rate: number; samples: number } {
  const take = bitReader(frame)
  const [sync, , blocks, , rate] = [take(32), take(7), take(7), take(20), take(4)]
  return sync === DTS_SYNC ? { rate: DTS_RATES[rate] ?? 0, samples: 32 * (blocks + 1) } : { rate: 0, samples: 0 }
}

function flacSamples(frame: Buffer): number {
  const code = (frame[2] ?? 0) >> 4
  if (code < 2) return 192 * code
  if (code < 6) return 144 * 2 ** code
  if (code > 7) return 2 ** code
  // The count follows the frame's number, which is as long as a character in UTF-8 with that first byte.
  const numberLength = Math.max(1, Math.clz32(~((frame[4] ?? 0) << 24)))
  return bitReader(frame.subarray(4 + numberLength))(code === 6 ? 8 : 16) + 1
}

function mp3Clock(first: Buffer): FrameClock {
  const take = bitReader(first)
  const [, version, , index] = [take(11), take(2), take(7), take(2)]
  // The versions are MPEG-2.5, none, MPEG-2 and MPEG-1.
  const divisor = [4, Infinity, 2, 1][version] ?? 1
  return { rate: (MPEG_RATES[index] ?? 0) / divisor, samplesIn: () => (divisor === 1 ? 1152 : 576) }
}

/** RFC 6716, 3.1. */
function opusSamples([toc = 0, count = 0]: Buffer): number {
  const config = toc >> 3
  const milliseconds =
    config < 12 ? ([10, 20, 40, 60][config & 3] ?? 0) : config < 16 ? 10 << (config & 1) : 2.5 * 2 ** (config & 3)
  return (OPUS_RATE / 1000) * milliseconds * ([1, 2, 2][toc & 3] ?? count & 0x3f)
}
