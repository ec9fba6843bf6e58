import { useLayoutEffect } from 'preact/hooks'
import type { Playback } from './playback.js'

export const SPEEDS = [0.5, 0.75, 1, 1.25, 1.5, 2]

/** These scroll the page, unless the focus is in the player. */
const SCROLLING_KEYS = ['ArrowUp', 'ArrowDown', 'Home', 'End']

export interface Commands {
  toggleFullScreen: () => void
  nextSubtitles: () => void
  toggleSubtitleSettings: () => void
  shiftSubtitles: (steps: number) => void
  resizeSubtitles: (steps: number) => void
  nextAudio: () => void
  nextEpisode?: () => void
  showKeys: () => void
}

export function useKeys(playback: Playback, commands: Commands): void {
  useLayoutEffect(() => {
    function onKeyDown(event: KeyboardEvent): void {
      const action = isForPlayer(event) && actionFor(event.key, playback, commands)
      if (!action) return
      event.preventDefault()
      action()
    }
    addEventListener('keydown', onKeyDown)
    return () => removeEventListener('keydown', onKeyDown)
  })
}

function isForPlayer({ key, target, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
  if (ctrlKey || metaKey || altKey || !(target instanceof Element)) return false
  if (target.closest('dialog, input[type=search], input[type=number]')) return false
  if (key === ' ') return !target.closest('button, input, select, summary')
  if (SCROLLING_KEYS.includes(key) && !target.closest('.theatre')) return false
  return key.length === 1 || !target.closest('select, input[type=range]')
}

function actionFor(key: string, playback: Playback, commands: Commands): (() => void) | undefined {
  const { video, time, duration } = playback
  const changeSpeed = (steps: number): void =>
    playback.setSpeed(SPEEDS[SPEEDS.indexOf(video.playbackRate) + steps] ?? video.playbackRate)
  if (/^\d$/.test(key)) return () => playback.seek((Number(key) / 10) * duration)

  const actions: Partial<Record<string, () => void>> = {
    ' ': () => playback.toggle(),
    k: () => playback.toggle(),
    arrowleft: () => playback.seek(time - 5),
    arrowright: () => playback.seek(time + 5),
    j: () => playback.seek(time - 10),
    l: () => playback.seek(time + 10),
    home: () => playback.seek(0),
    end: () => playback.seek(duration),
    arrowup: () => playback.setVolume(video.volume + 0.1),
    arrowdown: () => playback.setVolume(video.volume - 0.1),
    m: () => playback.setMuted(!video.muted),
    '<': () => changeSpeed(-1),
    '>': () => changeSpeed(1),
    f: commands.toggleFullScreen,
    c: commands.nextSubtitles,
    z: () => commands.shiftSubtitles(-1),
    x: () => commands.shiftSubtitles(1),
    '-': () => commands.resizeSubtitles(-1),
    '+': () => commands.resizeSubtitles(1),
    '=': () => commands.resizeSubtitles(1),
    a: commands.nextAudio,
    n: commands.nextEpisode,
    '?': commands.showKeys
  }
  return actions[key.toLowerCase()]
}
