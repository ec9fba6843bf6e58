import type { PieceMap, PieceState } from '../../engine/index.js'
import type { ApiPieceMap } from './types.js'

const DEFAULT_CELLS = 1000

/** Folds the map, or a file's part of it, into no more cells than a screen can show. */
export function foldPieceMap(
  map: PieceMap,
  { first, last } = { first: 0, last: map.states.length - 1 },
  mostCells = DEFAULT_CELLS
): ApiPieceMap {
  const count = Math.max(0, last - first + 1)
  const piecesPerCell = Math.max(1, Math.ceil(count / mostCells))
  const letters: string[] = []
  const availability: number[] = []

  for (let start = first; start <= last; start += piecesPerCell) {
    const end = Math.min(start + piecesPerCell, last + 1)
    letters.push(letterFor(map.states.slice(start, end)))
    availability.push(map.availability.slice(start, end).reduce((least, peers) => Math.min(least, peers)))
  }
  return { first, count, piecesPerCell, states: letters.join(''), availability }
}

function letterFor(states: readonly PieceState[]): string {
  if (states.every(state => state === 'held')) return 'h'
  if (states.includes('coming')) return 'c'
  if (states.includes('due')) return 'd'
  return states.includes('held') ? 'p' : 'm'
}
