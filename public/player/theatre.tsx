import type { TargetedPointerEvent, VNode } from 'preact'
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks'
import { attempt } from '../common/notices.js'
import { Player, type PlayerProps } from './player.js'
import './theatre.css'
import { PreferredLanguages } from './track-choice.js'

const IDLE_MS = 2500
/** As in theatre.css. */
const SIDEWAYS = '(orientation: landscape) and (max-height: 31.999rem)'

/** The frame around the player. It outlasts each film, so that the next episode stays in full screen. */
export function Theatre(props: PlayerProps): VNode {
  const frame = useRef<HTMLElement>(null)
  const [isFullScreen, setFullScreen] = useState(false)
  const [isIdle, setIdle] = useState(false)
  const idleTimer = useRef<number>(undefined)
  const isWakingTouch = useRef(false)

  useEffect(() => {
    function follow(): void {
      setFullScreen(document.fullscreenElement === frame.current)
      wake()
    }
    document.addEventListener('fullscreenchange', follow)
    return () => {
      document.removeEventListener('fullscreenchange', follow)
      clearTimeout(idleTimer.current)
    }
  }, [])

  useLayoutEffect(() => {
    document.body.classList.add('watching')
    return () => document.body.classList.remove('watching')
  }, [])

  // Turning the phone reorders the page, and the browser would keep whatever was above the player in view.
  useEffect(() => {
    const sideways = matchMedia(SIDEWAYS)
    const show = (): void => frame.current?.scrollIntoView({ block: 'nearest' })
    sideways.addEventListener('change', show)
    return () => sideways.removeEventListener('change', show)
  }, [])

  // So that every key works on a film at once.
  useLayoutEffect(() => frame.current?.focus({ preventScroll: true }), [props.file.index])

  function wake(): void {
    setIdle(false)
    clearTimeout(idleTimer.current)
    idleTimer.current = setTimeout(() => setIdle(true), IDLE_MS)
  }

  // The controls are back by the time the finger lifts, and its click would go to whichever is under it.
  function press({ currentTarget, target }: TargetedPointerEvent<HTMLElement>): void {
    const deck = currentTarget.querySelector('.deck')
    const isFaded = deck !== null && getComputedStyle(deck).pointerEvents === 'none'
    isWakingTouch.current = isFaded && target instanceof Element && !target.closest('button')
    wake()
  }

  function toggleFullScreen(): void {
    if (isFullScreen) attempt(document.exitFullscreen())
    else if (frame.current) enterFullScreen(frame.current)
  }

  return (
    <section
      ref={frame}
      class={isIdle ? 'theatre dark idle' : 'theatre dark'}
      aria-label="Player"
      tabIndex={-1}
      onPointerMove={wake}
      onPointerDown={press}
      onTouchEnd={event => isWakingTouch.current && event.preventDefault()}
      onKeyDown={wake}
    >
      <PreferredLanguages.Provider value={props.live.status?.languages}>
        <Player key={props.file.index} {...props} isFullScreen={isFullScreen} toggleFullScreen={toggleFullScreen} />
      </PreferredLanguages.Provider>
    </section>
  )
}

function enterFullScreen(frame: HTMLElement): void {
  // An iPhone gives the whole screen only to a video.
  const video: (HTMLVideoElement & { webkitEnterFullscreen?: () => void }) | null = frame.querySelector('video')
  if (document.fullscreenEnabled) attempt(frame.requestFullscreen())
  else video?.webkitEnterFullscreen?.()
}
