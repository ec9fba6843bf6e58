// Runs each client through each scenario, and prints the figures side by side.
import { parseArgs } from 'node:util'
import type { Benchmark } from '../benchmark.js'
import { CLIENTS, installRivals } from '../clients.js'
import { FIELD_PACKAGES } from '../field/field.js'
import { DEFAULT_GROUPS, GROUPS, PLAN_FLAGS, planTrials } from '../streaming/plan.js'
import { REPORT_FLAGS, markdown, progressLine, writeReports } from '../streaming/report.js'
import { saveTrials, type Trial } from '../streaming/results.js'
import { runTrials } from '../streaming/runner.js'

const FLAGS = {
  ...PLAN_FLAGS,
  jobs: { type: 'string', default: '2' },
  json: { type: 'string' },
  ...REPORT_FLAGS
} as const

const groupLines = Object.entries(GROUPS).map(
  ([group, scenarios]) => `      ${group.padEnd(14)}${Object.keys(scenarios).join(', ')}`
)

export default {
  usage: `npm run bench -- [flags]

Measures how long a viewer waits. A trial takes about a minute; run nothing else meanwhile.

  --clients A,B     ${CLIENTS.join(', ')}
  --scenarios A,B   scenarios, groups of them, or "all"; by default ${DEFAULT_GROUPS}
${groupLines.join('\n')}
  --seeds 1,2       one trial for each
  --jobs N          field trials among libtorrent peers that run at once (${FLAGS.jobs.default}); all others run alone
  --from FILE       takes "scenarios" from another module
  --json FILE       every trial, saved as it ends; "report" merges such files
  --markdown FILE  --svg FILE`,

  packages: ['microsocks', ...FIELD_PACKAGES],

  async prepare(args) {
    const { values } = parseArgs({ args, options: FLAGS })
    if (!/^[1-9]\d*$/.test(values.jobs)) throw new Error('--jobs takes a whole number above 0.')
    await installRivals((await planTrials(values)).map(spec => spec.client))
  },

  async run(args) {
    const { values } = parseArgs({ args, options: FLAGS })
    const trials: Trial[] = []
    function onTrial(trial: Trial): void {
      trials.push(trial)
      console.log(progressLine(trial))
      if (values.json) saveTrials(values.json, trials)
      if (trial.client === 'playhead' && 'error' in trial) process.exitCode = 1
    }
    await runTrials(await planTrials(values), { jobs: Number(values.jobs), from: values.from, onTrial })
    process.stdout.write(`\n${markdown(trials)}`)
    writeReports(trials, values)
  }
} satisfies Benchmark
