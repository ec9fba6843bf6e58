import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { formatClock } from '../common/format.js'
import type { Viewing } from './use-playback.js'

const OFFER_MS = 8000

/** Briefly offers to start over when playback has resumed mid-film, and to catch up with another device. */
export function PlaceOffer({ viewing: { playback, place } }: { viewing: Viewing }): VNode | null {
  const { resumedAt, elsewhere } = place
  const [isOver, setOver] = useState(false)
  const hasOpened = playback.duration > 0
  useEffect(() => {
    const timer = hasOpened ? setTimeout(() => setOver(true), OFFER_MS) : undefined
    return () => clearTimeout(timer)
  }, [hasOpened])

  function offer(text: string, action: string, time: number): VNode {
    function accept(): void {
      playback.seek(time)
      setOver(true)
    }
    return (
      <p class="place-offer">
        {text}
        <button class="link-button" onClick={accept}>
          {action}
        </button>
      </p>
    )
  }

  if (!hasOpened) return null
  if (elsewhere) return offer(`Watched elsewhere up to ${formatClock(elsewhere)}`, 'Go there', elsewhere)
  return resumedAt && !isOver ? offer(`Resumed at ${formatClock(resumedAt)}`, 'Start over', 0) : null
}
