import { parseArgs } from 'node:util'
import { MiB } from '../../src/common/units.js'
import { withCleanup } from '../../test/support/cleanup.js'
import { keystreamTorrent } from '../../test/support/torrents.js'
import type { Benchmark } from '../benchmark.js'
import { measureRestart } from '../seeding/restart.js'
import { measureUpload, type Seeder, SEEDERS, type UploadFigures } from '../seeding/upload.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'

const FLAGS = {
  size: { type: 'string', default: '1024' },
  runs: { type: 'string', default: '3' },
  torrents: { type: 'string', default: '100,1000' },
  idle: { type: 'string', default: '15' }
} as const

function readFlags(args: string[]): { size: number; runs: number; counts: number[]; idle: number } {
  const { values } = parseArgs({ args, options: FLAGS })
  function whole(text: string): number {
    if (!/^\d+$/.test(text)) throw new Error(`"${text}" is not a whole number.`)
    return Number(text)
  }
  const counts = values.torrents.split(',').map(whole)
  return {
    size: whole(values.size),
    runs: whole(values.runs),
    counts: counts.filter(Boolean),
    idle: whole(values.idle)
  }
}

async function uploadTable(size: number, runs: number): Promise<string> {
  const torrent = await keystreamTorrent(size * MiB, MiB)
  const trials: Record<Seeder, UploadFigures[]> = { playhead: [], libtorrent: [] }
  // In turns, so that a change in the machine's load falls on both.
  for (let run = 0; run < runs; run++) {
    for (const seeder of SEEDERS) trials[seeder].push(await withCleanup(() => measureUpload(seeder, torrent)))
  }
  const average = (seeder: Seeder, figure: keyof UploadFigures): number =>
    mean(trials[seeder].map(trial => trial[figure]))
  const rows = SEEDERS.map(seeder => [
    seeder,
    average(seeder, 'mibPerSecond').toFixed(0),
    (average(seeder, 'mibPerSecond') / average('libtorrent', 'mibPerSecond')).toFixed(2),
    average(seeder, 'cpu').toFixed(1),
    average(seeder, 'peakMiB').toFixed(0)
  ])
  return table(['seeder', 'MiB/s', 'of libtorrent', 'CPU s', 'peak MiB'], rows)
}

async function restartTable(counts: number[], idle: number): Promise<string> {
  const rows: string[][] = []
  for (const count of counts) {
    const { readySeconds, announcedSeconds, idlePercent, peakMiB, openFiles, stopSeconds } = await withCleanup(() =>
      measureRestart(count, idle)
    )
    const figures = [
      readySeconds.toFixed(2),
      announcedSeconds.toFixed(1),
      idlePercent.toFixed(2),
      peakMiB.toFixed(0),
      openFiles,
      stopSeconds.toFixed(2)
    ]
    rows.push([count, ...figures].map(String))
  }
  return table(['torrents', 'ready s', 'announced s', 'idle CPU %', 'peak MiB', 'open files', 'stop s'], rows, 0)
}

export default {
  usage: `npm run bench -- seeding [flags]

Measures upload speed to a libtorrent leecher, beside libtorrent's own, and then what it costs
"playhead serve" to bring back many small torrents and hold them. It takes about two minutes.

  --size MIB        of the torrent to upload (${FLAGS.size.default})
  --runs N          uploads by each seeder (${FLAGS.runs.default}); 0 leaves this part out
  --torrents A,B    how many to bring back (${FLAGS.torrents.default}); 0 leaves this part out
  --idle SECONDS    how long to watch the idle daemon (${FLAGS.idle.default})`,

  packages: ['python3-libtorrent'],

  prepare(args) {
    readFlags(args)
  },

  async run(args) {
    const { size, runs, counts, idle } = readFlags(args)
    if (runs > 0) console.log(`${await uploadTable(size, runs)}\n`)
    if (counts.length > 0) console.log(await restartTable(counts, idle))
  }
} satisfies Benchmark
