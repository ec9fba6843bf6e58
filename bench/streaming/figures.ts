import { z } from 'zod'
import { geometricMean } from '../statistics.js'

export const FIGURES = [
  'start',
  'seek',
  'worstSeek',
  'floor',
  'stalled',
  'waited',
  'repeatedPercent',
  'megabytesPerSecond',
  'cpu',
  'cpuPerGiB',
  'peakMiB'
] as const
export type Figure = (typeof FIGURES)[number]
export type Figures = Partial<Record<Figure, number>> & { error?: string }

/** By scenario, then by client. */
export type Results = Record<string, Record<string, Figures>>

const OptionalNumber = z
  .number()
  .nullish()
  .transform(value => value ?? undefined)
const FiguresSchema = z.object({
  ...Object.fromEntries(FIGURES.map(figure => [figure, OptionalNumber])),
  error: z.string().optional()
})

export function parseResults(json: string): Results {
  return z.record(z.string(), z.record(z.string(), FiguresSchema)).parse(JSON.parse(json))
}

export const COMPARED = ['start', 'seek', 'worstSeek', 'megabytesPerSecond'] as const

/** playhead's figure over the best rival's. Less is better, but for speed. */
export function ratioToBest(clients: Record<string, Figures>, figure: Figure): number | undefined {
  const { playhead, ...rivals } = clients
  const ours = playhead?.[figure]
  const theirs = Object.values(rivals).flatMap(figures => figures[figure] ?? [])
  if (ours === undefined || theirs.length === 0) return undefined
  return ours / (figure === 'megabytesPerSecond' ? Math.max(...theirs) : Math.min(...theirs))
}

/** There is none if playhead failed anywhere, since leaving that scenario out would flatter it. */
export function meanRatio(results: Results, figure: Figure): number | undefined {
  const scenarios = Object.values(results)
  if (scenarios.some(clients => clients.playhead?.error !== undefined)) return undefined
  const ratios = scenarios.flatMap(clients => ratioToBest(clients, figure) ?? [])
  return ratios.length > 0 ? geometricMean(ratios) : undefined
}
