import type { Track } from '../film.js'
import { assCueText, isOnTop, srtCueText } from '../subtitles/cue-text.js'
import { formatWebVtt, type Cue } from '../subtitles/webvtt.js'
import type { Cutter } from './cutter.js'
import type { PacketInfo } from './output.js'
import type { Plan, Stretch } from './plan.js'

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

/** Without an index, nothing says where a stretch's cues end, and ffmpeg would search the whole file. */
export function hasReadableCues(plan: Plan, track: Track): boolean {
  return plan.keyframes.length > 0 && TEXT_FORMATS.has(track.codec)
}

/** WebVTT, timed from the start of the playlist, of the cues that are stored with this stretch and show during it. */
export async function readCues(cutter: Cutter, track: Track, stretch: Stretch, signal: AbortSignal): Promise<string> {
  const { plan } = cutter
  const format = TEXT_FORMATS.get(track.codec)
  if (!format || stretch.start >= plan.end) return formatWebVtt([])

  // MP4's cues never overlap, so one that reaches the end is the last.
  const isLast = ({ time, duration }: PacketInfo): boolean =>
    time + (plan.container === 'mp4' ? duration : 0) >= stretch.end
  const [start = stretch.start] = cutter.startingPoints(stretch.start)
  const cut = {
    track,
    args: ['-c:s', 'copy', '-copyinkf'],
    stretch: { start, end: stretch.end },
    giveUpAt: stretch.end + INTERLEAVING,
    isEnough: (packets: readonly PacketInfo[]) => packets.some(isLast)
  }
  const cues = (await cutter.cut(cut, signal))
    .filter(({ time, duration }) => time < stretch.end && time + duration > stretch.start)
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
