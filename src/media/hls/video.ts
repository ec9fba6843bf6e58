import type { Track } from '../film.js'
import { VIDEO_TIMESCALE, videoEncoder, type Frames, type VideoCutter } from './encode-video.js'
import { AS_INIT_SEGMENT, readInitSegment, writeFragment } from './fragment.js'
import { isIdr } from './h264.js'
import type { Packet, PacketInfo } from './output.js'
import { SAME_MOMENT, unsupported, type Interval } from './plan.js'
import { memoized, segmentAt, type Mode, type Rendition } from './rendition.js'
import type { Segmenter } from './segmenter.js'

/** For a last frame that begins where the film is said to end. */
const MIN_FRAME_SECONDS = 1 / 60

/** ffmpeg "repairs" presentation times when its guess at the decoding times runs backwards, so give it harmless ones. */
const COPY = ['-c:v', 'copy', '-bsf:v', 'setts=pts=PTS:dts=N-1000000000']

export function videoRendition(segmenter: Segmenter, track: Track, mode: Mode): Rendition {
  const { plan } = segmenter
  const cutter = (mode === 'copy' ? videoCopier : videoEncoder)(segmenter, track)

  async function segment(index: number, signal: AbortSignal): Promise<Buffer> {
    const range = segmentAt(plan.segments, index)
    const { packets, end } = await cutter.frames(range, signal)
    if (packets.length === 0) throw unsupported('a part of it has no picture that can be read')
    const samples = packets.map(packet => ({ ...packet, time: packet.time - plan.start }))
    // The last picture stays until the sound has ended.
    const shownUntil =
      range.end < plan.end ? end : Math.max(plan.end, (sortedTimes(packets).at(-1) ?? 0) + MIN_FRAME_SECONDS)
    return writeFragment(index, samples, shownUntil - plan.start, VIDEO_TIMESCALE)
  }

  return { segments: plan.segments, init: signal => cutter.init(signal), segment }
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

function videoCopier(segmenter: Segmenter, track: Track): VideoCutter {
  const init = memoized(async signal => {
    // ffmpeg would write hev1, which Safari refuses.
    const tag = track.codecString?.startsWith('hvc1') ? ['-tag:v', 'hvc1'] : []
    const args = ['-c:v', 'copy', ...tag, '-frames:v', '1', '-video_track_timescale', String(VIDEO_TIMESCALE)]
    // Matroska's header leaves out VP9's pixel format, which MP4's needs.
    const probe = track.codec === 'vp9'
    const output = await segmenter.readHead(track, [...args, ...AS_INIT_SEGMENT], { probe }, signal)
    return readInitSegment(output.bytes()).bytes
  })
  return { init, frames: (range, signal) => copy(segmenter, track, range, signal) }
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
  const own = first < 0 ? [] : read.slice(first, read.length - next.length)
  // In a film that was cut at an open GOP, the frames that are shown before the first keyframe cannot be decoded.
  const packets = own.filter(({ time }) => time >= plan.start - SAME_MOMENT)
  return { packets, end: sortedTimes(next)[0] ?? range.end }
}

function sortedTimes(packets: readonly PacketInfo[]): number[] {
  return packets.map(packet => packet.time).sort((a, b) => a - b)
}
