import fs from 'node:fs'
import { chart } from './chart.js'
import { COMPARED, FIGURES, meanRatio, ratioToBest, type Figures, type Results } from './figures.js'

export const REPORT_FLAGS = { markdown: { type: 'string' }, svg: { type: 'string' } } as const

const cell = (value: number | undefined): string => value?.toFixed(2) ?? ''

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

export function progressLine(scenario: string, client: string, figures: Figures): string {
  const cells = FIGURES.flatMap(figure => (figures[figure] === undefined ? [] : `${figure} ${cell(figures[figure])}`))
  return `${scenario.padEnd(12)} ${client.padEnd(17)} ${figures.error ? `error ${figures.error}` : cells.join('  ')}`
}

function figuresTable(results: Results): string {
  const lines = Object.entries(results).flatMap(([scenario, clients]) =>
    Object.entries(clients).map(([client, figures]) => ({ scenario, client, figures }))
  )
  const columns = FIGURES.filter(figure => lines.some(({ figures }) => figures[figure] !== undefined))
  const rows = lines.map(({ scenario, client, figures }) => [
    scenario,
    figures.error ? `${client} (failed)` : client,
    ...columns.map(figure => cell(figures[figure]))
  ])
  return table(['scenario', 'client', ...columns], rows, 2)
}

/** Empty unless playhead and a rival both ran. */
export function ratiosTable(results: Results): string {
  const scenarios = Object.entries(results)
  const columns = COMPARED.filter(figure => scenarios.some(([, clients]) => ratioToBest(clients, figure)))
  if (columns.length === 0) return ''
  const rows = scenarios.map(([name, clients]) => [name, ...columns.map(figure => cell(ratioToBest(clients, figure)))])
  const means = ['geometric mean', ...columns.map(figure => cell(meanRatio(results, figure)))]
  return table(['playhead / best rival', ...columns], [...rows, means])
}

export function markdown(results: Results): string {
  return `${[figuresTable(results), ratiosTable(results)].join('\n\n').trimEnd()}\n`
}

export function writeReports(results: Results, files: { markdown?: string; svg?: string }): void {
  if (files.markdown) fs.writeFileSync(files.markdown, markdown(results))
  if (files.svg) fs.writeFileSync(files.svg, chart(results))
}
