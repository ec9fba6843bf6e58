import { AudioSampleEntry, type Box, BoxParser, MP4BoxBuffer, MultiBufferStream, VisualSampleEntry } from 'mp4box'

import { asBuffer } from '../byte-source.js'
import { codecString, vp9String } from '../codec-strings.js'
import type { StoredFormat } from '../demuxer.js'
import type { Track, TrackKind } from '../film.js'
import { damaged } from '../index-search.js'
import { boxesIn, findBox, type RawBox } from './boxes.js'
import { KiB } from '../../common/units.js'

type Description = Pick<Track, 'codec' | 'codecString' | 'width' | 'height' | 'channels'>

const { dac3, dec3, esds, vpcC } = BoxParser.box

/** ffmpeg's names, by the type of the sample entry. */
const CODECS = new Map(
  Object.entries({
    h264: ['avc1', 'avc3', 'dva1', 'dvav'],
    hevc: ['hvc1', 'hev1', 'dvh1', 'dvhe'],
    av1: ['av01'],
    vp9: ['vp09'],
    mpeg4: ['mp4v'],
    mjpeg: ['jpeg'],
    prores: ['apch', 'apcn', 'apcs', 'apco', 'ap4h'],
    aac: ['mp4a'],
    ac3: ['ac-3'],
    eac3: ['ec-3'],
    dts: ['dtsc', 'dtsh', 'dtsl', 'dtse'],
    truehd: ['mlpa'],
    mp3: ['.mp3'],
    opus: ['Opus'],
    flac: ['fLaC'],
    pcm_s16le: ['sowt'],
    pcm_s16be: ['twos'],
    mov_text: ['tx3g', 'text'],
    webvtt: ['wvtt'],
    dvd_subtitle: ['mp4s']
  }).flatMap(([codec, types]) => types.map(type => [type, codec]))
)
/** `mp4a` and `mp4v` hold many codecs, told apart by an object type. */
const OBJECT_TYPES = new Map([
  [0x60, 'mpeg2video'],
  [0x61, 'mpeg2video'],
  [0x69, 'mp3'],
  [0x6a, 'mpeg1video'],
  [0x6b, 'mp3'],
  [0x6c, 'mjpeg'],
  [0xa5, 'ac3'],
  [0xa9, 'dts'],
  [0xdd, 'vorbis']
])

const VISUAL_FIELD_BYTES = 78
const AUDIO_FIELD_BYTES = 28
/** What each version of QuickTime's sound description adds to the fields. */
const QUICKTIME_EXTRA_BYTES = [0, 16, 36]
const DECODER_CONFIG_TAG = 4
const DECODER_SPECIFIC_TAG = 5
/** By AC-3's audio coding mode, and by AAC's channel configuration. */
const AC3_CHANNELS = [2, 1, 2, 3, 3, 4, 4, 5]
const AAC_CHANNELS = [undefined, 1, 2, 3, 4, 5, 6, 8]

/** What the first entry of an `stsd` box says about a track's codec. */
export function describeSamples(stsd: Buffer, kind: TrackKind): Description {
  const [entry] = boxesIn(stsd.subarray(8))
  if (!entry) throw damaged('a track without a description')
  const codec = CODECS.get(entry.type) ?? entry.type
  if (kind === 'video') return describeVideo(entry, codec)
  return kind === 'audio' ? describeAudio(entry.body, codec) : { codec }
}

/** What a decoder needs of that entry. */
export function storedSamples(stsd: Buffer, kind: TrackKind): StoredFormat {
  const [entry] = boxesIn(stsd.subarray(8))
  if (!entry) return {}
  const sampleEntry = stsd.subarray(8, 8 + HEADER_BYTES + entry.body.length)
  if (kind !== 'audio') return { sampleEntry }
  const { fields, children } = audioParts(entry.body)
  // Browsers do not take QuickTime's descriptions, and muxers put all sorts into `mp4a`.
  const isUsable = fields.version === 0 && entry.type !== 'mp4a' && entry.type !== '.mp3'
  return isUsable ? { sampleEntry } : { codecPrivate: elementaryStream(children)?.record }
}

function describeVideo({ type, body: entry }: RawBox, family: string): Description {
  const { width, height } = parseBox(new VisualSampleEntry(), entry.subarray(0, VISUAL_FIELD_BYTES))
  const children = entry.subarray(VISUAL_FIELD_BYTES)
  const codec = elementaryStream(children)?.codec ?? family
  const record = findBox(children, 'avcC') ?? findBox(children, 'hvcC') ?? findBox(children, 'av1C')
  const vp9 = codec === 'vp9' ? findBox(children, 'vpcC') : undefined
  const usual = vp9 ? vp9String(parseBox(new vpcC(), vp9)) : codecString(codec, record)
  // These two may keep their parameter sets among the frames, which not every browser accepts.
  return { codec, codecString: ['hev1', 'avc3'].includes(type) ? usual?.replace(/^\w+/, type) : usual, width, height }
}

function audioParts(entry: Buffer): { fields: AudioSampleEntry; children: Buffer } {
  const fields = parseBox(new AudioSampleEntry(), entry.subarray(0, AUDIO_FIELD_BYTES))
  const rest = entry.subarray(AUDIO_FIELD_BYTES + (QUICKTIME_EXTRA_BYTES[fields.version] ?? 0))
  return { fields, children: findBox(rest, 'wave') ?? rest }
}

function describeAudio(entry: Buffer, family: string): Description {
  const { fields, children } = audioParts(entry)
  const stream = elementaryStream(children)
  const codec = stream?.codec ?? family
  // Many muxers put 2 in the entry, whatever the track holds. Version 2 has the count in a field of its own.
  const declared = fields.version === 2 ? entry.readUInt32BE(AUDIO_FIELD_BYTES + 12) : fields.channel_count
  const channels = (codec === 'aac' ? aacChannels(stream?.record) : dolbyChannels(children)) ?? declared
  // Only the frames of MP3 say how many channels they have.
  return { codec, codecString: codecString(codec, stream?.record), channels: codec === 'mp3' ? undefined : channels }
}

function aacChannels(record: Buffer | undefined): number | undefined {
  return record && record.length >= 2 ? AAC_CHANNELS[(record.readUInt16BE(0) >> 3) & 0xf] : undefined
}

function dolbyChannels(children: Buffer): number | undefined {
  const [plain, enhanced] = [findBox(children, 'dac3'), findBox(children, 'dec3')]
  const layout = plain ? parseBox(new dac3(), plain) : enhanced && parseBox(new dec3(), enhanced).ind_subs[0]
  return layout && (AC3_CHANNELS[layout.acmod] ?? 0) + layout.lfeon
}

function elementaryStream(children: Buffer): { codec?: string; record?: Buffer } | undefined {
  const body = findBox(children, 'esds')
  if (!body) return undefined
  const { esd } = parseBox(new esds(), body)
  const objectType: unknown = esd.getOTI()
  const record = descriptorData(esd, [DECODER_CONFIG_TAG, DECODER_SPECIFIC_TAG])
  return { codec: OBJECT_TYPES.get(Number(objectType)), record }
}

/** mp4box gives its descriptors no types. */
function descriptorData(descriptor: unknown, [tag, ...deeper]: number[]): Buffer | undefined {
  if (!isDescriptor(descriptor)) return undefined
  if (tag !== undefined) return descriptorData(descriptor.findDescriptor(tag), deeper)
  return descriptor.data && asBuffer(descriptor.data)
}

function isDescriptor(value: unknown): value is { data?: Uint8Array; findDescriptor(tag: number): unknown } {
  return value instanceof Object && 'findDescriptor' in value
}

const MAX_BODY_BYTES = 256 * KiB
const HEADER_BYTES = 8

/**
 * Has mp4box fill in one descriptive box. It is never given the whole `moov`: it would make an object of every
 * frame in one long run, and it trusts the counts that the file gives. Here it can read no further than `body`.
 */
export function parseBox<Parsed extends Box>(box: Parsed, body: Buffer): Parsed {
  if (body.length > MAX_BODY_BYTES) throw damaged(`an oversized ${box.type} box`)
  const whole = new MP4BoxBuffer(HEADER_BYTES + body.length)
  whole.fileStart = 0
  new Uint8Array(whole).set(body, HEADER_BYTES)
  const stream = new MultiBufferStream(whole)
  stream.seek(HEADER_BYTES)
  Object.assign(box, { start: 0, hdr_size: HEADER_BYTES, size: whole.byteLength })
  box.parse(stream)
  return box
}
