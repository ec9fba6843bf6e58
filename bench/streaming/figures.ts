// Means over seeds, and playhead's ratios to its rivals.
import { CLIENTS } from '../clients.js'
import { geometricMean, mean, sum } from '../statistics.js'
import { TIMEOUT_S } from './player.js'
import type { Measured, Trial } from './results.js'
import { GiB } from './scenarios.js'

export const FIGURES = [
  'start',
  'seek',
  'worstSeek',
  'floor',
  'stalled',
  'waited',
  'othersWaited',
  'passedOnPercent',
  'repeatedPercent',
  'uplinkPercent',
  'megabytesPerSecond',
  'cpu',
  'cpuPerGiB',
  'peakMiB'
] as const
export type Figure = (typeof FIGURES)[number]

const MORE_IS_BETTER: readonly Figure[] = ['megabytesPerSecond', 'uplinkPercent', 'passedOnPercent']

export interface Figures extends Partial<Record<Figure, number>> {
  seeds: string[]
  failures: { seed: string; error: string }[]
}

/** One scenario's figures, by client. */
export type Clients = Record<string, Figures>
/** By scenario. */
export type Results = Record<string, Clients>

/** Means over the seeds that played. Beside those, a seed that failed counts as a start that took the player's whole timeout. */
export function summarise(trials: readonly Trial[]): Figures {
  const failures = trials.flatMap(trial => ('error' in trial ? { seed: trial.seed, error: trial.error } : []))
  const played = trials.flatMap(trial => ('error' in trial ? [] : trial))
  const all = (pick: (trial: Measured) => number | number[] | null | undefined): number[] =>
    played.flatMap(trial => pick(trial) ?? [])
  const starts = all(trial => trial.start)
  const seeks = all(trial => trial.seeks)
  const figures: Record<Figure, number> = {
    start: starts.length > 0 ? mean([...starts, ...failures.map(() => TIMEOUT_S)]) : NaN,
    seek: mean(seeks),
    worstSeek: Math.max(...seeks),
    floor: mean(all(trial => trial.floors)),
    stalled: mean(all(trial => trial.stalled)),
    waited: sum([...starts, ...seeks, ...all(trial => trial.stalled)]) / starts.length,
    othersWaited: mean(all(trial => trial.othersWaited)),
    passedOnPercent: 100 * mean(all(trial => trial.passedOnShare)),
    repeatedPercent: 100 * mean(all(trial => trial.repeatedShare)),
    uplinkPercent: 100 * mean(all(trial => trial.uplinkShare)),
    megabytesPerSecond: mean(all(trial => trial.megabytesPerSecond)),
    cpu: mean(all(trial => trial.cpu)),
    cpuPerGiB: mean(all(({ cpu, bytes }) => (bytes ? (cpu * GiB) / bytes : undefined))),
    peakMiB: mean(all(trial => trial.peakMiB))
  }
  // A figure that does not apply to this scenario comes out as NaN or infinite.
  const known = Object.entries(figures).filter(([, value]) => Number.isFinite(value))
  return { ...Object.fromEntries(known), seeds: trials.map(trial => trial.seed).sort(), failures }
}

/** Groups by one name. Those in `order` come first, since trials that run at once end in any order. */
function groupBy<T>(
  trials: readonly Trial[],
  key: 'scenario' | 'client',
  order: readonly string[],
  reduce: (group: Trial[]) => T
): Record<string, T> {
  const found = trials.map(trial => trial[key])
  const names = new Set([...order.filter(name => found.includes(name)), ...found])
  return Object.fromEntries([...names].map(name => [name, reduce(trials.filter(trial => trial[key] === name))]))
}

export function resultsOf(trials: readonly Trial[], scenarioOrder: readonly string[] = []): Results {
  return groupBy(trials, 'scenario', scenarioOrder, group => groupBy(group, 'client', CLIENTS, summarise))
}

export function bestRival(clients: Clients, figure: Figure): number | undefined {
  const theirs = Object.entries(clients).flatMap(([client, figures]) =>
    client.startsWith('playhead') ? [] : (figures[figure] ?? [])
  )
  if (theirs.length === 0) return undefined
  return MORE_IS_BETTER.includes(figure) ? Math.max(...theirs) : Math.min(...theirs)
}

export function ratio(ours: number | undefined, theirs: number | undefined): number | undefined {
  return ours === undefined || theirs === undefined ? undefined : ours / theirs
}

export function ratioToBest(clients: Clients, figure: Figure): number | undefined {
  return ratio(clients.playhead?.[figure], bestRival(clients, figure))
}

/** There is none if playhead failed on every seed of a scenario, since leaving that scenario out would flatter it. */
export function meanRatio(
  scenarios: readonly Clients[],
  ratioOf: (clients: Clients) => number | undefined
): number | undefined {
  if (scenarios.some(({ playhead }) => playhead && playhead.failures.length === playhead.seeds.length)) return undefined
  const ratios = scenarios.flatMap(clients => ratioOf(clients) ?? [])
  return ratios.length > 0 ? geometricMean(ratios) : undefined
}
