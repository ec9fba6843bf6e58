import { useEffect, useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { assertSubtitleSize } from '../../src/common/subtitle-size.js'
import type { ApiFile, FilmDescription } from '../../src/http/api/types.js'
import { api } from '../server/api.js'
import { preferences, SUBTITLE_SIZES } from './preferences.js'
import { SubtitleFeed } from './subtitle-feed.js'
import { usePreferredLanguages } from './track-choice.js'
import { likeliest, rememberedOf, type Described } from './track-matching.js'
import type { TrackChoice, Viewing } from './use-playback.js'

const SHIFT_SECONDS = 0.1

export interface SubtitleTrack extends Described {
  /** Absent for a track that only a desktop player can show. */
  url?: string
  isEmbedded: boolean
  webVtt?: string
}

export interface Subtitles extends TrackChoice<SubtitleTrack> {
  /** Seconds. */
  delay: number
  setDelay: (seconds: number) => void
  shift: (steps: number) => void
  /** Per cent. */
  size: number
  resize: (steps: number) => void
  /** Shows a file from the viewer's device, until they leave the film. */
  open: (file: File) => void
  /** Why the last such file cannot be shown. */
  problem?: string
}

/** Shows the track that was chosen last, in this film or another, or else the one that the film asks for. */
export function useSubtitles(file: ApiFile, { playback, film }: Viewing): Subtitles {
  const [textTrack] = useState(() => playback.video.addTextTrack('subtitles', 'Subtitles'))
  const [choice, setChoice] = useState<{ like: Described | null; url?: string }>(() => ({
    like: preferences.subtitles.read()
  }))
  const { subtitles: languages } = usePreferredLanguages()
  const [opened, setOpened] = useState<SubtitleTrack[]>([])
  const [problem, setProblem] = useState<string>()
  const [delay, setDelay] = useState(0)
  const [size, setSize] = useState(() => preferences.subtitleSize.read())
  const feed = useRef<SubtitleFeed>(undefined)

  const tracks = [...opened, ...subtitleTracksOf(file, film)]
  const usable = tracks.filter(track => track.url !== undefined)
  const chosen =
    choice.like?.label === ''
      ? undefined
      : (usable.find(track => track.url === choice.url) ??
        likeliest(usable, choice.like, languages) ??
        usable.find(track => track.isDefault))

  useEffect(() => {
    feed.current = chosen?.url ? new SubtitleFeed(textTrack, { ...chosen, url: chosen.url }) : undefined
    return () => feed.current?.close()
  }, [chosen?.url, film])

  // WebKit chooses among the text tracks anew when it finds one in the film, and turns ours off.
  useEffect(() => {
    const { textTracks } = playback.video
    function restore(): void {
      for (const track of Array.from(textTracks)) {
        const mode = track !== textTrack ? 'disabled' : feed.current ? 'showing' : 'hidden'
        if (track.mode !== mode) track.mode = mode
      }
    }
    // When its source is replaced, Chromium forgets which cues are on show, and so would never take them down.
    function takeDown(): void {
      textTrack.mode = 'disabled'
      restore()
    }
    const listening = new AbortController()
    textTracks.addEventListener('change', restore, { signal: listening.signal })
    playback.video.addEventListener('emptied', takeDown, { signal: listening.signal })
    return () => listening.abort()
  }, [])

  useEffect(() => feed.current?.follow(playback.time, playback.duration, delay))
  useEffect(() => playback.video.style.setProperty('--subtitle-size', `${size}%`), [size])

  function choose(track: SubtitleTrack | undefined): void {
    const like = rememberedOf(track ?? { label: '' })
    setChoice({ like, url: track?.url })
    setProblem(undefined)
    if (track?.webVtt === undefined) preferences.subtitles.write(like)
  }

  function resize(steps: number): void {
    const next = SUBTITLE_SIZES[SUBTITLE_SIZES.indexOf(size) + steps] ?? size
    setSize(next)
    preferences.subtitleSize.write(next)
  }

  async function open(dropped: File): Promise<void> {
    setProblem(undefined)
    const { name: label } = dropped
    // A film that is dropped by mistake would be uploaded whole.
    assertSubtitleSize(label, dropped.size)
    const { webVtt } = await api.convertSubtitles(dropped)
    const track = { label, url: `${performance.now()} ${label}`, webVtt, isEmbedded: false, isDefault: false }
    setOpened(old => [...old.filter(other => other.label !== label), track])
    choose(track)
    // The delay was found for other subtitles.
    setDelay(0)
  }

  return {
    tracks,
    chosen,
    choose,
    delay,
    setDelay,
    shift: steps => setDelay(old => Math.round(old / SHIFT_SECONDS + steps) * SHIFT_SECONDS),
    size,
    resize,
    open: dropped => void open(dropped).catch((error: unknown) => setProblem(messageOf(error))),
    problem
  }
}

function subtitleTracksOf(file: ApiFile, film: FilmDescription | undefined): SubtitleTrack[] {
  const embedded = film?.tracks.filter(track => track.kind === 'subtitle') ?? []
  return [
    ...file.subtitles.map(({ label, language, vttUrl }) => ({
      label,
      language,
      url: vttUrl,
      isEmbedded: false,
      isDefault: false
    })),
    ...embedded.map(({ label, language, cues, isDefault, isForced }) => ({
      label,
      language,
      isForced,
      url: cues,
      isEmbedded: true,
      isDefault: isDefault || isForced
    }))
  ]
}
