import { useEffect, useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import type { ApiFile } from '../../src/http/api/types.js'
import { notify, withdraw } from '../common/notices.js'
import type { Drawing } from './drawn/drawing.js'
import { SubtitleFeed } from './subtitle-feed.js'
import type { SubtitleTrack } from './subtitle-tracks.js'
import type { Viewing } from './use-playback.js'

const NOT_DRAWN = 'subtitles not drawn'

interface Display {
  track: SubtitleTrack | undefined
  /** Seconds. */
  delay: number
  /** Per cent. */
  size: number
  /** Until the film has shown one, nothing is fetched or compiled for drawing. */
  hasPicture: boolean
}

/** Draws the track if it is of a kind that is drawn, and otherwise, or failing that, has the browser show its text. */
export function useSubtitleDisplay(file: ApiFile, viewing: Viewing, display: Display): void {
  const isDrawn = useDrawing(file, viewing, display)
  useText(viewing, { ...display, track: isDrawn ? undefined : display.track })
}

function useDrawing(
  { hlsUrl }: ApiFile,
  { playback, film }: Viewing,
  { track, delay, size, hasPicture }: Display
): boolean {
  const [drawing, setDrawing] = useState<Drawing>()
  const [unableAt, setUnableAt] = useState<string>()

  useEffect(() => {
    if (!track?.drawn || !hasPicture) return
    const { id, drawn, text } = track
    let made: Drawing | undefined
    let isWanted = true
    function onAbility(isAble: boolean, failure?: string): void {
      if (!isWanted) return
      setUnableAt(isAble ? undefined : id)
      if (failure && !text)
        notify(`This browser cannot draw these subtitles (${failure}); use VLC or mpv.`, 'problem', NOT_DRAWN)
    }
    // A film's fonts are beside its film.json, and take the same key.
    const fontUrl =
      hlsUrl === undefined ? undefined : (index: number) => hlsUrl.replace(/film\.json(?=$|\?)/, `fonts/${index}`)
    import('./drawn/drawing.js')
      .then(
        ({ Drawing }) => isWanted && setDrawing((made = new Drawing(playback.video, drawn, { fontUrl, onAbility })))
      )
      .catch((error: unknown) => onAbility(false, messageOf(error)))
    return () => {
      isWanted = false
      made?.close()
      setUnableAt(undefined)
      withdraw(NOT_DRAWN)
    }
  }, [track?.id, film, hasPicture])

  useEffect(() => drawing?.follow(playback.time, playback.duration, delay, size / 100))
  return track?.drawn !== undefined && unableAt !== track.id
}

function useText({ playback, film }: Viewing, { track, delay, size }: Display): void {
  const { video } = playback
  const [textTrack] = useState(() => video.addTextTrack('subtitles', 'Subtitles'))
  const feed = useRef<SubtitleFeed>(undefined)

  useEffect(() => {
    feed.current = track?.text && new SubtitleFeed(textTrack, track.text)
    return () => feed.current?.close()
  }, [track?.id, film])

  useEffect(() => {
    // WebKit chooses among the text tracks anew when it finds one in the film, and turns ours off.
    function restore(): void {
      for (const each of Array.from(video.textTracks)) {
        const mode = each !== textTrack ? 'disabled' : feed.current ? 'showing' : 'hidden'
        if (each.mode !== mode) each.mode = mode
      }
    }
    // When its source is replaced, Chromium forgets which cues are on show, and so would never take them down.
    function takeDown(): void {
      textTrack.mode = 'disabled'
      restore()
    }
    const listening = new AbortController()
    video.textTracks.addEventListener('change', restore, { signal: listening.signal })
    video.addEventListener('emptied', takeDown, { signal: listening.signal })
    return () => listening.abort()
  }, [])

  useEffect(() => feed.current?.follow(playback.time, playback.duration, delay))
  useEffect(() => video.style.setProperty('--subtitle-size', `${size}%`), [size])
}
