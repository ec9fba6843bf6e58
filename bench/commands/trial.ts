import { parseArgs } from 'node:util'
import type { Benchmark } from '../benchmark.js'
import { installRivals } from '../clients.js'
import { FIELD_PACKAGES } from '../field/field.js'
import { PLAN_FLAGS, planTrials } from '../streaming/plan.js'
import { progressLine, viewersTable } from '../streaming/report.js'
import { runTrial, type TrialSpec } from '../streaming/trial.js'

async function readFlags(args: string[]): Promise<TrialSpec> {
  const [spec, ...others] = await planTrials(parseArgs({ args, options: PLAN_FLAGS }).values)
  if (!spec || others.length > 0) throw new Error('Name one client, one scenario and one seed.')
  return spec
}

export default {
  usage: `npm run bench -- trial --clients NAME --scenarios NAME [--seeds N] [--from FILE]

Runs one streaming trial and prints it as JSON. Its figures, and each viewer's of an audience, go to standard error.
The streaming benchmark runs each field trial this way.`,

  packages: FIELD_PACKAGES,

  async prepare(args) {
    await installRivals([(await readFlags(args)).client])
  },

  async run(args) {
    const trial = await runTrial(await readFlags(args))
    console.log(JSON.stringify(trial))
    if ('viewers' in trial && trial.viewers) console.error(viewersTable(trial.viewers))
    console.error(progressLine(trial))
  }
} satisfies Benchmark
