import { CONVERTED_CODECS, type Mode } from '../../src/common/fragments.js'
import type { FilmDescription, TrackDescription } from '../../src/http/api/types.js'

/** The file as it is; fragments with copies of the tracks that the browser takes; fragments with all converted. */
export type Method = 'direct' | 'copy' | 'convert'

export interface PlayedTrack {
  id: number
  mode: Mode
  /** For its SourceBuffer. */
  type: string
}

/** What the browser can decode. */
export interface Abilities {
  playsFile: (type: string) => boolean
  playsFragments: (type: string) => boolean
  /** FLAC costs the server far less than AAC, and the network more. */
  wantsFlac: boolean
}

const FLAC_TYPE = `audio/mp4; codecs="${CONVERTED_CODECS.flac}"`

export function audioTracksOf({ tracks }: FilmDescription): TrackDescription[] {
  return tracks.filter(track => track.kind === 'audio')
}

/** The ways to play a film with this sound track, the cheapest first. The next is tried if one fails. */
export function methodsFor(film: FilmDescription, audio: TrackDescription | undefined, can: Abilities): Method[] {
  const isTaken = film.directType !== undefined && can.playsFile(film.directType)
  // With nothing known about the file, there is nothing to lose by trying it.
  if (!film.fragments) return isTaken || film.tracks.length === 0 ? ['direct'] : []

  // Left to itself, a browser plays the first sound track.
  const isFirstAudio = audio === undefined || audio.id === audioTracksOf(film)[0]?.id
  const converts = (method: Method): boolean => tracksFor(film, audio, method, can).some(({ mode }) => mode !== 'copy')
  const methods: Method[] = ['copy', 'convert']
  if (isTaken && isFirstAudio) methods.splice(film.hasLongHead && !converts('copy') ? 1 : 0, 0, 'direct')
  return methods.filter(method => !film.problem || !converts(method))
}

/** The picture and the sound that a method asks the server for. */
export function tracksFor(
  film: FilmDescription,
  audio: TrackDescription | undefined,
  method: Method,
  can: Abilities
): PlayedTrack[] {
  if (method === 'direct') return []
  const played = [film.tracks.find(track => track.kind === 'video'), audio ?? audioTracksOf(film)[0]]
  return played.flatMap((track): PlayedTrack | [] => {
    if (!track) return []
    const { id, kind, type } = track
    if (method === 'copy' && type && can.playsFragments(type)) return { id, mode: 'copy', type }
    if (kind === 'video') return { id, mode: 'convert', type: `video/mp4; codecs="${CONVERTED_CODECS.video}"` }
    if (method === 'copy' && can.wantsFlac && can.playsFragments(FLAC_TYPE))
      return { id, mode: 'flac', type: FLAC_TYPE }
    return { id, mode: 'convert', type: `audio/mp4; codecs="${CONVERTED_CODECS.audio}"` }
  })
}
