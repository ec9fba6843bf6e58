import { parseArgs } from 'node:util'
import { MiB } from '../../src/common/units.js'
import { withCleanup } from '../../test/support/cleanup.js'
import { tempDir } from '../../test/support/temp.js'
import { keystreamTorrent } from '../../test/support/torrents.js'
import type { Benchmark } from '../benchmark.js'
import { mountExfat } from '../disks/exfat.js'
import { measureWaits, type Waits } from '../disks/trial.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'

const FLAGS = {
  size: { type: 'string', default: '4096' },
  rate: { type: 'string', default: '20' },
  runs: { type: 'string', default: '3' }
} as const

function readFlags(args: string[]): Record<keyof typeof FLAGS, number> {
  const { values } = parseArgs({ args, options: FLAGS })
  function positive(text: string): number {
    if (!/^[1-9]\d*$/.test(text)) throw new Error(`"${text}" is not a whole number above zero.`)
    return Number(text)
  }
  return { size: positive(values.size), rate: positive(values.rate), runs: positive(values.runs) }
}

export default {
  usage: `npm run bench -- disks [flags]

Times the start of a film and a seek in it on exFAT, which has no sparse files, beside the temporary folder's own
disk. It takes about a minute, and needs root for a loop device.

  --size MIB   of the film (${FLAGS.size.default})
  --rate MIB   a second from the swarm (${FLAGS.rate.default})
  --runs N     on each disk (${FLAGS.runs.default})`,

  packages: ['exfat-fuse', 'exfatprogs'],

  prepare(args) {
    readFlags(args)
  },

  async run(args) {
    const { size, rate, runs } = readFlags(args)
    const film = await keystreamTorrent(size * MiB, MiB)
    const disks = { sparse: () => Promise.resolve(tempDir()), exFAT: () => mountExfat(2 * film.length) }
    const trials = new Map(Object.keys(disks).map((name): [string, Waits[]] => [name, []]))
    // In turns, so that a change in the machine's load falls on both.
    for (let run = 0; run < runs; run++) {
      for (const [name, makeFolder] of Object.entries(disks))
        trials.get(name)?.push(await withCleanup(async () => measureWaits(film, await makeFolder(), rate * MiB)))
    }
    const average = (disk: string, wait: keyof Waits): number => mean((trials.get(disk) ?? []).map(each => each[wait]))
    const cells = (disk: string, wait: keyof Waits): string[] =>
      [average(disk, wait), average(disk, wait) / average('sparse', wait)].map(figure => figure.toFixed(2))
    const rows = [...trials.keys()].map(disk => [disk, ...cells(disk, 'start'), ...cells(disk, 'seek')])
    console.log(table(['disk', 'start s', 'of sparse', 'seek s', 'of sparse'], rows))
  }
} satisfies Benchmark
