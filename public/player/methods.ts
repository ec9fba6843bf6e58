import type { FilmDescription, TrackDescription } from '../../src/http/api/types.js'

/** The file as it is; HLS that copies the tracks that the browser takes; HLS that converts them all. */
export type Method = 'direct' | 'copy' | 'convert'

export function audioTracksOf({ tracks }: FilmDescription): TrackDescription[] {
  return tracks.filter(track => track.kind === 'audio')
}

/** The ways to play a film with this sound track, the cheapest first. The next is tried if one fails. */
export function methodsFor(
  film: FilmDescription,
  audio: TrackDescription | undefined,
  canPlay: (type: string) => boolean
): Method[] {
  const isTaken = film.directType !== undefined && canPlay(film.directType)
  // With nothing known about the file, there is nothing to lose by trying it.
  if (!film.playlist) return isTaken || film.tracks.length === 0 ? ['direct'] : []

  // Left to itself, a browser plays the first sound track.
  const isFirstAudio = audio === undefined || audio.id === audioTracksOf(film)[0]?.id
  return isTaken && isFirstAudio ? ['direct', 'copy', 'convert'] : ['copy', 'convert']
}
