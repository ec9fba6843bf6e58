import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { CLI_PATH, LOOPBACK_FLAGS } from '../../test/support/cli.js'
import { Program } from '../../test/support/program.js'
import { homeEnv } from '../../test/support/temp.js'

const QUIET = { forMs: 300, underMs: 15 }
const TIMEOUT_MS = 600_000

const Cost = z.object({
  /** Of all threads. */
  cpuMs: z.number(),
  /** The main thread's processor time in the longest turn of the event loop. */
  turnMs: z.number()
})
export type Cost = z.infer<typeof Cost>

export interface ProbeOptions {
  heapMiB: number
  /** A folder for a .cpuprofile of each step. */
  profiles: string | undefined
}

/** playhead with probe.js in it, and a bounded heap. The first measurement begins with the process. */
export class Probed extends Program {
  readonly #profile: string | undefined
  #reports = 0

  constructor(args: readonly string[], home: string, { heapMiB, profiles }: ProbeOptions) {
    const profile = profiles && path.join(profiles, 'latest')
    const node = [`--max-old-space-size=${heapMiB}`, '--import', path.join(import.meta.dirname, 'probe.js')]
    const flags = ['info', 'create'].includes(args[0] ?? '') ? [] : LOOPBACK_FLAGS
    const env = { ...homeEnv(home), SCALE_PROFILE: profile }
    super(process.execPath, [...node, process.env.PLAYHEAD ?? CLI_PATH, ...args, ...flags], { cwd: home, env })
    this.#profile = profile
  }

  async begin(): Promise<void> {
    this.child.kill('SIGUSR2')
    await this.#nextReport()
  }

  /** Ends the measurement, unless the program has done so by ending. */
  async end(name: string): Promise<Cost> {
    if (!this.hasExited) this.child.kill('SIGUSR2')
    const cost = Cost.parse(JSON.parse(await this.#nextReport()))
    if (this.#profile)
      fs.renameSync(this.#profile, path.join(this.#profile, '..', `${name.replace(/\W+/g, '-')}.cpuprofile`))
    return cost
  }

  async #nextReport(): Promise<string> {
    const [, report = ''] = await this.waitFor(new RegExp(`probe ${++this.#reports} (.*)\n`), 'stderr', TIMEOUT_MS)
    return report
  }
}

/** Of all its threads, to the nanosecond. The probe is not needed, and so adds nothing to an idle program's figure. */
export function cpuMsOf({ child }: Program): number {
  const tasks = `/proc/${String(child.pid)}/task`
  const times = fs.readdirSync(tasks).map(task => parseInt(fs.readFileSync(`${tasks}/${task}/schedstat`, 'latin1')))
  return times.reduce((sum, time) => sum + time, 0) / 1e6
}

/** Waits for the work that goes on after an answer. */
export async function untilQuiet(program: Program): Promise<void> {
  let before = -Infinity
  while (cpuMsOf(program) - before > QUIET.underMs) {
    before = cpuMsOf(program)
    await sleep(QUIET.forMs)
  }
}
