// Times a real player on real containers, through playhead and through webtorrent's own server.
import fs from 'node:fs'
import { parseArgs } from 'node:util'
import { withCleanup } from '../../test/support/cleanup.js'
import type { TestTorrent } from '../../test/support/torrents.js'
import type { Benchmark } from '../benchmark.js'
import { installRivals, type ClientName } from '../clients.js'
import { benchFilm, CONTAINERS } from '../players/films.js'
import { runTrial, type Waits } from '../players/trial.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'

const FLAGS = { seeds: { type: 'string', default: '1,2' }, json: { type: 'string' } } as const
const FIGURES = { firstFrame: 'first frame', seek: 'seek', worstSeek: 'worst seek' } as const

type Figures = Record<keyof typeof FIGURES, number>

async function measure(client: ClientName, film: TestTorrent, seeds: string[]): Promise<Figures> {
  const trials: Waits[] = []
  for (const seed of seeds) {
    const waits = await withCleanup(() => runTrial(client, film, `players/${seed}`))
    const seeks = waits.seeks.map(seconds => seconds.toFixed(2)).join(' ')
    console.log(`${film.name} ${client} seed ${seed}: first frame ${waits.firstFrame.toFixed(2)}, seeks ${seeks}`)
    trials.push(waits)
  }
  const seeks = trials.flatMap(trial => trial.seeks)
  return { firstFrame: mean(trials.map(trial => trial.firstFrame)), seek: mean(seeks), worstSeek: Math.max(...seeks) }
}

export default {
  usage: `npm run bench -- players [--seeds 1,2] [--json FILE]

Measures mpv's wait for the first frame and after a seek, on an MKV and an index-last MP4, for playhead and webtorrent.
It takes about 90 s for each seed, and a minute more to make the films the first time.`,

  packages: ['ffmpeg', 'mpv'],

  async prepare(args) {
    parseArgs({ args, options: FLAGS })
    await installRivals(['webtorrent'])
  },

  async run(args) {
    const { values } = parseArgs({ args, options: FLAGS })
    const seeds = values.seeds.split(',')
    const results = []
    for (const container of CONTAINERS) {
      const { torrent, indexPieces } = await benchFilm(container)
      const playhead = await measure('playhead', torrent, seeds)
      const webtorrent = await measure('webtorrent', torrent, seeds)
      results.push({ container, indexPieces, playhead, webtorrent })
    }
    if (values.json) fs.writeFileSync(values.json, `${JSON.stringify(results, null, 2)}\n`)

    const rows = results.flatMap(({ container, indexPieces, playhead, webtorrent }) =>
      (['firstFrame', 'seek', 'worstSeek'] as const).map(figure => [
        `${container}, index of ${indexPieces} pieces`,
        FIGURES[figure],
        ...[playhead[figure], webtorrent[figure], playhead[figure] / webtorrent[figure]].map(value => value.toFixed(2))
      ])
    )
    console.log(`\n${table(['film', 'wait', 'playhead (s)', 'webtorrent (s)', 'ratio'], rows, 2)}`)
  }
} satisfies Benchmark
