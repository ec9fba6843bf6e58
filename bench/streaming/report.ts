import fs from 'node:fs'
import { AUDIENCE_SCENARIOS, FIELD_SCENARIOS, PLAYER_SCENARIOS } from '../field/scenarios.js'
import { chart } from './chart.js'
import { COLUMNS, cell } from './comparison.js'
import { FIGURES, resultsOf, summarise, type Figures, type Results } from './figures.js'
import type { MeasuredViewer, Trial } from './results.js'
import { DEFAULT_SCENARIOS } from './scenarios.js'

export const REPORT_FLAGS = { markdown: { type: 'string' }, svg: { type: 'string' } } as const

const FIELD = Object.keys(FIELD_SCENARIOS)
/** Nobody watches in `bulk`, so it stays out of the means. */
const SCRIPTED = Object.keys(DEFAULT_SCENARIOS).filter(name => name !== 'bulk')

const SECTIONS = {
  Field: FIELD,
  Scripted: SCRIPTED,
  'Real-player': Object.keys(PLAYER_SCENARIOS),
  Audience: Object.keys(AUDIENCE_SCENARIOS)
}

/** Markdown, padded so that it reads in a terminal too. The first `labels` columns are text and the rest numbers. */
export function table(header: string[], rows: string[][], labels = 1): string {
  const widths = header.map((title, column) => Math.max(3, title.length, ...rows.map(row => row[column]?.length ?? 0)))
  const pad = (row: string[]): string[] =>
    widths.map((width, column) =>
      column < labels ? (row[column] ?? '').padEnd(width) : (row[column] ?? '').padStart(width)
    )
  const rule = widths.map((width, column) => (column < labels ? '-'.repeat(width) : ':'.padStart(width, '-')))
  return [pad(header), rule, ...rows.map(pad)].map(row => `| ${row.join(' | ')} |`).join('\n')
}

/** The rest of a failure's message is the client's standard error, which the JSON keeps. */
const firstLine = (error: string): string => error.replace(/\n.*/s, '')

export function progressLine(trial: Trial): string {
  const figures = summarise([trial])
  const cells = FIGURES.flatMap(figure => (figures[figure] === undefined ? [] : `${figure} ${cell(figures[figure])}`))
  const outcome = 'error' in trial ? `failed: ${firstLine(trial.error)}` : cells.join('  ')
  return `${trial.scenario.padEnd(12)} ${trial.client.padEnd(17)} seed ${trial.seed}  ${outcome}`
}

export function viewersTable(viewers: readonly MeasuredViewer[]): string {
  const rows = viewers.map(({ client, open, arrives, start, stalled, downloaded, uploaded, cpu }) => [
    client,
    open ? 'open' : 'NAT',
    ...[arrives, start, stalled, downloaded / 1e6, uploaded / 1e6, cpu].map(value => cell(value, 1))
  ])
  return table(['viewer', 'line', 'arrives', 'start', 'stalled', 'MB down', 'MB up', 'cpu'], rows, 2)
}

function rowsOf(results: Results): { scenario: string; client: string; figures: Figures }[] {
  return Object.entries(results).flatMap(([scenario, clients]) =>
    Object.entries(clients).map(([client, figures]) => ({ scenario, client, figures }))
  )
}

function played({ seeds, failures }: Figures): string {
  return `${seeds.length - failures.length} of ${seeds.length}`
}

function figuresTable(results: Results): string {
  const lines = rowsOf(results)
  const columns = FIGURES.filter(figure => lines.some(({ figures }) => figures[figure] !== undefined))
  const rows = lines.map(({ scenario, client, figures }) => [
    scenario,
    client,
    played(figures),
    ...columns.map(figure => cell(figures[figure]))
  ])
  return table(['scenario', 'client', 'played', ...columns], rows, 2)
}

/** Empty unless playhead ran. */
function comparisonTable(results: Results): string {
  const scenarios = Object.values(results)
  if (!scenarios.some(clients => clients.playhead)) return ''
  const columns = COLUMNS.filter(column => scenarios.some(clients => column.cell(clients)))
  const rows = Object.entries(results).map(([name, clients]) => [
    clients.playhead?.failures.length ? `${name} (played ${played(clients.playhead)})` : name,
    ...columns.map(column => column.cell(clients))
  ])
  if (rows.length > 1) rows.push(['geometric mean', ...columns.map(column => column.overall?.(scenarios) ?? '')])
  return table(['playhead / best rival', ...columns.map(column => column.title)], rows)
}

/** Every failure, and every scenario whose clients did not run the same seeds, as a run made in pieces may leave. */
function caveats(results: Results): string {
  const failures = rowsOf(results).flatMap(({ scenario, client, figures }) =>
    figures.failures.map(
      ({ seed, error }) => `- \`${scenario}\`, seed ${seed}: ${client} failed (${firstLine(error)}).`
    )
  )
  const uneven = Object.entries(results).flatMap(([scenario, clients]) => {
    const runs = Object.entries(clients).map(([client, { seeds }]) => ({ client, seeds: seeds.join() }))
    if (new Set(runs.map(run => run.seeds)).size === 1) return []
    return `- \`${scenario}\`: the clients ran different seeds (${runs.map(run => `${run.client} ${run.seeds}`).join('; ')}).`
  })
  return [...failures, ...uneven].join('\n')
}

function only(trials: readonly Trial[], scenarios: readonly string[]): Results {
  return resultsOf(
    trials.filter(trial => scenarios.includes(trial.scenario)),
    scenarios
  )
}

export function markdown(trials: readonly Trial[]): string {
  const known = Object.values(SECTIONS).flat()
  const others = trials.map(trial => trial.scenario).filter(name => !known.includes(name))
  const sections = Object.entries({ ...SECTIONS, Other: others }).flatMap(([kind, scenarios]) => {
    const results = only(trials, scenarios)
    if (Object.keys(results).length === 0) return []
    return [`## ${kind} scenarios`, comparisonTable(results), caveats(results), figuresTable(results)]
  })
  return `${sections.filter(Boolean).join('\n\n')}\n`
}

/** The chart has the field scenarios, or all of them in a run that has none of those. */
export function writeReports(trials: readonly Trial[], files: { markdown?: string; svg?: string }): void {
  const hasField = trials.some(trial => FIELD.includes(trial.scenario))
  if (files.markdown) fs.writeFileSync(files.markdown, markdown(trials))
  if (files.svg) fs.writeFileSync(files.svg, chart(hasField ? only(trials, FIELD) : resultsOf(trials)))
}
