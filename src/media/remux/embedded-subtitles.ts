import type { Packet } from '../demuxer.js'
import type { Track } from '../film.js'
import { assCueText, type Cue, formatWebVtt, isOnTop, srtCueText } from '../subtitles/webvtt.js'
import type { FilmInput } from './film-input.js'
import type { Plan, Interval } from './plan.js'

/** A cue may be stored a little after the pictures that it goes with. */
const INTERLEAVING = 0.5
/** ReadOrder, Layer, Style, Name, three margins and Effect come before an ASS event's text. */
const ASS_FIELDS = /^(?:[^,]*,){8}/

interface TextFormat {
  /** The cue's text within a packet. */
  unpack(packet: Buffer): string
  toCueText(raw: string): string
}

const TEXT_FORMATS = new Map<string, TextFormat>([
  ['subrip', { unpack: String, toCueText: srtCueText }],
  ['webvtt', { unpack: String, toCueText: srtCueText }],
  ['ass', { unpack: packet => String(packet).replace(ASS_FIELDS, ''), toCueText: assCueText }],
  ['mov_text', { unpack: unpackTimedText, toCueText: srtCueText }]
])

export function hasReadablePackets(plan: Plan, track: Track): boolean {
  return track.kind === 'subtitle' && plan.keyframes.length > 0
}

/** MP4 wraps WebVTT in boxes, which are not read. */
export function hasReadableCues(plan: Plan, track: Track): boolean {
  const isBoxed = plan.container === 'mp4' && track.codec === 'webvtt'
  return hasReadablePackets(plan, track) && TEXT_FORMATS.has(track.codec) && !isBoxed
}

/**
 * The packets that are stored with this range and may show during it, as they are read. One without a duration lasts
 * until a later one replaces it. Their times, and those of `range`, count from the film's first picture.
 */
export async function* subtitlePackets(
  input: FilmInput,
  track: Track,
  range: Interval,
  signal: AbortSignal
): AsyncGenerator<Packet[]> {
  const { start, end } = input.plan
  if (start + range.start >= end) return
  const mayShow = ({ time, duration, data }: Packet): boolean =>
    data.length > 0 && time < range.end && (duration === 0 || time + duration > range.start)
  for await (const { packets, reached } of input.read([track], { time: start + range.start, signal }).packets(track)) {
    yield packets.map(packet => ({ ...packet, time: packet.time - start })).filter(mayShow)
    if (reached - start > range.end + INTERLEAVING) return
  }
}

/** Those packets as WebVTT. */
export async function readCues(input: FilmInput, track: Track, range: Interval, signal: AbortSignal): Promise<string> {
  const format = TEXT_FORMATS.get(track.codec)
  if (!format) return formatWebVtt([])
  const cues: Cue[] = []
  for await (const packets of subtitlePackets(input, track, range, signal)) {
    for (const { time, duration, data } of packets.filter(packet => packet.duration > 0)) {
      const raw = format.unpack(data)
      cues.push({ start: time, end: time + duration, text: format.toCueText(raw), isOnTop: isOnTop(raw) })
    }
  }
  return formatWebVtt(cues)
}

/** 3GPP timed text: a length, the text in UTF-8 or marked UTF-16, then styles. */
function unpackTimedText(packet: Buffer): string {
  if (packet.length < 2) return ''
  const text = packet.subarray(2, 2 + packet.readUInt16BE(0))
  return new TextDecoder(text[0] === 0xfe && text[1] === 0xff ? 'utf-16be' : 'utf-8').decode(text)
}
