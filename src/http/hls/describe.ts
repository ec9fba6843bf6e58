import type { PlayheadError } from '../../common/errors.js'
import type { FilmHeader, FilmIndex, Track } from '../../media/film.js'
import { hasReadableCues } from '../../media/hls/embedded-subtitles.js'
import type { Plan } from '../../media/hls/plan.js'
import { copiedType, directType, labelTracks } from '../../media/hls/tracks.js'
import type { FilmDescription, TrackDescription } from './description.js'

/** Gives the URL of a path under one film's routes. */
export type Link = (...path: (string | number)[]) => string

export function describePlayable(plan: Plan, index: FilmIndex | undefined, link: Link): FilmDescription {
  const hasSound = (tracks: readonly Track[]): boolean => tracks.some(track => track.kind === 'audio')
  return {
    container: plan.container,
    duration: plan.end - plan.start,
    // A film whose only sound is a dub would be silent as it is.
    directType: index && hasSound(index.tracks) === hasSound(plan.tracks) ? directType(index) : undefined,
    tracks: describeTracks(plan.tracks, track => ({
      type: copiedType(plan, track),
      cues: hasReadableCues(plan, track) ? link(track.order, 'cues.vtt') : undefined
    })),
    playlist: link('master.m3u8')
  }
}

/** A browser may still be able to play such a film as it is. */
export function describeUnplayable(
  { code, message }: PlayheadError,
  index: (FilmHeader & Partial<FilmIndex>) | undefined
): FilmDescription {
  return {
    container: index?.container,
    duration: index?.duration,
    directType: index && directType(index),
    tracks: describeTracks(index?.tracks ?? [], () => ({})),
    problem: { code, message }
  }
}

function describeTracks(
  tracks: readonly Track[],
  offer: (track: Track) => Pick<TrackDescription, 'type' | 'cues'>
): TrackDescription[] {
  return [...labelTracks(tracks)].flatMap(([track, label]) => {
    const { order, kind, codec, language, isDefault, isForced } = track
    return kind === 'other' ? [] : { id: order, kind, codec, label, language, isDefault, isForced, ...offer(track) }
  })
}
