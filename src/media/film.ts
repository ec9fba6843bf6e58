import type { TimelinePoint } from '../common/timeline.js'

// Times are seconds, as ffprobe gives them in `pts_time`. Offsets count from the start of the file.

export type Container = 'mp4' | 'matroska'

export type TrackKind = 'video' | 'audio' | 'subtitle' | 'other'

export interface Track {
  /** The container's own: Matroska's TrackNumber, MP4's track_ID. */
  number: number
  /** Its place among all the tracks, from 0, which is ffmpeg's stream index. */
  order: number
  kind: TrackKind
  /** ffmpeg's name for it (`h264`, `hevc`, `aac`, `ac3`, `subrip`, `ass`), or else the container's own. */
  codec: string
  /** As in RFC 6381, with the profile and level: `avc1.640028`, `mp4a.40.2`. */
  codecString?: string
  width?: number
  height?: number
  channels?: number
  /** A BCP 47 tag, such as `en` or `pt-BR`. */
  language?: string
  name?: string
  isDefault: boolean
  isForced: boolean
}

export interface Keyframe {
  /** When it is shown. */
  time: number
  /** Of the frame in MP4, and of the cluster that holds it in Matroska. */
  offset: number
}

export interface Chapter {
  title: string
  /** Seconds. */
  start: number
}

/** What is known even of a film that was written live, and so states no duration. */
export interface FilmHeader {
  container: Container
  tracks: Track[]
}

/** What a film's own index says about it. */
export interface FilmIndex extends FilmHeader {
  duration: number
  /** Those of the first video track that the index lists, by time. Empty without one, or in Matroska without Cues. */
  keyframes: Keyframe[]
  /** Rises in time and offset, from (0, 0) to (duration, the file's length). */
  timeline: TimelinePoint[]
}

/** Indexes round their times, so two that are this close are the same moment. */
export const SAME_MOMENT = 0.002

/** The keyframe that decoding must start from to show this moment. */
export function keyframeAt(keyframes: readonly Keyframe[], time: number): Keyframe | undefined {
  return keyframes.findLast(keyframe => keyframe.time <= time + SAME_MOMENT) ?? keyframes[0]
}

/** Finer steps would change no deadline that matters. */
export const TIMELINE_STEP_SECONDS = 0.5

/** From (0, 0) to (duration, length), through those of `points` that rise in both time and offset. */
export function timelineThrough(points: readonly TimelinePoint[], duration: number, length: number): TimelinePoint[] {
  let last = { time: 0, offset: 0 }
  const timeline = [last]
  for (const { time, offset } of points) {
    const rises = time >= last.time + TIMELINE_STEP_SECONDS && offset > last.offset
    if (!rises || time >= duration || offset >= length) continue
    last = { time, offset }
    timeline.push(last)
  }
  timeline.push({ time: duration, offset: length })
  return timeline
}
