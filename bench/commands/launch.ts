import fs from 'node:fs'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { MiB } from '../../src/common/units.js'
import { withCleanup } from '../../test/support/cleanup.js'
import { CLI_PATH, LOOPBACK_FLAGS } from '../../test/support/cli.js'
import { Program } from '../../test/support/program.js'
import { seededBytes } from '../../test/support/random.js'
import { startSwarm } from '../../test/support/swarm.js'
import { homeEnv } from '../../test/support/temp.js'
import { makeTorrent, type TestTorrent } from '../../test/support/torrents.js'
import type { Benchmark } from '../benchmark.js'
import { median } from '../statistics.js'
import { table } from '../streaming/report.js'

const EXECUTABLE = process.env.PLAYHEAD ?? path.resolve(import.meta.dirname, '../../release/playhead')
const LAUNCHERS = { 'node dist/cli.js': [process.execPath, CLI_PATH], 'the executable': [EXECUTABLE] } as const
const ROUND_TRIPS_MS = [0, 50]

function readRuns(args: string[]): number {
  const runs = Number(parseArgs({ args, options: { runs: { type: 'string', default: '11' } } }).values.runs)
  if (Number.isInteger(runs) && runs > 0) return runs
  throw new Error('--runs takes a whole number above zero.')
}

/** Milliseconds until the URL and until the first byte, and the MiB in memory by then. */
async function measure(
  [program, ...args]: readonly [string, ...string[]],
  film: TestTorrent,
  ms: number
): Promise<number[]> {
  const { magnet } = await startSwarm(film, [{ rtt: ms / 1000 }])
  // Extra certificates would slow Node's own start.
  const env = { ...homeEnv(), NODE_EXTRA_CA_CERTS: undefined }
  const launchedAt = performance.now()
  const playhead = new Program(program, [...args, magnet, '--port', '0', ...LOOPBACK_FLAGS], { env })
  const url = await playhead.url()
  const untilUrl = performance.now() - launchedAt
  const byte = await (await fetch(url, { headers: { range: 'bytes=0-0' } })).arrayBuffer()
  const untilByte = performance.now() - launchedAt
  if (!film.read(0, 1).equals(Buffer.from(byte))) throw new Error('The first byte was wrong.')
  const [, peakKiB] = /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${String(playhead.child.pid)}/status`, 'utf8')) ?? []
  return [untilUrl, untilByte, Number(peakKiB) / 1024]
}

export default {
  usage: `npm run bench -- launch [--runs N]

Times the first byte of a magnet link from one fast peer, for dist/cli.js and for what "npm run package" has made.
It gives the medians of N runs (11), and takes about half a minute.`,

  prepare(args) {
    readRuns(args)
    if (!fs.existsSync(EXECUTABLE)) throw new Error(`${EXECUTABLE} does not exist. Run "npm run package" first.`)
  },

  async run(args) {
    const film = makeTorrent(seededBytes(4 * MiB))
    const cases = ROUND_TRIPS_MS.flatMap(ms =>
      Object.entries(LAUNCHERS).map(([name, command]) => ({ ms, name, command, runs: new Array<number[]>() }))
    )
    // In turns, so that a change in the machine's load falls on all.
    for (let left = readRuns(args); left > 0; left--) {
      for (const { ms, command, runs } of cases) runs.push(await withCleanup(() => measure(command, film, ms)))
    }
    const rows = cases.map(({ ms, name, runs }) => [
      name,
      String(ms),
      ...[0, 1, 2].map(column => median(runs.map(figures => figures[column] ?? NaN)).toFixed(0))
    ])
    console.log(table(['launched as', 'round trip ms', 'URL ms', 'first byte ms', 'peak MiB'], rows))
  }
} satisfies Benchmark
