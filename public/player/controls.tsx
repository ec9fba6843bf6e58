import type { VNode } from 'preact'
import { printable } from '../../src/common/printable.js'
import { formatClock } from '../common/format.js'
import { Icon, IconButton, type IconName } from '../common/icon.js'
import './controls.css'
import { isShowable, type SubtitleTrack } from './subtitle-tracks.js'
import type { TrackChoice } from './track-choice.js'
import { SPEEDS, type Commands } from './use-keys.js'
import type { Viewing } from './use-playback.js'

interface ControlsProps {
  viewing: Viewing
  subtitles: TrackChoice<SubtitleTrack>
  commands: Commands
  isFullScreen: boolean
}

export function Controls({ viewing, subtitles, commands, isFullScreen }: ControlsProps): VNode {
  const { playback, audio, failure } = viewing
  const { video, time, duration } = playback
  const isPlaying = playback.isPlaying && !failure
  return (
    <div class="controls">
      <IconButton
        icon={isPlaying ? 'pause' : 'play'}
        label={isPlaying ? 'Pause' : 'Play'}
        disabled={failure !== undefined}
        onClick={() => playback.toggle()}
      />
      {commands.nextEpisode && <IconButton icon="next" label="Next episode" onClick={commands.nextEpisode} />}
      <IconButton
        icon={video.muted ? 'muted' : 'sound'}
        label={video.muted ? 'Unmute' : 'Mute'}
        class={video.muted ? '' : 'wide-only'}
        onClick={() => playback.setMuted(!video.muted)}
      />
      <input
        class="volume wide-only"
        type="range"
        aria-label="Volume"
        max={1}
        step={0.05}
        value={video.muted ? 0 : video.volume}
        onInput={event => playback.setVolume(event.currentTarget.valueAsNumber)}
      />
      <p class="clock">
        {formatClock(time)} <span>/ {duration > 0 ? formatClock(duration) : '–:––'}</span>
      </p>
      {audio.tracks.length > 1 && (
        <Menu
          icon="voice"
          label="Sound track"
          options={audio.tracks}
          chosen={audio.tracks.findIndex(track => track === audio.chosen)}
          onChoose={place => audio.choose(audio.tracks[place])}
        />
      )}
      {subtitles.tracks.length > 0 && (
        <Menu
          icon="subtitles"
          label="Subtitles"
          options={[{ label: 'Off' }, ...subtitles.tracks.map(subtitleOption)]}
          chosen={subtitles.tracks.findIndex(track => track === subtitles.chosen) + 1}
          onChoose={place => subtitles.choose(subtitles.tracks[place - 1])}
        />
      )}
      <IconButton
        icon={subtitles.tracks.length > 0 ? 'adjust' : 'subtitles'}
        label="Subtitle settings"
        onClick={commands.toggleSubtitleSettings}
      />
      <Menu
        icon="speed"
        label="Speed"
        options={SPEEDS.map(speed => ({ label: `${speed}×` }))}
        chosen={SPEEDS.indexOf(video.playbackRate)}
        onChoose={place => playback.setSpeed(SPEEDS[place] ?? 1)}
      />
      <IconButton icon="keys" label="Keys" class="wide-only" onClick={commands.showKeys} />
      <IconButton
        icon={isFullScreen ? 'shrink' : 'expand'}
        label={isFullScreen ? 'Leave full screen' : 'Full screen'}
        onClick={commands.toggleFullScreen}
      />
    </div>
  )
}

interface Option {
  label: string
  isDisabled?: boolean
}

function subtitleOption(track: SubtitleTrack): Option {
  const { label } = track
  return isShowable(track) ? { label } : { label: `${label} (needs VLC)`, isDisabled: true }
}

interface MenuProps {
  icon: IconName
  label: string
  options: readonly Option[]
  chosen: number
  onChoose: (place: number) => void
}

/** A real select lies unseen on top, since it already suits every keyboard, phone and screen reader. */
function Menu({ icon, label, options, chosen, onChoose }: MenuProps): VNode {
  return (
    <div class="menu" title={label}>
      <Icon name={icon} />
      <span class="wide-only" aria-hidden="true">
        {printable(options[chosen]?.label ?? '')}
      </span>
      <select aria-label={label} value={chosen} onChange={event => onChoose(event.currentTarget.selectedIndex)}>
        {options.map((option, place) => (
          <option value={place} disabled={option.isDisabled}>
            {printable(option.label)}
          </option>
        ))}
      </select>
    </div>
  )
}
