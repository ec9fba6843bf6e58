// The columns of the table that sets playhead beside its rivals.
import { sum } from '../statistics.js'
import { bestRival, meanRatio, ratio, ratioToBest, type Clients, type Figure } from './figures.js'

export interface Column {
  title: string
  /** Empty where the figure does not apply. */
  cell(clients: Clients): string
  overall?(scenarios: Clients[]): string
}

export const cell = (value: number | undefined, digits = 2): string => value?.toFixed(digits) ?? ''

function besideBest(title: string, figure: Figure, digits?: number): Column {
  return {
    title,
    cell(clients) {
      const pair = [clients.playhead?.[figure], bestRival(clients, figure)]
      return pair.every(value => value === undefined) ? '' : pair.map(value => cell(value, digits) || '–').join(' / ')
    }
  }
}

function ratioColumn(title: string, ratioOf: (clients: Clients) => number | undefined): Column {
  return { title, cell: clients => cell(ratioOf(clients)), overall: scenarios => cell(meanRatio(scenarios, ratioOf)) }
}

/** A sum, since one scenario without a stall would make a geometric mean 0. */
function totalStalled(scenarios: Clients[]): string {
  const ours = scenarios.flatMap(({ playhead }) => playhead?.stalled ?? [])
  const theirs = scenarios.flatMap(clients => bestRival(clients, 'stalled') ?? [])
  const totals = [ours, theirs].map(values => (values.length === scenarios.length ? cell(sum(values), 1) : '–'))
  return `sum ${totals.join(' / ')}`
}

export const COLUMNS: Column[] = [
  besideBest('seek', 'seek'),
  ratioColumn('ratio', clients => ratioToBest(clients, 'seek')),
  besideBest('start', 'start'),
  ratioColumn('ratio', clients => ratioToBest(clients, 'start')),
  besideBest('waited', 'waited', 1),
  ratioColumn('ratio', clients => ratioToBest(clients, 'waited')),
  ratioColumn('worst seek ratio', clients => ratioToBest(clients, 'worstSeek')),
  ratioColumn('seek / floor', ({ playhead }) => ratio(playhead?.seek, playhead?.floor)),
  { ...besideBest('stalled', 'stalled', 1), overall: totalStalled },
  besideBest('passed on %', 'passedOnPercent', 0),
  besideBest('uplink %', 'uplinkPercent', 0),
  besideBest('MB/s', 'megabytesPerSecond', 0),
  ratioColumn('ratio', clients => ratioToBest(clients, 'megabytesPerSecond')),
  ratioColumn('CPU / webtorrent', ({ playhead, webtorrent }) => ratio(playhead?.cpu, webtorrent?.cpu)),
  {
    title: 'peak MiB',
    cell: ({ playhead }) => cell(playhead?.peakMiB, 0),
    overall: scenarios =>
      cell(
        meanRatio(scenarios, ({ playhead }) => playhead?.peakMiB),
        0
      )
  }
]
