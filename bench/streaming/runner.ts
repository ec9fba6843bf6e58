// Runs each field trial as a process in a network namespace of its own, side by side where that disturbs neither,
// and then the scripted ones alone.
import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import pLimit from 'p-limit'
import { messageOf } from '../../src/common/errors.js'
import { prepareField } from '../field/field.js'
import { inNewNamespace } from '../namespace.js'
import { TrialSchema, type Trial } from './results.js'
import type { Scenario } from './scenarios.js'
import { draw, filmOf, runTrial, type TrialSpec } from './trial.js'

interface RunOptions {
  /** How many field trials run at once. */
  jobs: number
  /** The module that the scenarios came from, if not the usual ones. */
  from: string | undefined
  onTrial: (trial: Trial) => void
}

/** Whether a field trial leaves enough of the processor for another. */
function isLight({ audience, real, peers }: Scenario): boolean {
  return !audience && !real && !peers.some(peer => peer.program)
}

async function runApart(
  { scenario, client, seed }: TrialSpec,
  from: string | undefined,
  signal: AbortSignal
): Promise<Trial> {
  const flags = [
    `--scenarios=${scenario}`,
    `--clients=${client}`,
    `--seeds=${seed}`,
    ...(from ? [`--from=${from}`] : [])
  ]
  const command = inNewNamespace([...process.argv.slice(0, 2), 'trial', ...flags])
  const running = promisify(execFile)(...command, { signal, maxBuffer: Infinity })
  if (process.env.BENCH_VERBOSE) running.child.stderr?.pipe(process.stderr)
  return TrialSchema.parse(JSON.parse((await running).stdout))
}

export async function runTrials(specs: readonly TrialSpec[], { jobs, from, onTrial }: RunOptions): Promise<void> {
  const interruption = new AbortController()
  const { signal } = interruption
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interruption.abort())

  /** A trial that was interrupted, or whose swarm did not start, is not the client's failure, and is not recorded. */
  async function record(spec: TrialSpec, run: () => Promise<Trial>): Promise<void> {
    let trial: Trial
    try {
      signal.throwIfAborted()
      trial = await run()
      signal.throwIfAborted()
    } catch (error) {
      if (!signal.aborted)
        console.error(`${spec.scenario} ${spec.client} seed ${spec.seed} could not run: ${messageOf(error)}`)
      process.exitCode = 1
      return
    }
    onTrial(trial)
  }

  const field = specs.filter(spec => draw(spec).scenario.line)
  for (const spec of field) await prepareField(await filmOf(draw(spec).scenario))
  const light = field.filter(spec => isLight(draw(spec).scenario))
  const runField = (spec: TrialSpec): Promise<void> => record(spec, () => runApart(spec, from, signal))
  await pLimit(jobs).map(light, runField)
  for (const spec of field) if (!light.includes(spec)) await runField(spec)
  for (const spec of specs) if (!field.includes(spec)) await record(spec, () => runTrial(spec))
}
