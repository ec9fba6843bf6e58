// Shows whether memory and file handles stay flat while many readers seek.
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { MiB } from '../../src/common/units.js'
import { withCleanup } from '../../test/support/cleanup.js'
import { type Sample, Soak } from '../../test/support/soak.js'
import type { Benchmark } from '../benchmark.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'

const FLAGS = { seconds: { type: 'string', default: '300' }, size: { type: 'string', default: '256' } } as const
/** For each film. At the default size, about half of the run is spent downloading and half reading from disk. */
const PEERS = [
  { rate: 1 * MiB, rtt: 0.04 },
  { rate: 0.5 * MiB, rtt: 0.1 },
  { rate: 0.25 * MiB, rtt: 0.02 }
]
const SAMPLES = 20
/** The last quarter of the run against the second, since the first is warming up. */
const MOST_GROWTH = 1.2

function readFlags(args: string[]): { seconds: number; size: number } {
  const { values } = parseArgs({ args, options: FLAGS })
  const [seconds, size] = [Number(values.seconds), Number(values.size)]
  if (seconds > 0 && Number.isInteger(size) && size > 0) return { seconds, size }
  throw new Error('--seconds takes a number above 0, and --size a whole one.')
}

async function watch(soak: Soak, seconds: number): Promise<Sample[]> {
  const samples: Sample[] = []
  const rows: string[][] = []
  const startedAt = performance.now()

  async function takeSamples(): Promise<void> {
    while (samples.length < SAMPLES) {
      await sleep((1000 * seconds) / SAMPLES)
      const sample = await soak.sample()
      const { residentMiB, fileHandles, openReaders, lingeringReaders } = sample
      const progress = [(performance.now() - startedAt) / 1000, soak.seeks, soak.bytesChecked / MiB]
      samples.push(sample)
      rows.push([...progress, residentMiB, fileHandles, openReaders, lingeringReaders].map(cell => cell.toFixed(0)))
    }
  }
  await Promise.all([takeSamples(), soak.run(() => samples.length < SAMPLES)])
  console.log(table(['seconds', 'seeks', 'MiB checked', 'MiB resident', 'handles', 'readers', 'lingering'], rows, 0))
  return samples
}

function judge(label: string, values: readonly number[]): void {
  const growth = mean(values.slice((3 * SAMPLES) / 4)) / mean(values.slice(SAMPLES / 4, SAMPLES / 2))
  console.log(`${label}: the last quarter is ${growth.toFixed(2)} of the second (at most ${MOST_GROWTH} is flat).`)
  if (growth > MOST_GROWTH) process.exitCode = 1
}

export default {
  usage: `npm run bench -- soak [flags]

50 readers seek at random on three torrents in "playhead serve", and check every byte. It fails on a wrong byte, or if
memory or file handles grow.

  --seconds N   how long it runs: 300
  --size N      MiB in each film: 256`,

  prepare(args) {
    readFlags(args)
  },

  async run(args) {
    const { seconds, size } = readFlags(args)
    const samples = await withCleanup(async () => watch(await Soak.start(size * MiB, PEERS), seconds))
    console.log('\nEvery byte was right.')
    const memory = samples.map(sample => sample.residentMiB)
    const handles = samples.map(sample => sample.fileHandles)
    judge('Memory', memory)
    judge('File handles', handles)
  }
} satisfies Benchmark
