import { parseArgs } from 'node:util'
import { withCleanup } from '../../test/support/cleanup.js'
import type { Benchmark } from '../benchmark.js'
import { LINE_RATE, LINES, runLineTrial, type LineResult, type LineTrial } from '../line/trial.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'
import { mbit } from '../streaming/scenarios.js'

const FLAGS = {
  lines: { type: 'string', default: Object.keys(LINES).join() },
  others: { type: 'string', default: '0,5' },
  seeks: { type: 'string', default: '3' },
  swarm: { type: 'string', default: '80' },
  seed: { type: 'string', default: '1' }
} as const

const HEADER = [
  'line',
  'others',
  'start s',
  'seek s',
  'of alone',
  'stalled s',
  'before',
  'at seeks',
  'after',
  'film after'
]

function isLine(name: string): name is keyof typeof LINES {
  return Object.hasOwn(LINES, name)
}

function whole(text: string, least: number): number {
  if (!/^\d+$/.test(text) || Number(text) < least) throw new Error(`"${text}" is not a whole number from ${least} up.`)
  return Number(text)
}

function readFlags(args: string[]): LineTrial[] {
  const { lines, others, seeks, swarm, seed } = parseArgs({ args, options: FLAGS }).values
  return lines.split(',').flatMap(line => {
    if (!isLine(line)) throw new Error(`There is no line "${line}". Try ${FLAGS.lines.default}.`)
    const common = { line, seeks: whole(seeks, 1), filmSwarm: mbit(whole(swarm, 1)), seed }
    return others.split(',').map(count => ({ ...common, others: whole(count, 0) }))
  })
}

function row({ line, others }: LineTrial, result: LineResult, alone: LineResult | undefined): string[] {
  const seek = mean(result.seeks)
  const figures = [result.start, seek, alone && seek / mean(alone.seeks), result.stalled]
  const shares = [...Object.values(result.others), result.filmAfter].map(rate =>
    others ? `${Math.round((100 * rate) / LINE_RATE)}%` : ''
  )
  return [line, String(others), ...figures.map(figure => figure?.toFixed(2) ?? ''), ...shares]
}

export default {
  usage: `npm run bench -- line [flags]

Times seeks in an 8 Mbit/s film on a 40 Mbit/s line, alone and while other torrents download. It also gives the share
of the line that the others have before the viewing, just before each seek, and after it, beside the film's own.
Each trial takes about a minute.

  --lines NAMES    scripted: scripted peers that share a downlink; limit: --download-limit;
                   modem: libtorrent peers behind a modem that queues 0.5 s (${FLAGS.lines.default})
  --others COUNTS  how many other torrents, for a trial each (${FLAGS.others.default})
  --seeks N        in each trial (${FLAGS.seeks.default})
  --swarm MBIT     a second from the film's own peers (${FLAGS.swarm.default})
  --seed N         draws the swarms and the seeks (${FLAGS.seed.default})`,

  packages: ['python3-libtorrent', 'gcc', 'libc6-dev'],

  prepare(args) {
    readFlags(args)
  },

  async run(args) {
    const alone = new Map<string, LineResult>()
    const rows: string[][] = []
    for (const trial of readFlags(args)) {
      const result = await withCleanup(() => runLineTrial(trial))
      console.error(`${trial.line}, ${trial.others} others: ${result.seeks.map(seek => seek.toFixed(2)).join(' ')}`)
      if (trial.others === 0) alone.set(trial.line, result)
      rows.push(row(trial, result, alone.get(trial.line)))
    }
    console.log(table(HEADER, rows))
  }
} satisfies Benchmark
