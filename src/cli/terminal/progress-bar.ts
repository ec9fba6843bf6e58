import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import { colours, output } from './output.js'
import { joinFitting, percent, shorten } from './text.js'

export interface BarProgress {
  label: string
  /** Bytes. */
  done: number
  total: number
  /** Shown after the amounts, as far as there is room. */
  details?: readonly string[]
}

const PLAIN_LINE_MS = 5000
const MAX_BAR_COLUMNS = 100

/** Shows a bar on a terminal, and a plain line now and then elsewhere, until the returned function is called. */
export function showProgress(read: () => BarProgress): () => void {
  if (output.isLive) return output.show(({ columns }) => progressLines(read(), columns))
  const timer = setInterval(() => {
    const progress = read()
    output.note(`${printable(progress.label)}: ${figures(progress).join(', ')}`)
  }, PLAIN_LINE_MS).unref()
  return () => clearInterval(timer)
}

export function progressLines(progress: BarProgress, columns: number): string[] {
  return [
    colours.bold(shorten(printable(progress.label), columns)),
    bar(shareOf(progress), Math.min(columns, MAX_BAR_COLUMNS)),
    joinFitting(figures(progress), colours.dim(' · '), columns)
  ]
}

export function bar(share: number, columns: number): string {
  const filled = Math.floor(share * columns)
  return colours.green('█'.repeat(filled)) + colours.dim('·'.repeat(columns - filled))
}

function figures(progress: BarProgress): string[] {
  const { done, total, details = [] } = progress
  return [percent(shareOf(progress)), `${formatBytes(done)} of ${formatBytes(total)}`, ...details]
}

function shareOf({ done, total }: BarProgress): number {
  return total > 0 ? Math.min(1, done / total) : 0
}
