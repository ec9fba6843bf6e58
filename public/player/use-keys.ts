import { useLayoutEffect } from 'preact/hooks'
import type { Playback } from './playback.js'

export const SPEEDS = [0.5, 0.75, 1, 1.25, 1.5, 2]

/** These scroll the page, unless the focus is in the player. */
const SCROLLING_KEYS = ['ArrowUp', 'ArrowDown', 'Home', 'End', 'PageUp', 'PageDown']

export interface Commands {
  toggleFullScreen: () => void
  nextSubtitles: () => void
  toggleSubtitleSettings: () => void
  shiftSubtitles: (steps: number) => void
  resizeSubtitles: (steps: number) => void
  nextAudio: () => void
  nextEpisode?: () => void
  nextChapter: () => void
  previousChapter: () => void
  /** There is one while an opening or a recap is playing. */
  skip?: () => void
  showKeys: () => void
}

/** A control that was reached with Tab keeps its keys. One that was only clicked leaves them to the player. */
let isFocusByPointer = false
addEventListener('pointerdown', () => (isFocusByPointer = true), { capture: true })
addEventListener('keydown', ({ key }) => (isFocusByPointer &&= key !== 'Tab'), { capture: true })

export function useKeys(playback: Playback, commands: Commands): void {
  useLayoutEffect(() => {
    function onKeyDown(event: KeyboardEvent): void {
      const action = isForPlayer(event) && actionFor(event.key, playback, commands)
      if (!action) return
      event.preventDefault()
      // Some browsers would still press a button as Space comes up.
      if (isFocusByPointer && event.key === ' ') playback.video.closest('section')?.focus({ preventScroll: true })
      action()
    }
    addEventListener('keydown', onKeyDown)
    return () => removeEventListener('keydown', onKeyDown)
  })
}

function isForPlayer({ key, target, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
  if (ctrlKey || metaKey || altKey || !(target instanceof Element)) return false
  if (target.closest('dialog, input[type=search], input[type=number]')) return false
  if (SCROLLING_KEYS.includes(key) && !target.closest('.theatre')) return false
  if (isFocusByPointer) return true
  if (key === ' ') return !target.closest('button, input, select, summary')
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
    ']': commands.nextChapter,
    pagedown: commands.nextChapter,
    '[': commands.previousChapter,
    pageup: commands.previousChapter,
    s: commands.skip,
    '?': commands.showKeys
  }
  return actions[key.toLowerCase()]
}
