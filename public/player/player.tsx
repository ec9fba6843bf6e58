import type { VNode } from 'preact'
import { useEffect, useMemo, useRef, useState } from 'preact/hooks'
import { Timeline } from '../../src/common/timeline.js'
import type { ApiFile, Film, Watchable } from '../../src/http/api/types.js'
import { Icon } from '../common/icon.js'
import { go } from '../route.js'
import { api } from '../server/api.js'
import type { Live } from '../server/live.js'
import { useFetched } from '../server/use-fetched.js'
import { cellsOf, type Cell } from '../timeline/cells.js'
import { Forecast } from '../timeline/forecast.js'
import { Legend } from '../timeline/legend.js'
import { SeekBar } from '../timeline/seek-bar.js'
import { nextStart, previousStart, type Chapter } from './chapters.js'
import { Controls } from './controls.js'
import { useDroppedSubtitles } from './dropped-subtitles.js'
import { KeyHelp } from './key-help.js'
import { Stage } from './stage.js'
import { SubtitleSettings } from './subtitle-settings.js'
import { isShowable } from './subtitle-tracks.js'
import { useKeys, type Commands } from './use-keys.js'
import { startOver } from './use-place.js'
import { usePlayback, type Viewing } from './use-playback.js'
import { useSkip } from './use-skip.js'
import { useSubtitles } from './use-subtitles.js'

const NO_CHAPTERS: readonly Chapter[] = []
const ASK_AGAIN_MS = 5000

export interface PlayerProps {
  torrent: Watchable
  file: ApiFile
  live: Live
}

interface ScreenProps {
  isFullScreen: boolean
  toggleFullScreen: () => void
}

export function Player({ torrent, file, live, isFullScreen, toggleFullScreen }: PlayerProps & ScreenProps): VNode {
  const { infoHash } = torrent
  const [retries, setRetries] = useState(0)
  const [showsKeys, setShowsKeys] = useState(false)
  const [showsSettings, setShowsSettings] = useState(false)
  const viewing = usePlayback(infoHash, file, live.returns + retries)
  const { playback, place, audio } = viewing
  const subtitles = useSubtitles(file, viewing)
  const index = useIndex(infoHash, file, viewing)
  const cells = useCells({ torrent, file, live }, index)
  const chapters = index?.chapters ?? NO_CHAPTERS
  const skippable = useSkip(chapters, viewing)
  const next = useFetched(signal => api.file(infoHash, file.index, signal), [live.returns]).value?.nextEpisode

  /** The settings say what has changed. */
  function withSettings<Value>(change: (value: Value) => void): (value: Value) => void {
    return value => {
      change(value)
      setShowsSettings(true)
    }
  }

  function goOnTo(fileIndex: number): void {
    // An album is heard from the start of each song.
    if (!file.isVideo) startOver(infoHash, fileIndex)
    go({ infoHash, file: fileIndex })
  }

  function seekIfAny(time: number | undefined): void {
    if (time !== undefined) playback.seek(time)
  }

  const commands: Commands = {
    toggleFullScreen,
    nextSubtitles: () => subtitles.choose(after(subtitles.chosen, [...subtitles.tracks.filter(isShowable), undefined])),
    toggleSubtitleSettings: () => setShowsSettings(!showsSettings),
    shiftSubtitles: withSettings(subtitles.shift),
    resizeSubtitles: withSettings(subtitles.resize),
    nextAudio: () => audio.choose(after(audio.chosen, audio.tracks)),
    nextEpisode: next === undefined ? undefined : () => goOnTo(next),
    nextChapter: () => seekIfAny(nextStart(chapters, playback.time)),
    previousChapter: () => seekIfAny(previousStart(chapters, playback.time)),
    skip: skippable && (() => playback.seek(skippable.end)),
    showKeys: () => setShowsKeys(true)
  }
  useKeys(playback, commands)
  useDroppedSubtitles(withSettings(subtitles.open))

  const { ended } = playback.video
  // A paused film that is dragged to its end has not been played to it.
  const wasPlaying = useRef(false)
  if (!ended) wasPlaying.current = playback.isPlaying
  useEffect(() => {
    if (ended && wasPlaying.current) commands.nextEpisode?.()
  }, [ended, next])

  return (
    <div class={`player ${playback.isPlaying ? '' : 'paused'} ${showsSettings ? 'with-settings' : ''}`}>
      <Stage
        file={file}
        viewing={viewing}
        live={live}
        cells={cells}
        onRetry={() => setRetries(retries + 1)}
        onDoubleClick={toggleFullScreen}
      >
        {skippable && (
          <button type="button" class="button skip" onClick={commands.skip}>
            <Icon name="next" />
            Skip {skippable.kind}
          </button>
        )}
      </Stage>
      <div class="deck">
        <SeekBar
          cells={cells}
          chapters={chapters}
          time={playback.time}
          duration={playback.duration}
          onSeek={time => playback.seek(time)}
          onPoint={place.prefetch}
        />
        <Controls viewing={viewing} subtitles={subtitles} commands={commands} isFullScreen={isFullScreen} />
        {showsSettings && <SubtitleSettings subtitles={subtitles} />}
        <div class="deck-notes">
          <Forecast file={file} watched={live.watched} />
          <Legend cells={cells} />
        </div>
      </div>
      {showsKeys && <KeyHelp onClose={() => setShowsKeys(false)} />}
    </div>
  )
}

/** The film's timeline and chapters. The chapters may be in a piece that comes later. */
function useIndex(infoHash: string, file: ApiFile, { film }: Viewing): Film | undefined {
  const [asked, setAsked] = useState(0)
  const hasIndex =
    film?.container === 'mp4' || film?.container === 'matroska' || (film && /\.m[4k][ab]$/i.test(file.name))
  const { value: index } = useFetched(
    signal => (hasIndex ? api.film(infoHash, file.index, signal) : undefined),
    [film, asked]
  )
  useEffect(() => {
    const timer = index && !index.chapters ? setTimeout(() => setAsked(asked + 1), ASK_AGAIN_MS) : undefined
    return () => clearTimeout(timer)
  }, [index])
  return index
}

/** The file's pieces, placed by play time once the film's index has been read. */
function useCells({ torrent, file, live }: PlayerProps, index: Film | undefined): Cell[] {
  const { pieces } = live.watched
  return useMemo(
    () => cellsOf(pieces, torrent.pieceLength, file, index && new Timeline(index.timeline)),
    [pieces, index]
  )
}

function after<Item>(item: Item | undefined, items: readonly (Item | undefined)[]): Item | undefined {
  return items[(items.indexOf(item) + 1) % items.length]
}
