import { useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { assertSubtitleSize } from '../../src/common/subtitle-size.js'
import type { ApiFile } from '../../src/http/api/types.js'
import { api } from '../server/api.js'
import { preferences, SUBTITLE_SIZES } from './preferences.js'
import { isShowable, useSubtitleTracks, type SubtitleTrack } from './subtitle-tracks.js'
import { usePreferredLanguages, type TrackChoice } from './track-choice.js'
import { likeliest, rememberedOf, type Described } from './track-matching.js'
import type { Viewing } from './use-playback.js'
import { useSubtitleDisplay } from './use-subtitle-display.js'

const SHIFT_SECONDS = 0.1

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

/** Shows the track most like the one that was chosen last, or else one in a preferred language, or the one that the film asks for. */
export function useSubtitles(file: ApiFile, viewing: Viewing): Subtitles {
  const [choice, setChoice] = useState<{ like: Described | null; id?: string }>(() => ({
    like: preferences.subtitles.read()
  }))
  const { subtitles: languages } = usePreferredLanguages()
  const [opened, setOpened] = useState<SubtitleTrack[]>([])
  const [problem, setProblem] = useState<string>()
  const [delay, setDelay] = useState(0)
  const [size, setSize] = useState(() => preferences.subtitleSize.read())
  const hasPicture = useRef(false)
  hasPicture.current ||= viewing.playback.video.readyState >= HTMLMediaElement.HAVE_CURRENT_DATA

  const tracks = [...opened, ...useSubtitleTracks(file, viewing.film, hasPicture.current)]
  const usable = tracks.filter(isShowable)
  const chosen =
    choice.like?.label === ''
      ? undefined
      : (usable.find(track => track.id === choice.id) ??
        likeliest(usable, choice.like, languages) ??
        usable.find(track => track.isDefault))
  useSubtitleDisplay(file, viewing, { track: chosen, delay, size, hasPicture: hasPicture.current })

  function choose(track: SubtitleTrack | undefined): void {
    const like = rememberedOf(track ?? { label: '' })
    setChoice({ like, id: track?.id })
    setProblem(undefined)
    if (track?.text?.webVtt === undefined) preferences.subtitles.write(like)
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
    const { webVtt, ass: script } = await api.convertSubtitles(dropped)
    const id = `${performance.now()} ${label}`
    const drawn = script === undefined ? undefined : ({ format: 'ass', script } as const)
    const track = { id, label, drawn, text: { url: id, webVtt, isEmbedded: false } }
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
