import type { VNode } from 'preact'
import { useMemo } from 'preact/hooks'
import { cssPercent } from '../common/format.js'
import { runsOf, type Cell } from './cells.js'
import './piece-band.css'

/** So that one or two peers look like few. */
const LEAST_PEER_SCALE = 4

/** The state of the pieces as a band, and above it a graph of their availability. */
export function PieceBand({ cells, playhead }: { cells: readonly Cell[]; playhead?: number }): VNode {
  // The playhead moves far more often than the pieces change.
  const drawing = useMemo(
    () => (
      <>
        <Availability cells={cells} />
        <div class="runs">
          {runsOf(cells).map(({ start, end, look }) => (
            <span class={`run ${look}`} style={{ left: cssPercent(start), width: cssPercent(end - start) }} />
          ))}
        </div>
      </>
    ),
    [cells]
  )

  return (
    <div class="piece-band" aria-hidden="true">
      {drawing}
      {playhead !== undefined && <span class="playhead" style={{ left: cssPercent(playhead) }} />}
    </div>
  )
}

function Availability({ cells }: { cells: readonly Cell[] }): VNode {
  const scale = Math.max(LEAST_PEER_SCALE, ...cells.map(cell => cell.peers))
  const roofs = cells.map(({ start, end, peers }) => `${start},${scale - peers} ${end},${scale - peers}`).join(' ')
  return (
    <svg class="availability" viewBox={`0 0 1 ${scale}`} preserveAspectRatio="none">
      <polygon points={`0,${scale} ${roofs} 1,${scale}`} />
      <polyline points={roofs} />
    </svg>
  )
}
