import type { Packet } from '../demuxer.js'
import { decimal } from '../ffmpeg/ffmpeg.js'
import { h264Encoder } from '../ffmpeg/h264-encoder.js'
import { SAME_MOMENT, type Track } from '../film.js'
import { boxHeader } from '../mp4/boxes.js'
import { FROM_FIRST_KEYFRAME, PAUSE_STEP, type Conversion, type FilmInput } from './film-input.js'
import { withLengthPrefixes } from './h264.js'
import { VIDEO_TIMESCALE, withDecodeTimes } from './picture-times.js'
import { unsupported } from './plan.js'
import { memoized, type Rendition, type Start } from './rendition.js'
import { toneMap } from './tone-map.js'

/** A run whose first frame comes later than this after its start begins with the picture that is on show there. */
export const MAX_PAUSE_SECONDS = 0.25

const TIMING = ['-fps_mode', 'passthrough', '-enc_time_base', `1/${VIDEO_TIMESCALE}`]
/** Makes ffmpeg write an initialisation segment to standard output, and one frame. */
const AS_INIT_SEGMENT = [
  ...['-frames:v', '1', '-video_track_timescale', String(VIDEO_TIMESCALE)],
  ...['-map_metadata', '-1', '-map_chapters', '-1', '-use_editlist', '0'],
  ...['-movflags', 'empty_moov+delay_moov+default_base_moof+frag_custom', '-f', 'mp4', 'pipe:1']
]
const RESIZE = [
  'yadif=deint=interlaced',
  "scale='min(iw,1920)':'min(ih,1080)':force_original_aspect_ratio=decrease:force_divisible_by=2"
].join(',')
/** Their times must fit on Windows's command line. HLS starts another run at a segment that has no keyframe. */
const MAX_FORCED_KEYFRAMES = 1000

interface Picture {
  input: FilmInput
  track: Track
  /** The filters that make a frame fit for browsers. */
  fit: string
  encoder: readonly string[]
}

/** Encodes a track afresh, as 8-bit H.264 with a keyframe where a run or a segment begins. */
export function convertedPicture(input: FilmInput, track: Track): Rendition {
  const { plan } = input

  // ffmpeg passes on what the first frame says of its colours, so only HDR costs a second run.
  const head = memoized(async signal => {
    const encoder = [...(await h264Encoder(input.ffmpeg, signal)), ...TIMING]
    async function headWith(colours: string): Promise<Picture & { init: Buffer }> {
      const fit = `${RESIZE},${colours}`
      const file = await input.convertHead(track, ['-vf', fit, ...encoder, ...AS_INIT_SEGMENT], signal)
      return { input, track, fit, encoder, init: initSegmentOf(file) }
    }
    const plain = await headWith('format=yuv420p')
    const toSdr = toneMap(transferOf(plain.init))
    return toSdr ? headWith(toSdr) : plain
  })

  async function* frames({ from, mustJoin, isFollowed, signal }: Start): AsyncGenerator<Packet[]> {
    const picture = await head(signal)
    // A browser shows nothing at a moment that lies before the first frame.
    let time = plan.start + (mustJoin ? from : Math.max(0, from - MAX_PAUSE_SECONDS))
    for (; time < plan.end; time += PAUSE_STEP) {
      const conversion = await encode(picture, time, { isFollowed, signal })
      const isLate = (conversion.first[0]?.time ?? Infinity) - time >= MAX_PAUSE_SECONDS - SAME_MOMENT
      if (isLate) yield [asStored({ ...(await shownAt(picture, time, signal)), time })]
      for await (const packets of conversion.packets) {
        time = Math.max(time, packets.at(-1)?.time ?? time)
        yield packets.map(asStored)
      }
      if (!conversion.hasPaused()) return
    }
  }

  return {
    init: async signal => ({ bytes: (await head(signal)).init, timescale: VIDEO_TIMESCALE }),
    samples: start => withDecodeTimes(frames(start), plan)
  }
}

function encode(picture: Picture, time: number, run: Pick<Start, 'isFollowed' | 'signal'>): Promise<Conversion> {
  const { input, track } = picture
  const later = input.plan.segments.filter(({ start }) => start > time + SAME_MOMENT).slice(0, MAX_FORCED_KEYFRAMES)
  const keyframes = later.map(({ start }) => decimal(start - SAME_MOMENT)).join(',')
  const args = encoding(picture, `trim=start=${decimal(time - SAME_MOMENT)}`)
  if (keyframes) args.push('-force_key_frames', keyframes)

  /** Whether there is no room for another frame before the first. */
  function isOnTime([first, second = first]: readonly Packet[]): boolean {
    if (!first || !second) return false
    return first.time - time <= Math.max(SAME_MOMENT, second.time - first.time - SAME_MOMENT / 2)
  }
  return input.convert({ track, time, args: () => args, isOnTime, judgedBy: 2 }, run)
}

/** The last picture before a moment, as a keyframe, or black if that is not found. */
async function shownAt(picture: Picture, time: number, signal: AbortSignal): Promise<Packet> {
  const { input, track, fit, encoder } = picture
  const { plan } = input
  const repeated = `fps=${1 / MAX_PAUSE_SECONDS}:round=down:eof_action=pass,tpad=stop=-1:stop_mode=clone`
  const last = encoding(picture, `setpts=PTS-(${decimal(time)})/TB,${repeated},trim=start_pts=0:end_pts=1`)
  const black = ['-vf', `${fit},lutyuv=y=16:u=128:v=128`, ...encoder, '-frames:v', '1']
  const readFrom = Math.min(time, plan.pictureEnd - MAX_PAUSE_SECONDS)
  for (const order of [
    { track, time, readFrom, args: () => last, isOnTime: (first: readonly Packet[]) => first.length > 0 },
    { track, time: plan.start, args: () => black }
  ]) {
    // Two never come, so the process has ended by then.
    const [frame] = (await input.convert({ ...order, judgedBy: 2 }, { signal })).first
    if (frame) return frame
  }
  throw unsupported('a part of it has no picture that can be read')
}

function encoding({ input, fit, encoder }: Picture, filters: string): string[] {
  return [
    '-vf',
    [...(input.plan.keyframes.length > 0 ? [] : [FROM_FIRST_KEYFRAME]), filters, fit].join(','),
    ...encoder
  ]
}

function asStored(packet: Packet): Packet {
  return { ...packet, data: withLengthPrefixes(packet.data) }
}

/** The first two boxes of a fragmented MP4: `ftyp` and `moov`. */
function initSegmentOf(file: Buffer): Buffer {
  const { length } = boxHeader(file, file.length)
  const moov = length < file.length ? boxHeader(file.subarray(length), file.length - length) : undefined
  if (moov?.type !== 'moov') throw unsupported('one of its tracks is empty or damaged')
  return Buffer.from(file.subarray(0, length + moov.length))
}

/** The transfer characteristics of ITU-T H.273, if an initialisation segment states its picture's colours. */
function transferOf(init: Buffer): number | undefined {
  // The box lies within the sample entry. The colour primaries come first.
  const type = init.indexOf('colrnclx')
  return type < 0 ? undefined : init.readUInt16BE(type + 10)
}
