import { PlayheadError } from '../../common/errors.js'
import { MiB } from '../../common/units.js'
import { SAME_MOMENT, type FilmIndex, type Keyframe, type Track } from '../film.js'

/** Short, since most HLS players wait for a whole segment after a seek. */
const MIN_SEGMENT_SECONDS = 2
/** Keyframes further apart than this make segments too slow to wait for. */
const MAX_SEGMENT_SECONDS = 30
/** The last segment may run on this long after the picture. It has only sound there, which is quick to fetch. */
const MAX_STILL_SECONDS = 120
const EVEN_SEGMENT = 4
/** This much of what a film hides at its start may be shown, to save converting it. */
const UNNOTICED_LEAD = 0.1
const MAX_FILM_SECONDS = 48 * 3600
/** The most that is downloaded only to learn when a film ends. */
export const MAX_MEASURED_BYTES = 32 * MiB

/** Seconds on the film's own clock, which need not start at zero. */
export interface Interval {
  start: number
  end: number
}

/** When a film's picture and sound have both ended, and when its picture has. */
export interface Ending {
  end: number
  pictureEnd: number
}

/** What is needed to segment a film, from its index or from ffprobe. */
export interface Plan extends Interval, Ending {
  /** ffmpeg's name for the demuxer. */
  container: string
  /** The first video track, unless it is music, then the audio and subtitle tracks. */
  tracks: Track[]
  /** Empty for a film without an index. */
  keyframes: readonly Keyframe[]
  /** Whether each segment starts with a keyframe, as it must if the picture is to be copied. */
  isCutAtKeyframes: boolean
  segments: Interval[]
  /** The options with which ffprobe found the tracks of a film without an index. ffmpeg needs them to find the same. */
  probing?: readonly string[]
  /** The time on the film's clock at which the clock of a dub is at zero, if that is not zero too. */
  origin?: number
}

/** `measured` takes the place of the duration that the index states. */
export function planFromIndex(index: FilmIndex, measured?: Ending): Plan | undefined {
  const first = index.keyframes[0]
  const last = index.keyframes.at(-1)
  if (!first || !last) return undefined
  // Muxers disagree on whether the duration of a film that starts late counts from zero.
  const end = index.duration > last.time ? index.duration : Math.max(first.time + index.duration, last.time + 1)
  // An MP4 that was trimmed without encoding hides the frames between its first keyframe and time zero.
  const start = first.time < -UNNOTICED_LEAD ? 0 : first.time
  return makePlan(index.container, index.tracks, { start, end, pictureEnd: end, ...measured }, index.keyframes)
}

/** Whether a film lasts longer after its last keyframe than its picture is likely to. A stray subtitle does that. */
export function endsInDoubt({ keyframes, end }: Plan): boolean {
  const longest = keyframes.reduce((most, { time }, n) => Math.max(most, time - (keyframes[n - 1]?.time ?? time)), 0)
  return end - (keyframes.at(-1)?.time ?? end) > longest + MIN_SEGMENT_SECONDS
}

/** Transport and program streams: they have no index, and their clocks start anywhere. */
export function isMpeg(container: string): boolean {
  return container === 'mpegts' || container === 'mpeg'
}

export function makePlan(
  container: string,
  tracks: Track[],
  whole: Interval & Ending,
  keyframes: readonly Keyframe[]
): Plan {
  const video = tracks.find(track => track.kind === 'video')
  if (!video && !tracks.some(track => track.kind === 'audio')) throw unsupported('it has neither picture nor sound')
  const duration = whole.end - whole.start
  if (!isPlausible(duration)) throw unsupported('its length is unknown or over 48 hours')

  const keyframeTimes = keyframes.map(keyframe => keyframe.time)
  const atKeyframes = divide(whole, keyframeTimes)
  const isCutAtKeyframes =
    keyframeTimes[0] === whole.start &&
    whole.end - whole.pictureEnd <= MAX_STILL_SECONDS &&
    atKeyframes.every(({ start, end }) => Math.min(end, whole.pictureEnd) - start <= MAX_SEGMENT_SECONDS)
  const evenTimes = Array.from({ length: duration / EVEN_SEGMENT + 1 }, (_, n) => whole.start + n * EVEN_SEGMENT)
  return {
    ...whole,
    container,
    tracks: [...(video ? [video] : []), ...tracks.filter(track => track.kind === 'audio' || track.kind === 'subtitle')],
    keyframes,
    isCutAtKeyframes,
    segments: isCutAtKeyframes ? atKeyframes : divide(whole, evenTimes)
  }
}

export function isPlausible(duration: number): boolean {
  return duration > 0 && duration <= MAX_FILM_SECONDS
}

export function unsupported(reason: string): PlayheadError {
  const message = `This file cannot be converted, as ${reason}; open the stream in VLC.`
  return new PlayheadError('UNSUPPORTED', message)
}

/** Cuts at those of `times` that leave no segment too short. */
function divide(whole: Interval, times: readonly number[]): Interval[] {
  const segments: Interval[] = []
  let start = whole.start
  for (const time of times) {
    if (Math.min(time - start, whole.end - time) < MIN_SEGMENT_SECONDS - SAME_MOMENT) continue
    segments.push({ start, end: time })
    start = time
  }
  return [...segments, { start, end: whole.end }]
}
