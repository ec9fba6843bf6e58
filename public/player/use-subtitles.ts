import { useEffect, useRef, useState } from 'preact/hooks'
import type { ApiFile } from '../../src/http/api/types.js'
import type { FilmDescription } from '../../src/http/hls/description.js'
import { preferences } from './preferences.js'
import { SubtitleFeed } from './subtitle-feed.js'
import type { TrackChoice, Viewing } from './use-playback.js'

export interface SubtitleTrack {
  label: string
  /** Absent for a track that only a desktop player can show. */
  url?: string
  isEmbedded: boolean
  isDefault: boolean
}

/** Shows the track that was chosen last, in this film or another, or else the one that the film asks for. */
export function useSubtitles(file: ApiFile, { playback, film }: Viewing): TrackChoice<SubtitleTrack> {
  const [textTrack] = useState(() => playback.video.addTextTrack('subtitles', 'Subtitles'))
  const [choice, setChoice] = useState<{ label: string | null; url?: string }>(() => ({
    label: preferences.subtitles.read()
  }))
  const feed = useRef<SubtitleFeed>(undefined)

  const tracks = subtitleTracksOf(file, film)
  const usable = tracks.filter(track => track.url !== undefined)
  const chosen =
    usable.find(track => track.url === choice.url) ??
    usable.find(track => track.label === choice.label) ??
    usable.find(track => track.isDefault && choice.label !== '')

  useEffect(() => {
    feed.current = chosen?.url ? new SubtitleFeed(textTrack, { ...chosen, url: chosen.url }) : undefined
    return () => feed.current?.close()
  }, [chosen?.url, film])

  useEffect(() => feed.current?.follow(playback.time, playback.duration))

  function choose(track: SubtitleTrack | undefined): void {
    setChoice({ label: track?.label ?? '', url: track?.url })
    preferences.subtitles.write(track?.label ?? '')
  }

  return { tracks, chosen, choose }
}

function subtitleTracksOf(file: ApiFile, film: FilmDescription | undefined): SubtitleTrack[] {
  const embedded = film?.tracks.filter(track => track.kind === 'subtitle') ?? []
  return [
    ...file.subtitles.map(({ label, vttUrl }) => ({ label, url: vttUrl, isEmbedded: false, isDefault: false })),
    ...embedded.map(({ label, cues, isDefault, isForced }) => ({
      label,
      url: cues,
      isEmbedded: true,
      isDefault: isDefault || isForced
    }))
  ]
}
