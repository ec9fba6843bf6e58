import { parseArgs } from 'node:util'
import { simulateAudience, type AudienceScript } from '../../test/support/simulator/audience/audience.js'
import { crowd, premiere } from '../../test/support/simulator/audience/scripts.js'
import type { Benchmark } from '../benchmark.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'

const FLAGS = {
  viewers: { type: 'string', default: '100,1000' },
  seeds: { type: 'string', default: '1,2,3' }
} as const
const SMOOTH_SHARE = 0.02

function row(name: string, scripts: AudienceScript[]): string[] {
  const results = scripts.map(simulateAudience)
  const viewers = results.flatMap(result => result.viewers)
  const seeks = viewers.flatMap(viewer => viewer.seeks)
  const smooth = viewers.filter(({ stalled, played }) => stalled < SMOOTH_SHARE * played).length / viewers.length
  return [
    name,
    mean(viewers.map(({ start }) => start)).toFixed(1),
    seeks.length > 0 ? mean(seeks).toFixed(1) : '',
    mean(viewers.map(({ stalled }) => stalled)).toFixed(2),
    (100 * smooth).toFixed(1),
    (100 * mean(results.map(({ passedOn }) => passedOn))).toFixed(0)
  ]
}

export default {
  usage: `npm run bench -- audience [flags]

Simulates audiences on the real scheduler and a virtual clock: the field's premiere, to compare with, and then crowds.

  --viewers N,N   in each crowd (${FLAGS.viewers.default}); a thousand take some minutes for each seed
  --seeds N,N     (${FLAGS.seeds.default})`,

  prepare(args) {
    const { values } = parseArgs({ args, options: FLAGS })
    if (!/^[1-9]\d*(,[1-9]\d*)*$/.test(values.viewers)) throw new Error('--viewers takes whole numbers above zero.')
    const seeds = values.seeds.split(',')
    const rows = [
      row(
        'premiere',
        seeds.map(seed => premiere(seed))
      ),
      ...values.viewers.split(',').map(count =>
        row(
          `${count} viewers`,
          seeds.map(seed => crowd(seed, Number(count)))
        )
      )
    ]
    console.log(table(['audience', 'start', 'seek', 'stalled', 'stalled under 2%, %', 'passed on, %'], rows))
  }
} satisfies Benchmark
