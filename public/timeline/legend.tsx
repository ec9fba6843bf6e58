import type { VNode } from 'preact'
import { LOOK_NAMES, lookOf, type Cell, type Look } from './cells.js'
import './legend.css'

const USUAL_LOOKS: readonly Look[] = ['held', 'coming', 'due']
const RARE_LOOKS: readonly Look[] = ['partial', 'unavailable']

export function Legend({ cells }: { cells: readonly Cell[] }): VNode {
  const present = new Set(cells.map(lookOf))
  const peers = cells.map(cell => cell.peers)
  const [fewest, most] = [Math.min(...peers), Math.max(0, ...peers)]

  return (
    <ul class="legend" aria-label="Key to the pieces">
      {[...USUAL_LOOKS, ...RARE_LOOKS.filter(look => present.has(look))].map(look => (
        <li key={look}>
          <span class={`run ${look}`} />
          {LOOK_NAMES[look]}
        </li>
      ))}
      {most > 0 && (
        <li>
          <span class="availability-sample" />
          {`Peers that have it: ${fewest === most ? most : `${fewest}–${most}`}`}
        </li>
      )}
    </ul>
  )
}
