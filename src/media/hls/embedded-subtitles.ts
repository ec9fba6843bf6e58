import type { Track } from '../film.js'
import { assCueText, type Cue, formatWebVtt, isOnTop, srtCueText } from '../subtitles/webvtt.js'
import type { Segmenter } from './segmenter.js'
import type { PacketInfo } from './output.js'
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

/** Without an index, nothing says where a range's cues end, and ffmpeg would search the whole file. */
export function hasReadableCues(plan: Plan, track: Track): boolean {
  return plan.keyframes.length > 0 && TEXT_FORMATS.has(track.codec)
}

/** WebVTT, timed from the start of the playlist, of the cues that are stored with this range and show during it. */
export async function readCues(
  segmenter: Segmenter,
  track: Track,
  range: Interval,
  signal: AbortSignal
): Promise<string> {
  const { plan } = segmenter
  const format = TEXT_FORMATS.get(track.codec)
  if (!format || range.start >= plan.end) return formatWebVtt([])

  // MP4's cues never overlap, so one that reaches the end is the last.
  const isLast = ({ time, duration }: PacketInfo): boolean =>
    time + (plan.container === 'mp4' ? duration : 0) >= range.end
  const [start = range.start] = segmenter.startingPoints(range.start)
  const cut = {
    track,
    args: ['-c:s', 'copy', '-copyinkf'],
    range: { start, end: range.end },
    giveUpAt: range.end + INTERLEAVING,
    isEnough: (packets: readonly PacketInfo[]) => packets.some(isLast)
  }
  const cues = (await segmenter.cut(cut, signal))
    .filter(({ time, duration }) => time < range.end && time + duration > range.start)
    .map(({ time, duration, data }): Cue => {
      const raw = format.unpack(data)
      const start = time - plan.start
      return { start, end: start + duration, text: format.toCueText(raw), isOnTop: isOnTop(raw) }
    })
  return formatWebVtt(cues)
}

/** 3GPP timed text: a length, the text in UTF-8 or marked UTF-16, then styles. */
function unpackTimedText(packet: Buffer): string {
  if (packet.length < 2) return ''
  const text = packet.subarray(2, 2 + packet.readUInt16BE(0))
  return new TextDecoder(text[0] === 0xfe && text[1] === 0xff ? 'utf-16be' : 'utf-8').decode(text)
}
