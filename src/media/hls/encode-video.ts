import type { Track } from '../film.js'
import { AS_INIT_SEGMENT, readInitSegment, transferOf } from './fragment.js'
import { withLengthPrefixes } from './h264.js'
import type { Packet, PacketInfo } from './output.js'
import { SAME_MOMENT, type Interval } from './plan.js'
import { memoized } from './rendition.js'
import { decimal, FROM_FIRST_KEYFRAME, type Segmenter } from './segmenter.js'
import { toneMap } from './tone-map.js'

export const VIDEO_TIMESCALE = 90_000

const ENCODE = [
  ...['-c:v', 'libx264', '-preset', 'veryfast', '-crf', '21', '-profile:v', 'high', '-level', '4.2', '-threads', '4'],
  // Every run must write the same parameter sets as the one that made the initialisation segment.
  ...['-x264-params', 'stitchable=1:repeat-headers=1:bframes=0', '-flags', '+global_header'],
  ...['-fps_mode', 'passthrough', '-enc_time_base', `1/${VIDEO_TIMESCALE}`]
]

const RESIZE = [
  'yadif=deint=interlaced',
  "scale='min(iw,1920)':'min(ih,1080)':force_original_aspect_ratio=decrease:force_divisible_by=2"
].join(',')

/** Where the film has no picture, the last one is repeated this many times a second. Shorter pauses are left as they are. */
const HELD_RATE = 4
const MAX_PAUSE_SECONDS = 1 / HELD_RATE

/** A segment's frames in decoding order, and when the next segment's first frame is shown. */
export interface Frames {
  packets: Packet[]
  end: number
}

export interface VideoCutter {
  init(signal: AbortSignal): Promise<Buffer>
  frames(range: Interval, signal: AbortSignal): Promise<Frames>
}

interface Picture {
  segmenter: Segmenter
  track: Track
  /** The filters that make a frame fit for browsers. */
  fit: string
}

/** Encodes a track afresh, as 8-bit H.264. */
export function videoEncoder(segmenter: Segmenter, track: Track): VideoCutter {
  async function headWith(colours: string, signal: AbortSignal): Promise<{ fit: string; init: Buffer }> {
    const fit = `${RESIZE},${colours}`
    const first = ['-vf', fit, ...ENCODE, '-frames:v', '1', '-video_track_timescale', String(VIDEO_TIMESCALE)]
    const output = await segmenter.readHead(track, [...first, ...AS_INIT_SEGMENT], { probe: false }, signal)
    return { fit, init: readInitSegment(output.bytes()).bytes }
  }

  // ffmpeg passes on what the first frame says of its colours, so only HDR costs a second run.
  const head = memoized(async signal => {
    const plain = await headWith('format=yuv420p', signal)
    const toSdr = toneMap(transferOf(plain.init))
    return toSdr ? headWith(toSdr, signal) : plain
  })

  async function frames(range: Interval, signal: AbortSignal): Promise<Frames> {
    const picture = { segmenter, track, fit: (await head(signal)).fit }
    const { packets, end } = await encode(picture, range, signal)
    const first = packets[0]?.time ?? range.end
    const held =
      first - range.start < MAX_PAUSE_SECONDS - SAME_MOMENT ? [] : await hold(picture, { ...range, end: first }, signal)
    return { packets: [...held, ...packets].map(packet => ({ ...packet, data: withLengthPrefixes(packet.data) })), end }
  }

  return { init: async signal => (await head(signal)).init, frames }
}

/** The frames that begin within the range. One more is encoded if it follows closely, to learn when they end. */
async function encode({ segmenter, track, fit }: Picture, range: Interval, signal: AbortSignal): Promise<Frames> {
  const { plan } = segmenter
  const isLast = range.end >= plan.end
  const [from, to] = [range.start - SAME_MOMENT, isLast ? Infinity : range.end - SAME_MOMENT]
  const until = plan.isCutAtKeyframes
    ? `:end=${decimal(to)}`
    : `:end=${decimal(to + MAX_PAUSE_SECONDS)},select='not(gte(prev_t,${decimal(to)}))'`
  const args = encoding(segmenter, [`trim=start=${decimal(from)}${isLast ? '' : until}`, fit])

  /** Whether there is room for another frame before the first. */
  function startsLate([first, second = first]: readonly PacketInfo[]): boolean {
    if (!first || !second) return true
    return first.time - range.start > Math.max(SAME_MOMENT, second.time - first.time - SAME_MOMENT / 2)
  }

  let encoded: Packet[] = []
  for (const start of segmenter.startingPoints(range.start)) {
    encoded = await segmenter.cut({ track, args, range: { ...range, start }, isFollowed: true }, signal)
    if (!startsLate(encoded)) break
  }
  const packets = encoded.filter(({ time }) => time < to)
  return { packets, end: encoded[packets.length]?.time ?? range.end }
}

/** Fills a range that has no frames with the last picture before it, or with black if that is not found. */
async function hold({ segmenter, track, fit }: Picture, range: Interval, signal: AbortSignal): Promise<Packet[]> {
  const count = Math.max(1, Math.floor((range.end - range.start) * HELD_RATE))
  const filling = (packets: Packet[]): Packet[] =>
    packets.map((packet, position) => ({ ...packet, time: range.start + position / HELD_RATE }))

  const repeat = `setpts=PTS-(${decimal(range.start)})/TB,fps=${HELD_RATE}:round=down:eof_action=pass,tpad=stop=-1:stop_mode=clone`
  const args = encoding(segmenter, [repeat, `trim=start_pts=0:end_pts=${count}`, fit])
  for (const start of segmenter.startingPoints(Math.min(range.start, segmenter.plan.pictureEnd - MAX_PAUSE_SECONDS))) {
    const packets = await segmenter.cut({ track, args, range: { ...range, start } }, signal)
    if (packets.length === count) return filling(packets)
  }

  const black = `${fit},lutyuv=y=16:u=128:v=128,loop=${count}:1,setpts=N/${HELD_RATE}/TB`
  const blackArgs = ['-vf', black, ...ENCODE, '-frames:v', String(count)]
  return filling((await segmenter.readHead(track, blackArgs, { probe: false, asPackets: true }, signal)).packets)
}

function encoding({ plan }: Segmenter, filters: readonly string[]): string[] {
  return ['-vf', [...(plan.keyframes.length > 0 ? [] : [FROM_FIRST_KEYFRAME]), ...filters].join(','), ...ENCODE]
}
