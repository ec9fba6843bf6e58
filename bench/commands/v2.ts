import { parseArgs } from 'node:util'
import { formatBytes, MiB } from '../../src/common/units.js'
import { seededRandom } from '../../test/support/random.js'
import type { Benchmark } from '../benchmark.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'
import type { Measured } from '../streaming/results.js'
import { DEFAULT_SCENARIOS, type Scenarios } from '../streaming/scenarios.js'
import { filmOf, runTrial } from '../streaming/trial.js'

const FORMATS = ['v1', 'hybrid', 'v2'] as const
const FLAGS = {
  pieces: { type: 'string', default: '16,1' },
  formats: { type: 'string', default: 'v1,v2' },
  seeds: { type: 'string', default: '1,2,3' }
} as const

interface Variant {
  pieceLength: number
  format: (typeof FORMATS)[number]
  make: Scenarios[string]
  trials: Measured[]
}

function readFlags(args: string[]): { variants: Variant[]; seeds: string[] } {
  const { values } = parseArgs({ args, options: FLAGS })
  const { real } = DEFAULT_SCENARIOS
  const variants = values.pieces.split(',').flatMap(size =>
    values.formats.split(',').map((name): Variant => {
      const pieceLength = Number(size) * MiB
      const format = FORMATS.find(each => each === name)
      if (!format || !real) throw new Error(`There is no format "${name}". Try ${FORMATS.join(', ')}.`)
      if (!Number.isInteger(Math.log2(pieceLength))) throw new Error(`"${size}" is not a power of two.`)
      const own = { pieceLength, format: format === 'v1' ? undefined : format }
      return { pieceLength, format, make: next => ({ ...real(next), ...own }), trials: [] }
    })
  )
  return { variants, seeds: values.seeds.split(',') }
}

function report(variants: readonly Variant[]): string {
  const figure = (
    variant: Variant | undefined,
    pick: (trial: Measured) => number[] | number | null | undefined
  ): number => mean(variant?.trials.flatMap(trial => pick(trial) ?? []) ?? [])
  const rows = variants.map(variant => {
    const v1 = variants.find(({ format, pieceLength }) => format === 'v1' && pieceLength === variant.pieceLength)
    const withRatio = (pick: Parameters<typeof figure>[1]): number[] => [
      figure(variant, pick),
      figure(variant, pick) / figure(v1, pick)
    ]
    const figures = [
      ...withRatio(trial => trial.seeks),
      figure(variant, trial => trial.floors),
      ...withRatio(trial => trial.start),
      figure(variant, trial => trial.stalled),
      ...withRatio(trial => trial.cpu)
    ]
    return [formatBytes(variant.pieceLength), variant.format, ...figures.map(each => each.toFixed(2))]
  })
  return table(
    ['pieces', 'format', 'seek s', 'of v1', 'floor s', 'start s', 'of v1', 'stalled s', 'CPU s', 'of v1'],
    rows
  )
}

export default {
  usage: `npm run bench -- v2 [flags]

Plays and seeks in one film as v1 and as v2, from the real libtorrent seeders of the scenario "real". The floor is the
least that a seek could take with whole pieces. Each trial takes up to a minute.

  --pieces MIB,…   their sizes (${FLAGS.pieces.default})
  --formats NAME,… of ${FORMATS.join(', ')} (${FLAGS.formats.default})
  --seeds N,…      each draws the swarm and the seeks, alike for all formats (${FLAGS.seeds.default})`,

  packages: ['python3-libtorrent'],

  async prepare(args) {
    for (const { make } of readFlags(args).variants) await (await filmOf(make(seededRandom(0)))).onDisk()
  },

  async run(args) {
    const { variants, seeds } = readFlags(args)
    // In turns, so that a change in the machine's load falls on all.
    for (const seed of seeds) {
      for (const { pieceLength, format, make, trials } of variants) {
        const trial = await runTrial({ scenario: 'real', client: 'playhead', seed, make })
        if ('error' in trial) throw new Error(`${format} failed: ${trial.error}`)
        const seeks = trial.seeks?.map(seconds => seconds.toFixed(2)).join(' ') ?? ''
        console.error(`${formatBytes(pieceLength)} ${format}, seed ${seed}: seeks of ${seeks} s`)
        trials.push(trial)
      }
    }
    console.log(report(variants))
  }
} satisfies Benchmark
