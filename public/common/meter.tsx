import type { VNode } from 'preact'
import { cssPercent } from './format.js'
import './meter.css'

/** A thin bar. It only repeats a figure that stands beside it, so it is hidden from screen readers. */
export function Meter({ share }: { share: number }): VNode {
  return (
    <span class="meter" aria-hidden="true">
      <span style={{ width: cssPercent(share) }} />
    </span>
  )
}
