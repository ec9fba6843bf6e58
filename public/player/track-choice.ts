// Which sound and subtitles a film opens with: the viewer's last choice, the server's languages, or the film's own.
import { createContext } from 'preact'
import { useContext, useState } from 'preact/hooks'
import type { Status, TrackDescription } from '../../src/http/api/types.js'
import { preferences } from './preferences.js'
import type { TrackChoice } from './use-playback.js'
import { likeliest, rememberedOf } from './track-matching.js'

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
