import type { TargetedPointerEvent, VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { printable } from '../../src/common/printable.js'
import { clamp, cssPercent, formatClock, formatCount, joinFacts } from '../common/format.js'
import { chapterAt, type Chapter } from '../player/chapters.js'
import { cellAt, LOOK_NAMES, lookOf, type Cell } from './cells.js'
import { PieceBand } from './piece-band.js'
import './seek-bar.css'
import { ticksFor } from './ticks.js'

/** A pointer that rests this long is not just passing. */
const REST_MS = 100

interface SeekBarProps {
  cells: readonly Cell[]
  chapters: readonly Chapter[]
  time: number
  /** 0 until it is known. */
  duration: number
  onSeek: (time: number) => void
  /** The pointer, or a finger that is dragging, has come to rest at this time. */
  onPoint: (time: number) => void
}

/** The timeline. Its keys are the player's own. */
export function SeekBar({ cells, chapters, time, duration, onSeek, onPoint }: SeekBarProps): VNode {
  const [pointed, setPointed] = useState<number>()
  const [isDragging, setDragging] = useState(false)
  const played = duration > 0 ? clamp(time / duration, 0, 1) : 0

  useEffect(() => {
    if (pointed === undefined || duration === 0) return
    const timer = setTimeout(() => onPoint(pointed * duration), REST_MS)
    return () => clearTimeout(timer)
  }, [pointed])

  function describe(share: number): string {
    const cell = cellAt(cells, share)
    const look = cell && LOOK_NAMES[lookOf(cell)]
    const title = chapterAt(chapters, share * duration)?.title
    return joinFacts(title && printable(title), look, cell && cell.peers > 0 && formatCount(cell.peers, 'peer'))
  }

  function press(event: TargetedPointerEvent<HTMLElement>): void {
    if (event.button !== 0) return
    event.currentTarget.setPointerCapture(event.pointerId)
    setPointed(shareAt(event))
    setDragging(true)
  }

  // Only the release seeks: a seek at each stop on the way would put the film's own pieces last.
  function release(event: TargetedPointerEvent<HTMLElement>): void {
    if (event.currentTarget.hasPointerCapture(event.pointerId)) onSeek(shareAt(event) * duration)
  }

  return (
    <div
      class="seek-bar"
      role="slider"
      tabIndex={0}
      aria-label="Timeline"
      aria-valuemin={0}
      aria-valuemax={Math.floor(duration)}
      aria-valuenow={Math.floor(played * duration)}
      aria-valuetext={joinFacts(`${formatClock(time)} of ${formatClock(duration)}`, describe(played))}
      onPointerDown={press}
      onPointerMove={event => setPointed(shareAt(event))}
      onPointerUp={release}
      onLostPointerCapture={() => setDragging(false)}
      onPointerLeave={() => setPointed(undefined)}
    >
      <PieceBand cells={cells} playhead={isDragging ? (pointed ?? played) : played} />
      <div class="ticks">
        {ticksFor(duration).map(tick => (
          <span key={tick} style={{ left: cssPercent(tick / duration) }}>
            {formatClock(tick)}
          </span>
        ))}
      </div>
      {duration > 0 &&
        chapters.map(
          ({ start }) =>
            start > 0 && <i key={start} class="chapter-mark" style={{ left: cssPercent(start / duration) }} />
        )}
      {pointed !== undefined && duration > 0 && (
        <div class="pointed" style={{ '--at': cssPercent(pointed) }}>
          <p>
            <strong>{formatClock(pointed * duration)}</strong> {describe(pointed)}
          </p>
        </div>
      )}
    </div>
  )
}

function shareAt({ currentTarget, clientX }: TargetedPointerEvent<HTMLElement>): number {
  const { left, width } = currentTarget.getBoundingClientRect()
  return clamp((clientX - left) / width, 0, 1)
}
