import type { VNode } from 'preact'
import { PieceBand } from '../timeline/piece-band.js'
import type { Cell } from '../timeline/cells.js'

/** A sample timeline, drawn with the player's own components. */
const STATES = 'hhhhhhhhhhcccdddddmmmmhmmmmmmmmh'
const PEERS = '55666777766554445566776655444555'
const DRAWING = Array.from(STATES, (state, place): Cell => {
  const [start, end] = [place / STATES.length, (place + 1) / STATES.length]
  return { start, end, state, peers: Number(PEERS[place]) }
})

export function Welcome(): VNode {
  return (
    <div class="welcome">
      <PieceBand cells={DRAWING} playhead={0.22} />
      <h1>Watch it while it downloads</h1>
      <p>Start anywhere in a film and skip as you like. Only what you watch or choose is downloaded.</p>
    </div>
  )
}
