import type { VNode } from 'preact'
import { useEffect, useMemo, useState } from 'preact/hooks'
import { Timeline } from '../../src/common/timeline.js'
import type { ApiFile, Watchable } from '../../src/http/api/types.js'
import { go } from '../route.js'
import { api } from '../server/api.js'
import type { Live } from '../server/live.js'
import { useFetched } from '../server/use-fetched.js'
import { cellsOf, type Cell } from '../timeline/cells.js'
import { Forecast } from '../timeline/forecast.js'
import { Legend } from '../timeline/legend.js'
import { SeekBar } from '../timeline/seek-bar.js'
import { Controls } from './controls.js'
import { useDroppedSubtitles } from './dropped-subtitles.js'
import { KeyHelp } from './key-help.js'
import { Stage } from './stage.js'
import { SubtitleSettings } from './subtitle-settings.js'
import { useKeys, type Commands } from './use-keys.js'
import { usePlayback, type Viewing } from './use-playback.js'
import { useSubtitles } from './use-subtitles.js'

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
  const cells = useCells({ torrent, file, live }, viewing)
  const next = useFetched(signal => api.file(infoHash, file.index, signal), [live.returns]).value?.nextEpisode

  /** The settings say what has changed. */
  function withSettings<Value>(change: (value: Value) => void): (value: Value) => void {
    return value => {
      change(value)
      setShowsSettings(true)
    }
  }

  const commands: Commands = {
    toggleFullScreen,
    nextSubtitles: () =>
      subtitles.choose(after(subtitles.chosen, [...subtitles.tracks.filter(({ url }) => url), undefined])),
    toggleSubtitleSettings: () => setShowsSettings(!showsSettings),
    shiftSubtitles: withSettings(subtitles.shift),
    resizeSubtitles: withSettings(subtitles.resize),
    nextAudio: () => audio.choose(after(audio.chosen, audio.tracks)),
    nextEpisode: next === undefined ? undefined : () => go({ infoHash, file: next }),
    showKeys: () => setShowsKeys(true)
  }
  useKeys(playback, commands)
  useDroppedSubtitles(withSettings(subtitles.open))

  const { ended } = playback.video
  useEffect(() => {
    if (ended) commands.nextEpisode?.()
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
      />
      <div class="deck">
        <SeekBar
          cells={cells}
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

/** The file's pieces, placed by play time once the film's index has been read. */
function useCells({ torrent, file, live }: PlayerProps, { film }: Viewing): Cell[] {
  const hasIndex = film?.container === 'mp4' || film?.container === 'matroska'
  const { value: index } = useFetched(
    signal => (hasIndex ? api.film(torrent.infoHash, file.index, signal) : undefined),
    [film]
  )
  const { pieces } = live.watched
  return useMemo(
    () => cellsOf(pieces, torrent.pieceLength, file, index && new Timeline(index.timeline)),
    [pieces, index]
  )
}

function after<Item>(item: Item | undefined, items: readonly (Item | undefined)[]): Item | undefined {
  return items[(items.indexOf(item) + 1) % items.length]
}
