// Runs each client through each scenario, one after the other, and prints the figures side by side.
import fs from 'node:fs'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { messageOf } from '../../src/common/errors.js'
import type { Benchmark } from '../benchmark.js'
import { CLIENTS, installRivals, type ClientName } from '../clients.js'
import type { Figures, Results } from '../streaming/figures.js'
import { REPORT_FLAGS, progressLine, ratiosTable, writeReports } from '../streaming/report.js'
import { DEFAULT_SCENARIOS, EXTRA_SCENARIOS, type Scenarios } from '../streaming/scenarios.js'
import { measure } from '../streaming/trial.js'

const FLAGS = {
  clients: { type: 'string', default: CLIENTS.join() },
  scenarios: { type: 'string' },
  seeds: { type: 'string', default: '1' },
  from: { type: 'string' },
  json: { type: 'string' },
  ...REPORT_FLAGS
} as const

function unknownName(kind: string, name: string, known: readonly string[]): never {
  throw new Error(`There is no ${kind} "${name}". Choose from ${known.join(', ')}.`)
}

function chooseClients(list: string): ClientName[] {
  return list.split(',').map(name => CLIENTS.find(client => client === name) ?? unknownName('client', name, CLIENTS))
}

function exportsScenarios(exports: unknown): exports is { scenarios: Scenarios } {
  return (
    typeof exports === 'object' && exports !== null && 'scenarios' in exports && exports.scenarios instanceof Object
  )
}

async function chooseScenarios(list: string | undefined, from: string | undefined): Promise<Scenarios> {
  let known = { ...DEFAULT_SCENARIOS, ...EXTRA_SCENARIOS }
  if (from !== undefined) {
    const exports: unknown = await import(pathToFileURL(from).href)
    if (!exportsScenarios(exports)) throw new Error(`${from} must export "scenarios".`)
    known = exports.scenarios
  }
  if (list === undefined) return from === undefined ? DEFAULT_SCENARIOS : known
  if (list === 'all') return known
  return Object.fromEntries(
    list.split(',').map(name => [name, known[name] ?? unknownName('scenario', name, Object.keys(known))])
  )
}

export default {
  usage: `npm run bench -- [flags]

Measures how long a viewer waits. A trial takes about 50 s; run nothing else meanwhile.

  --clients A,B     ${CLIENTS.join(', ')}
  --scenarios A,B   by default ${Object.keys(DEFAULT_SCENARIOS).join(', ')}
                    also ${Object.keys(EXTRA_SCENARIOS).join(', ')}, or "all"
  --seeds 1,2       one trial for each
  --from FILE       takes "scenarios" from another module
  --json FILE  --markdown FILE  --svg FILE`,

  packages: ['python3-libtorrent'],

  async prepare(args) {
    const { values } = parseArgs({ args, options: FLAGS })
    await chooseScenarios(values.scenarios, values.from)
    await installRivals(chooseClients(values.clients))
  },

  async run(args) {
    const { values } = parseArgs({ args, options: FLAGS })
    const results: Results = {}
    for (const [name, makeScenario] of Object.entries(await chooseScenarios(values.scenarios, values.from))) {
      const seeds = values.seeds.split(',').map(seed => `${name}/${seed}`)
      const byClient: Record<string, Figures> = (results[name] = {})
      for (const client of chooseClients(values.clients)) {
        const figures = await measure(client, makeScenario, seeds).catch((error: unknown) => {
          if (client === 'playhead') process.exitCode = 1
          return { error: messageOf(error).trim() }
        })
        byClient[client] = figures
        console.log(progressLine(name, client, figures))
        // After every line, so that an interrupted run keeps what it has measured.
        if (values.json) fs.writeFileSync(values.json, `${JSON.stringify(results, null, 2)}\n`)
      }
    }
    console.log(`\n${ratiosTable(results)}`.trimEnd())
    writeReports(results, values)
  }
} satisfies Benchmark
