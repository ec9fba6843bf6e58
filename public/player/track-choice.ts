// Which sound and subtitles a film opens with: the viewer's last choice, the server's languages, or the film's own.
import { createContext } from 'preact'
import { useContext, useState } from 'preact/hooks'
import type { Status, TrackDescription } from '../../src/http/api/types.js'
import { preferences } from './preferences.js'
import { likeliest, rememberedOf } from './track-matching.js'

/** One of a film's tracks, or none. */
export interface TrackChoice<Track> {
  tracks: readonly Track[]
  chosen: Track | undefined
  choose: (track: Track | undefined) => void
}

export const PreferredLanguages = createContext<Status['languages'] | undefined>(undefined)

/** As they were when the film was opened. */
export function usePreferredLanguages(): Status['languages'] {
  const languages = useContext(PreferredLanguages)
  return useState(languages ?? { audio: [], subtitles: [] })[0]
}

export function useAudioChoice(tracks: readonly TrackDescription[]): TrackChoice<TrackDescription> {
  const [last, setLast] = useState(() => preferences.audio.read())
  const { audio: languages } = usePreferredLanguages()
  return {
    tracks,
    chosen: likeliest(tracks, last, languages) ?? tracks.find(track => track.isDefault) ?? tracks[0],
    choose(track) {
      const remembered = track ? rememberedOf(track) : null
      setLast(remembered)
      preferences.audio.write(remembered)
    }
  }
}
