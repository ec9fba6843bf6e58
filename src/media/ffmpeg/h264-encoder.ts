import { PlayheadError } from '../../common/errors.js'
import type { Ffmpeg } from './ffmpeg.js'

/** For the encoders that have no mode of constant quality. */
const STEADY = ['-b:v', '8M', '-bf', '0', '-g', '250']

/** Best first. Every run must write the same parameter sets as the first, or else put its own before each keyframe. */
const ENCODERS = Object.entries({
  libx264: [
    ...['-preset', 'veryfast', '-crf', '21', '-profile:v', 'high', '-level', '4.2', '-threads', '4'],
    // It looks only a little ahead, so that the first frames come soon.
    ...['-x264-params', 'stitchable=1:repeat-headers=1:bframes=0:rc-lookahead=4:sync-lookahead=0'],
    ...['-flags', '+global_header']
  ],
  h264_videotoolbox: [...STEADY, '-allow_sw', '1'],
  libopenh264: STEADY,
  h264_mf: STEADY,
  h264_nvenc: [...STEADY, '-forced-idr', '1'],
  h264_qsv: [...STEADY, '-forced_idr', '1'],
  h264_v4l2m2m: STEADY
})
const TRIAL = { width: 320, height: 240 }

const found = new WeakMap<Ffmpeg, string[]>()

/** The output options of an H.264 encoder that works on this machine. */
export async function h264Encoder(ffmpeg: Ffmpeg, signal: AbortSignal): Promise<string[]> {
  const known = found.get(ffmpeg)
  if (known) return known
  const listed = (await ffmpeg.ask('-encoders', signal)).split(/\s+/)
  for (const [name, options] of ENCODERS.filter(([name]) => listed.includes(name))) {
    const args = ['-c:v', name, ...options]
    // The others are listed whether or not the machine has the hardware or the library for them.
    if (name !== 'libx264' && !(await encodes(ffmpeg, args, signal))) continue
    found.set(ffmpeg, args)
    return args
  }
  const message =
    'This ffmpeg has no H.264 encoder that works here, so the picture cannot be converted; install one with libx264, or open the stream in VLC.'
  throw new PlayheadError('PROGRAM_MISSING', message)
}

async function encodes(ffmpeg: Ffmpeg, args: readonly string[], signal: AbortSignal): Promise<boolean> {
  const { width, height } = TRIAL
  const job = {
    source: [Buffer.alloc(1.5 * width * height)],
    demuxer: 'rawvideo',
    inputArgs: ['-pixel_format', 'yuv420p', '-video_size', `${width}x${height}`],
    outputArgs: [...args, '-f', 'h264', 'pipe:1']
  }
  try {
    return (await ffmpeg.run(job, signal)).length > 0
  } catch (error) {
    if (error instanceof PlayheadError && error.code === 'PROGRAM_FAILED') return false
    throw error
  }
}
