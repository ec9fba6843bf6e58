import type { Track } from '../film.js'
import { decimal, type Segmenter } from './segmenter.js'
import { AS_INIT_SEGMENT, readInitSegment, writeFragment } from './fragment.js'
import { isIdr, withLengthPrefixes } from './h264.js'
import type { Packet, PacketInfo } from './output.js'
import { SAME_MOMENT, unsupported, type Interval } from './plan.js'
import { memoized, segmentAt, type Mode, type Rendition } from './rendition.js'

const TIMESCALE = 90_000
/** The duration of a last frame that has no previous one to measure from. */
const USUAL_FRAME = 1 / 24

/** ffmpeg "repairs" presentation times when its guess at the decoding times runs backwards, so give it harmless ones. */
const COPY = ['-c:v', 'copy', '-bsf:v', 'setts=pts=PTS:dts=N-1000000000']

const ENCODE = [
  ...['-c:v', 'libx264', '-preset', 'veryfast', '-crf', '21', '-profile:v', 'high', '-level', '4.2', '-threads', '4'],
  // Every run must write the same parameter sets as the one that made the initialisation segment.
  ...['-x264-params', 'stitchable=1:repeat-headers=1:bframes=0', '-flags', '+global_header'],
  ...['-fps_mode', 'passthrough', '-enc_time_base', `1/${TIMESCALE}`]
]

/** Without an index a seek may land anywhere, and some decoders emit grey frames until they meet a keyframe. */
const FROM_FIRST_KEYFRAME = "select='st(0,max(ld(0),key))'"
const FIT_FOR_BROWSERS = [
  'yadif=deint=interlaced',
  "scale='min(iw,1920)':'min(ih,1080)':force_original_aspect_ratio=decrease:force_divisible_by=2",
  'format=yuv420p'
].join(',')

/** A segment's frames in decoding order, and when the next segment's first frame is shown. */
interface Frames {
  packets: Packet[]
  end: number
}

export function videoRendition(segmenter: Segmenter, track: Track, mode: Mode): Rendition {
  const { plan } = segmenter

  const init = memoized(async signal => {
    const codec = mode === 'copy' ? copyHeaderArgs(track) : ['-vf', FIT_FOR_BROWSERS, ...ENCODE]
    const args = ['-map', `0:${track.order}`, ...codec, '-frames:v', '1', '-video_track_timescale', String(TIMESCALE)]
    // Matroska's header leaves out VP9's pixel format, which MP4's needs.
    const probe = mode === 'copy' && track.codec === 'vp9'
    const output = await segmenter.readHead([...args, ...AS_INIT_SEGMENT], { probe }, signal)
    return readInitSegment(output.bytes()).bytes
  })

  async function segment(index: number, signal: AbortSignal): Promise<Buffer> {
    const range = segmentAt(plan.segments, index)
    const { packets, end } = await (mode === 'copy' ? copy : convert)(segmenter, track, range, signal)
    if (packets.length === 0) throw unsupported('a part of it has no picture that can be read')
    const samples = packets.map(packet => ({ ...packet, time: packet.time - plan.start }))
    return writeFragment(index, samples, end - plan.start, TIMESCALE)
  }

  return { segments: plan.segments, init, segment }
}

/**
 * Chromium fails to decode H.264 after a seek to a keyframe that is not an IDR frame, as in an open GOP.
 * The first keyframe always is one, so this looks at the one that the first segment ends with.
 */
export async function seeksSafely(segmenter: Segmenter, track: Track, signal: AbortSignal): Promise<boolean> {
  const start = segmenter.plan.segments[1]?.start
  if (track.codec !== 'h264' || start === undefined) return true
  const args = ['-c:v', 'copy', '-bsf:v', 'h264_mp4toannexb', '-frames:v', '1']
  const [keyframe] = await segmenter.cut({ track, args, range: { start, end: start } }, signal)
  return keyframe !== undefined && isIdr(keyframe.data)
}

function copyHeaderArgs(track: Track): string[] {
  // ffmpeg would write hev1, which Safari refuses.
  return ['-c:v', 'copy', ...(track.codecString?.startsWith('hvc1') ? ['-tag:v', 'hvc1'] : [])]
}

/**
 * From one keyframe up to the next segment's, in decoding order. In an open GOP a few frames follow their keyframe
 * but are shown before it. They stay with it, so the next segment's are read too, to learn when this one ends.
 */
async function copy(segmenter: Segmenter, track: Track, range: Interval, signal: AbortSignal): Promise<Frames> {
  const { plan } = segmenter
  const keyframeFrom = (packets: readonly PacketInfo[], time: number): number =>
    packets.findIndex(packet => packet.isKey && packet.time >= time - SAME_MOMENT)

  function nextSegment<T extends PacketInfo>(packets: readonly T[]): T[] {
    const position = range.end < plan.end ? keyframeFrom(packets, range.end) : -1
    return position < 0 ? [] : packets.slice(position)
  }

  function isEnough(packets: readonly PacketInfo[]): boolean {
    const [keyframe, ...rest] = nextSegment(packets)
    return keyframe !== undefined && rest.some(packet => packet.time > keyframe.time)
  }

  let read: Packet[] = []
  for (const start of segmenter.startingPoints(range.start)) {
    read = await segmenter.cut({ track, args: COPY, range: { ...range, start }, isEnough, isFollowed: true }, signal)
    if (read[0] && read[0].time <= range.start + SAME_MOMENT) break
  }
  const next = nextSegment(read)
  const first = range.start > plan.start ? keyframeFrom(read, range.start) : 0
  const packets = first < 0 ? [] : read.slice(first, read.length - next.length)
  return { packets, end: sortedTimes(next)[0] ?? endOf(packets) }
}

/** The frames that are shown within the range, encoded afresh. */
async function convert(segmenter: Segmenter, track: Track, range: Interval, signal: AbortSignal): Promise<Frames> {
  const { plan } = segmenter
  const isLast = range.end >= plan.end
  const until = isLast ? '' : `:end=${decimal(range.end - SAME_MOMENT)}`
  const trim = `trim=start=${decimal(range.start - SAME_MOMENT)}${until}`
  const filters = [...(plan.keyframes.length > 0 ? [] : [FROM_FIRST_KEYFRAME]), trim, FIT_FOR_BROWSERS]
  const args = ['-vf', filters.join(','), ...ENCODE]

  /** Whether there is room for another frame before the first. */
  function startsLate(packets: readonly PacketInfo[]): boolean {
    const [first = Infinity, second = first] = sortedTimes(packets)
    return !(first - range.start <= Math.max(SAME_MOMENT, second - first - SAME_MOMENT / 2))
  }

  let encoded: Packet[] = []
  for (const start of segmenter.startingPoints(range.start)) {
    encoded = await segmenter.cut({ track, args, range: { ...range, start }, isFollowed: true }, signal)
    if (!startsLate(encoded)) break
  }
  const packets = encoded.map(packet => ({ ...packet, data: withLengthPrefixes(packet.data) }))
  return { packets, end: plan.isCutAtKeyframes && !isLast ? range.end : endOf(packets) }
}

function sortedTimes(packets: readonly PacketInfo[]): number[] {
  return packets.map(packet => packet.time).sort((a, b) => a - b)
}

/** Takes the last frame to last as long as the one before it. */
function endOf(packets: readonly PacketInfo[]): number {
  const [last = 0, previous = last - USUAL_FRAME] = sortedTimes(packets).reverse()
  return last + (last - previous)
}
