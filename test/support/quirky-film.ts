import fs from 'node:fs'
import { AAC, clockFilm, FRAME_TIME } from './clock-film.js'
import { seededRandom } from './random.js'

// Clock films whose tracks start late, end early or have gaps.

type Interval = [start: number, end: number]

export const KEYFRAME_EVERY = 55
const X264 = `-c:v libx264 -preset veryfast -x264-params keyint=${KEYFRAME_EVERY}:scenecut=0:b-adapt=0`

const CODECS = {
  h264: X264,
  'h264 with open GOPs': `${X264}:open-gop=1`,
  hevc: `-c:v libx265 -preset ultrafast -x265-params keyint=${KEYFRAME_EVERY}:scenecut=0:log-level=error`,
  vp9: `-c:v libvpx-vp9 -deadline realtime -g ${KEYFRAME_EVERY}`,
  // Padded, since a program stream stamps only one frame in each of its packs, and real frames fill many.
  mpeg2: `-c:v mpeg2video -g ${KEYFRAME_EVERY} -bf 2 -b:v 500k -minrate 500k -maxrate 500k -bufsize 60k -sc_threshold 1000000000`,
  mpeg4: `-c:v mpeg4 -g ${KEYFRAME_EVERY} -q:v 2 -sc_threshold 1000000000`,
  aac: AAC,
  ac3: '-c:a ac3 -ac 6',
  eac3: '-c:a eac3',
  dts: '-c:a dca -strict -2 -ac 2 -b:a 768k',
  flac: '-c:a flac -frame_size 4608',
  mp2: '-c:a mp2',
  mp3: '-c:a libmp3lame -b:a 128k',
  opus: '-c:a libopus'
}
const FRAME_SAMPLES = { aac: 1024, ac3: 1536, eac3: 1536, dts: 512, flac: 4608, mp2: 1152, mp3: 1152, opus: 960 }
type Codec = keyof typeof CODECS

const H264 = ['h264', 'h264 with open GOPs'] as const
const CONTAINERS = {
  mkv: { args: '', video: [...H264, 'hevc', 'vp9', 'mpeg2'], audio: ['aac', 'ac3', 'dts', 'flac', 'mp3', 'opus'] },
  'live mkv': { args: '-live 1', video: [...H264, 'vp9'], audio: ['aac', 'ac3', 'opus'] },
  mp4: { args: '', video: [...H264, 'hevc'], audio: ['aac', 'eac3', 'mp3'] },
  ts: { args: '', video: [...H264, 'hevc', 'mpeg2'], audio: ['aac', 'ac3', 'mp2'] },
  m2ts: { args: '', video: [...H264, 'mpeg2'], audio: ['ac3', 'dts'] },
  vob: { args: '-f dvd', video: ['mpeg2'], audio: ['ac3', 'mp2'] },
  avi: { args: '-avoid_negative_ts disabled', video: ['mpeg4'], audio: ['ac3', 'mp3'] },
  flv: { args: '', video: ['h264'], audio: ['aac'] }
} as const

export interface Quirks {
  container: keyof typeof CONTAINERS
  video: Codec
  audio: Codec
  duration: number
  /** When there is no picture, and when there is no sound. */
  noPicture?: Interval
  noSound?: Interval
  /** Where the film's clock starts. */
  offset?: number
  /** The share of its bytes that a stream has lost at its start. */
  lost?: number
  /** When its one subtitle is shown. */
  cue?: number
  args?: string
}

export async function quirkyFilm(quirks: Quirks): Promise<Buffer> {
  const { container, video, audio, duration, noPicture, noSound, offset, lost = 0, cue } = quirks
  const args = [
    CODECS[video],
    CODECS[audio],
    CONTAINERS[container].args,
    noPicture && `-vf select='not(between(t,${noPicture.join()}))' -fps_mode passthrough`,
    noSound && `-bsf:a noise=amount=0:drop='between(n*${FRAME_SAMPLES[audio]}/48000\\,${noSound.join('\\,')})'`,
    offset && `-output_ts_offset ${offset}`,
    cue !== undefined && '-c:s copy',
    quirks.args
  ]
  const subtitles = cue === undefined ? {} : { 'a.srt': `1\n00:00:${cue},000 --> 00:00:${cue},900\nHello\n` }
  const made = { container: extensionOf(quirks), args: args.filter(Boolean).join(' '), duration, subtitles }
  const bytes = fs.readFileSync(await clockFilm(made))
  // A program stream is made of packs of this size.
  const unit = container === 'vob' ? 2048 : 1
  return bytes.subarray(Math.floor((bytes.length * lost) / unit) * unit)
}

export function extensionOf({ container }: Quirks): string {
  return container.replace('live ', '')
}

/** The numbers of the frames that were encoded. */
export function framesOf({ duration, noPicture: [from, to] = [-1, -1] }: Quirks): number[] {
  const all = Array.from({ length: Math.ceil(duration / FRAME_TIME) }, (_, frame) => frame)
  return all.filter(frame => frame * FRAME_TIME < from || frame * FRAME_TIME > to)
}

export function randomQuirks(seed: number): Quirks {
  const random = seededRandom(`quirks ${seed}`)
  const pick = <T>(choices: readonly T[]): T => choices[Math.floor(random() * choices.length)]
  const between = (low: number, high: number): number => Number((low + random() * (high - low)).toFixed(2))
  const container = pick(Object.keys(CONTAINERS) as Quirks['container'][])
  const duration = between(10, 15)
  const late = (): Interval => [-1, between(0.3, 5)]
  const early = (): Interval => [between(3, 9), 99]
  const gap = (start = between(3, 5)): Interval => [start, start + between(0.3, 4.5)]
  const none = (): undefined => undefined
  const isStream = ['ts', 'm2ts', 'vob'].includes(container)
  const lost = isStream && random() < 0.4 ? between(0.01, 0.1) : undefined
  // AVI has no clock, only a count of frames. In MP4 a sound's frame lasts until the next.
  const isCounted = container === 'avi'
  const noPicture = pick(lost || isCounted ? [none, early, gap] : [none, late, early, gap])()
  const noSound = pick(
    isCounted ? [none, early] : container === 'mp4' ? [none, late, early] : [none, late, early, gap]
  )()
  // The clock of an MPEG stream wraps around after 95,443.7 s.
  const offset = isCounted ? 0 : pick([0, between(1, 9), isStream ? 95_438 : 600])
  const { video, audio } = CONTAINERS[container]
  return { container, video: pick(video), audio: pick(audio), duration, noPicture, noSound, offset, lost }
}
