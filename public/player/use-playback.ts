import { useEffect, useReducer, useState } from 'preact/hooks'
import type { ApiFile, FilmDescription, TrackDescription } from '../../src/http/api/types.js'
import { getJson } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import { audioTracksOf } from './methods.js'
import { Playback } from './playback.js'
import { useAudioChoice, type TrackChoice } from './track-choice.js'
import { usePlace, type Place } from './use-place.js'

/** Music goes to the browser as it is, and is described only if the browser refuses it. */
const UNDESCRIBED: FilmDescription = { tracks: [] }

export interface Viewing {
  playback: Playback
  place: Place
  film?: FilmDescription
  audio: TrackChoice<TrackDescription>
  failure?: string
}

/** Plays a file from where it was left. It loads again, at the same place, whenever `attempt` changes. */
export function usePlayback(infoHash: string, file: ApiFile, attempt: number): Viewing {
  const [, redraw] = useReducer<number, undefined>(count => count + 1, 0)
  const [playback] = useState(() => new Playback(() => redraw(undefined)))
  const place = usePlace(infoHash, file.index, playback, attempt)
  const [isDescribed, setIsDescribed] = useState(file.isVideo)
  const { value: film, problem } = useFetched<FilmDescription>(
    signal => (isDescribed && file.hlsUrl ? getJson(file.hlsUrl, { signal }) : Promise.resolve({ ...UNDESCRIBED })),
    [attempt, isDescribed]
  )
  // The file as it is has only its first.
  const audio = useAudioChoice(film?.fragments ? audioTracksOf(film) : [])

  useEffect(() => {
    if (place.resumedAt === undefined) return
    if (film) playback.load({ url: file.url, length: file.length, film, audio: audio.chosen })
    else if (file.contentType === 'video/mp4') playback.preload(file.url)
  }, [film, audio.chosen, place.resumedAt])
  useEffect(() => () => playback.unload(), [])

  const isRefused = playback.failure !== undefined && !isDescribed && file.hlsUrl !== undefined
  useEffect(() => {
    if (!isRefused) return
    playback.failure = undefined
    setIsDescribed(true)
  }, [isRefused])

  return {
    playback,
    place,
    film,
    audio,
    failure: problem ?? place.problem ?? (isRefused ? undefined : playback.failure)
  }
}
