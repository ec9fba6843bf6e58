import type { Timeline } from '../../src/common/timeline.js'
import type { ApiPieceMap } from '../../src/http/api/types.js'
import { clamp } from '../common/format.js'

/** Some pieces side by side. `start` and `end` are shares of the timeline's width. */
export interface Cell {
  start: number
  end: number
  /** The API's letter for it. */
  state: string
  peers: number
}

/** What is drawn for a cell: its state, or that it is missing and no peer has it. */
export type Look = 'held' | 'partial' | 'coming' | 'due' | 'missing' | 'unavailable'

export const LOOK_NAMES: Record<Look, string> = {
  held: 'Held',
  partial: 'Partly held',
  coming: 'On its way',
  due: 'Due',
  missing: 'Missing',
  unavailable: 'No peer has it'
}

const LOOKS: Partial<Record<string, Look>> = { h: 'held', p: 'partial', c: 'coming', d: 'due' }

/** Places the pieces of a file by play time where `timeline` is known, and otherwise by bytes. */
export function cellsOf(
  map: ApiPieceMap | undefined,
  pieceLength: number,
  file: { offset: number; length: number },
  timeline?: Timeline
): Cell[] {
  if (!map || file.length === 0) return []
  const { first, piecesPerCell, states, availability } = map

  function edge(cell: number): number {
    // A file's first and last pieces may reach into its neighbours.
    const offset = clamp((first + cell * piecesPerCell) * pieceLength - file.offset, 0, file.length)
    return timeline?.duration ? timeline.timeAt(offset) / timeline.duration : offset / file.length
  }

  return availability.map((peers, cell) => ({
    start: edge(cell),
    end: edge(cell + 1),
    state: states.charAt(cell),
    peers
  }))
}

export function lookOf({ state, peers }: Cell): Look {
  return state !== 'h' && peers === 0 ? 'unavailable' : (LOOKS[state] ?? 'missing')
}

export function cellAt(cells: readonly Cell[], share: number): Cell | undefined {
  return cells.find(cell => cell.end > share) ?? cells.at(-1)
}

export interface Run {
  start: number
  end: number
  look: Look
}

/** Joins neighbours that look the same. */
export function runsOf(cells: readonly Cell[]): Run[] {
  const runs: Run[] = []
  for (const cell of cells) {
    const [last, look] = [runs.at(-1), lookOf(cell)]
    if (last?.look === look) last.end = cell.end
    else runs.push({ start: cell.start, end: cell.end, look })
  }
  return runs
}
