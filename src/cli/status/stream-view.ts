import { printable } from '../../common/printable.js'
import { formatBytes, formatRate } from '../../common/units.js'
import type { PeerStats, PieceState, TorrentStats } from '../../engine/index.js'
import { colours, type Size } from '../terminal/output.js'
import { count, flow, joinFitting, padEnd, percent, shorten, widthOf, wrap } from '../terminal/text.js'
import { describeBuffer, describeForecast, routeWords, timeLeft, troubleOf, viewerOf, type Trouble } from './phrases.js'

export interface StreamSnapshot {
  name: string
  stats: TorrentStats
  /** Absent until the metadata is in and a file has been chosen. */
  file?: { index: number; length: number; verifiedBytes: number; pieces: readonly PieceState[] }
  /** A last line, on what to do. */
  hint: string
}

const MAX_COLUMNS = 100
const MAX_PEERS = 5
const DOT = colours.dim(' · ')
const OUTLOOK_COLOURS = { smooth: colours.green, wait: colours.yellow, unavailable: colours.red }

/** The live display. In a short terminal the peers are dropped first, and then the hint. */
export function streamView(snapshot: StreamSnapshot, size: Size): string[] {
  const { name, stats, file, hint } = snapshot
  const columns = Math.min(size.columns, MAX_COLUMNS)
  const trouble = troubleOf(stats)

  const lines = [titleLine(name, file ? formatBytes(file.length) : '', columns)]
  if (file) lines.push(...fileLines(file, stats, columns))
  if (trouble) lines.push(...troubleLines(trouble, columns))

  const footer = ['', footerLine(hint, file !== undefined, columns)]
  const room = size.rows - lines.length - footer.length - 1
  const peers = trouble ? [] : peerLines(stats.peers, Math.min(room, MAX_PEERS), columns)
  return [...lines, ...(peers.length > 0 ? ['', ...peers] : []), ...(room >= -1 ? footer : [])]
}

export function titleLine(name: string, aside: string, columns: number): string {
  const room = columns - aside.length - 2
  if (aside === '' || room < 20) return colours.bold(shorten(printable(name), columns))
  return `${colours.bold(shorten(printable(name), room))}  ${colours.dim(aside)}`
}

export function troubleLines({ waiting, details }: Trouble, columns: number): string[] {
  return [
    ...wrap(waiting, columns).map(line => colours.yellow(line)),
    ...details.flatMap(detail => wrap(detail, columns - 2)).map(line => `  ${line}`)
  ]
}

function fileLines(file: NonNullable<StreamSnapshot['file']>, stats: TorrentStats, columns: number): string[] {
  const viewer = viewerOf(stats)
  const figures = [
    percent(file.length > 0 ? file.verifiedBytes / file.length : 1),
    count(stats.peers.length, 'peer'),
    ...(stats.state === 'idle' || stats.state === 'seeding' ? [] : [`↓ ${formatRate(stats.downloadRate)}`]),
    `↑ ${formatRate(stats.uploadRate)}`,
    ...timeLeft(stats),
    ...routeWords(stats).map(words => shorten(words, columns))
  ]
  return [
    viewer?.fileIndex === file.index ? positionMark(viewer.position / Math.max(1, file.length), columns) : '',
    pieceStrip(file.pieces, columns),
    ...flow(figures, DOT, columns),
    ...flow(outlook(stats, file.verifiedBytes === file.length, columns), DOT, columns)
  ]
}

function outlook(stats: TorrentStats, isComplete: boolean, columns: number): string[] {
  if (isComplete) return [colours.green(shorten('Fully downloaded', columns))]
  const viewer = viewerOf(stats)
  const { forecast } = stats
  return [
    viewer ? describeBuffer(viewer) : colours.dim('No player is reading'),
    ...(forecast ? wrap(describeForecast(forecast), columns).map(OUTLOOK_COLOURS[forecast.outlook]) : [])
  ]
}

function peerLines(peers: readonly PeerStats[], rows: number, columns: number): string[] {
  const active = peers.filter(peer => peer.downloadRate + peer.uploadRate > 0)
  if (rows < 1 || columns < 40) return []
  const shown = active.sort((a, b) => b.downloadRate - a.downloadRate || b.uploadRate - a.uploadRate).slice(0, rows)
  const addressColumns = Math.min(24, Math.max(0, ...shown.map(peer => widthOf(peer.address))))
  return shown.map(peer => {
    const rate = peer.downloadRate > 0 ? `↓ ${formatRate(peer.downloadRate)}` : `↑ ${formatRate(peer.uploadRate)}`
    const cells = [
      padEnd(shorten(printable(peer.address), addressColumns), addressColumns),
      rate.padEnd(12),
      `${Math.round(peer.roundTrip)} ms`.padStart(7),
      shorten(printable(peer.client), 24)
    ]
    return colours.dim(joinFitting(cells, '  ', columns))
  })
}

function footerLine(hint: string, withKey: boolean, columns: number): string {
  const sentences = hint.split(/(?<=\.) /)
  const words = colours.dim(widthOf(hint) <= columns ? hint : shorten(sentences.at(-1) ?? '', columns))
  return joinFitting([words, ...(withKey ? [STRIP_KEY.join('  ')] : [])], '   ', columns)
}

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
function positionMark(share: number, columns: number): string {
  return ' '.repeat(Math.max(0, Math.min(columns - 1, Math.round(share * columns)))) + colours.bold('▼')
}

const STRIP_KEY = [keyFor('held', 'held'), keyFor('coming', 'coming'), keyFor('due', 'due')]

function keyFor(cell: Cell, meaning: string): string {
  return `${CELLS[cell].paint(CELLS[cell].mark)} ${colours.dim(meaning)}`
}

function cellFor(states: readonly PieceState[]): Cell {
  if (states.every(state => state === 'held')) return 'held'
  if (states.includes('coming')) return 'coming'
  if (states.includes('due')) return 'due'
  return states.includes('held') ? 'partly' : 'missing'
}
