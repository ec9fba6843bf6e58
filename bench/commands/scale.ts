import fs from 'node:fs'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { withCleanup } from '../../test/support/cleanup.js'
import type { Benchmark } from '../benchmark.js'
import { type Shape, SHAPES } from '../scale/shapes.js'
import type { Step, Trial, TrialOptions } from '../scale/trial.js'
import { table } from '../streaming/report.js'

const TARGETS = { growth: 15, turnMs: 100 }
/** A collection of garbage can fall into any step, so a smaller cost says little about growth. */
const NOISE_MS = 10

const FLAGS = {
  shapes: { type: 'string', default: Object.keys(SHAPES).join(',') },
  times: { type: 'string', default: '1' },
  heap: { type: 'string', default: '512' },
  only: { type: 'string', default: '.' },
  page: { type: 'string', default: '5' },
  over: { type: 'string', default: '50' },
  profiles: { type: 'string' }
} as const

interface Flags extends TrialOptions {
  shapes: [string, Shape][]
  times: number
  overMs: number
}

function readFlags(args: string[]): Flags {
  const { values } = parseArgs({ args, options: FLAGS })
  function amount(text: string): number {
    if (!/^\d+(\.\d+)?$/.test(text)) throw new Error(`"${text}" is not a number.`)
    return Number(text)
  }
  const shapes = values.shapes.split(',').map((name): [string, Shape] => {
    const shape = SHAPES[name]
    if (!shape) throw new Error(`There is no shape "${name}". Try one of ${FLAGS.shapes.default}.`)
    return [name, shape]
  })
  return {
    shapes,
    times: amount(values.times),
    heapMiB: amount(values.heap),
    only: new RegExp(values.only),
    pageSeconds: amount(values.page),
    overMs: amount(values.over),
    profiles: values.profiles && path.resolve(values.profiles)
  }
}

function report(small: Trial, large: Trial, overMs: number): string {
  const growthOf = (name: string, { cpuMs }: Step): number =>
    cpuMs / Math.max(NOISE_MS, small.steps.get(name)?.cpuMs ?? 0)
  const marked = (figure: number, target: number, digits: number): string =>
    figure > target ? `**${figure.toFixed(digits)}**` : figure.toFixed(digits)
  const rows = [...large.steps]
    .filter(([, step]) => step.cpuMs >= overMs)
    .map(([name, step]) => [
      name,
      step.answer,
      small.steps.get(name)?.cpuMs.toFixed(0) ?? '',
      step.cpuMs.toFixed(0),
      marked(growthOf(name, step), TARGETS.growth, 1),
      marked(step.turnMs, TARGETS.turnMs, 0)
    ])
  const [startMiB, peakMiB] = large.peakMiB.map(Math.round)
  return `${table(['step', 'answer', 'CPU ms, N', 'CPU ms, 10 N', 'growth', 'longest turn, ms'], rows)}

${large.steps.size - rows.length} more steps took under ${overMs} ms. An open page takes ${large.pagePercent.toFixed(1)}% of a core.
Memory peaks at ${startMiB} MiB by the end of the start, and at ${peakMiB} MiB in all.`
}

export default {
  usage: `npm run bench -- scale [flags]

Measures the processor time and the longest turn of the event loop of each command, route and RPC method, for a job
of size N and one of 10 N. A figure in bold is over its target: ${TARGETS.growth} times the cost, or
${TARGETS.turnMs} ms. It takes about three minutes.

  --shapes A,B      which jobs; the default is all
${Object.entries(SHAPES)
  .map(([name, { size, what }]) => `      ${name.padEnd(14)}${size.toLocaleString('en')} ${what}`)
  .join('\n')}
  --times X         multiplies those sizes; at 10 the files are at their limit
  --heap MIB        the limit of playhead's heap (${FLAGS.heap.default})
  --only PATTERN    only the commands and routes with such a name
  --page SECONDS    how long to watch an open page (${FLAGS.page.default})
  --over MS         lists the steps that take this long (${FLAGS.over.default})
  --profiles DIR    saves a .cpuprofile of each step of the larger job there`,

  packages: ['transmission-daemon', 'zip', 'ffmpeg'],

  prepare(args) {
    readFlags(args)
  },

  async run(args) {
    const { shapes, times, overMs, profiles, ...options } = readFlags(args)
    // These read the tables of routes, which need the build.
    const { runTrial } = await import('../scale/trial.js')
    const { transmissionStart } = await import('../scale/transmission.js')
    for (const [name, shape] of shapes) {
      const size = Math.ceil((shape.size * times) / 20) * 20
      const folder = profiles && path.join(profiles, name)
      if (folder) fs.mkdirSync(folder, { recursive: true })
      const trial = (size: number, options: TrialOptions): Promise<Trial> =>
        withCleanup(async () => runTrial(await shape.make(size), options))
      const small = await trial(size / 10, { ...options, pageSeconds: 0, profiles: undefined })
      const large = await trial(size, { ...options, profiles: folder })
      console.log(`## ${size.toLocaleString('en')} ${shape.what}\n\n${report(small, large, overMs)}`)
      if (name === 'torrents') {
        const { cpuMs, peakMiB } = await withCleanup(async () => transmissionStart(await shape.make(size)))
        console.log(`transmission-daemon starts with them in ${cpuMs.toFixed(0)} ms and ${peakMiB.toFixed(0)} MiB.`)
      }
      console.log()
    }
  }
} satisfies Benchmark
