import type { PieceState } from '../../engine/index.js'
import { colours } from '../terminal/output.js'

/** Each has a shape of its own, so the map reads the same without colour. */
const CELLS = {
  held: { mark: '█', paint: colours.green },
  coming: { mark: '▒', paint: colours.yellow },
  partly: { mark: '▄', paint: colours.green },
  due: { mark: '░', paint: colours.cyan },
  missing: { mark: '·', paint: colours.dim }
}

type Cell = keyof typeof CELLS

/** Draws pieces across `columns` cells, each of which stands for its share of them. */
export function pieceStrip(states: readonly PieceState[], columns: number): string {
  const runs: { cell: Cell; length: number }[] = []
  for (let column = 0; column < columns; column++) {
    const first = Math.floor((column * states.length) / columns)
    const end = Math.max(first + 1, Math.floor(((column + 1) * states.length) / columns))
    const cell = cellFor(states.slice(first, end))
    const run = runs.at(-1)
    if (run?.cell === cell) run.length++
    else runs.push({ cell, length: 1 })
  }
  return runs.map(({ cell, length }) => CELLS[cell].paint(CELLS[cell].mark.repeat(length))).join('')
}

/** A line to go above the strip, with a mark at `share` of the way along. */
export function positionMark(share: number, columns: number): string {
  return ' '.repeat(Math.max(0, Math.min(columns - 1, Math.round(share * columns)))) + colours.bold('▼')
}

export const STRIP_KEY = [keyFor('held', 'held'), keyFor('coming', 'coming'), keyFor('due', 'due')]

function keyFor(cell: Cell, meaning: string): string {
  return `${CELLS[cell].paint(CELLS[cell].mark)} ${colours.dim(meaning)}`
}

function cellFor(states: readonly PieceState[]): Cell {
  if (states.every(state => state === 'held')) return 'held'
  if (states.includes('coming')) return 'coming'
  if (states.includes('due')) return 'due'
  return states.includes('held') ? 'partly' : 'missing'
}
