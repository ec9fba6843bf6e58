// Times a seek after a second of pointing at its place, against the same seek without, on the same swarm.
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { withCleanup } from '../../test/support/cleanup.js'
import { seededRandom, shuffle, type Random } from '../../test/support/random.js'
import type { TestTorrent } from '../../test/support/torrents.js'
import type { Benchmark } from '../benchmark.js'
import { launch } from '../clients.js'
import { pointingFilm } from '../pointing/film.js'
import { mpvViewer, pageViewer } from '../pointing/viewers.js'
import { mean } from '../statistics.js'
import { clock } from '../streaming/player.js'
import { table } from '../streaming/report.js'
import { crowd, mbit } from '../streaming/scenarios.js'
import { benchSwarm } from '../streaming/trial.js'

const FLAGS = {
  seeds: { type: 'string', default: '1' },
  dwell: { type: 'string', default: '2' },
  only: { type: 'string', default: 'page,mpv,stalls' }
} as const
const VIEWERS = { page: pageViewer, mpv: mpvViewer }

/** Shares of the film. None is near enough to another to have been read ahead. */
const SEEKS = [0.22, 0.42, 0.62, 0.82]
const POINTING_MS = 1000
/** Megabits a second, for a film of 4. */
const SWARM = { fast: 40, tight: 8 }
const RESTLESS_SECONDS = 30

async function serve(film: TestTorrent, next: Random, rate: number): Promise<string> {
  const swarm = await benchSwarm(film, shuffle(next, crowd(next, 12, mbit(rate), 40)))
  return launch('playhead', swarm.magnet).url()
}

/** The seconds that each seek takes. The swarm and the places depend on the seed alone. */
async function timeSeeks(
  film: TestTorrent,
  name: keyof typeof VIEWERS,
  seed: string,
  dwell: number,
  points: boolean
): Promise<number[]> {
  const next = seededRandom(`pointing/${seed}`)
  const places = shuffle(next, SEEKS).map(share => share + 0.02 * next())
  const viewer = await VIEWERS[name](await serve(film, next, SWARM.fast), film.infoHash)
  const waits: number[] = []
  for (const place of places) {
    await sleep(1000 * dwell)
    if (points) await viewer.point(place)
    await sleep(POINTING_MS)
    const askedAt = clock()
    await viewer.seek(place)
    waits.push(clock() - askedAt)
  }
  console.log(
    `${name}, seed ${seed}, ${points ? 'pointing' : 'control'}: ${waits.map(wait => wait.toFixed(2)).join(' ')}`
  )
  return waits
}

/** The seconds of play that are lost on a tight swarm, while the pointer moves to a new place every second. */
async function timeStalls(film: TestTorrent, seed: string, points: boolean): Promise<number> {
  const next = seededRandom(`pointing/${seed}`)
  const viewer = await mpvViewer(await serve(film, next, SWARM.tight), film.infoHash)
  const lag = async (): Promise<number> => clock() - (await viewer.mpv.position())
  const before = await lag()
  for (let second = 0; second < RESTLESS_SECONDS; second++) {
    if (points) await viewer.point(0.2 + 0.7 * next())
    await sleep(POINTING_MS)
  }
  return Math.max(0, (await lag()) - before)
}

export default {
  usage: `npm run bench -- pointing [--seeds 1,2] [--dwell SECONDS] [--only page,mpv,stalls]

Measures a seek after a second of pointing at its place, and one without: on the web page in Chromium, and in mpv.
--dwell is how long the film plays before the pointing starts. Then it measures whether pointing stalls a film on a tight swarm.
It takes about 150 s for each seed, and a minute more to make the film the first time.`,

  packages: ['ffmpeg', 'mpv', 'chromium'],

  prepare(args) {
    parseArgs({ args, options: FLAGS })
  },

  async run(args) {
    const { values } = parseArgs({ args, options: FLAGS })
    const only = values.only.split(',')
    const film = await pointingFilm()
    const rows: string[][] = []

    async function compare(figure: string, trial: (seed: string, points: boolean) => Promise<number>): Promise<void> {
      const [pointed, control]: [number[], number[]] = [[], []]
      for (const seed of values.seeds.split(',')) {
        pointed.push(await withCleanup(() => trial(seed, true)))
        control.push(await withCleanup(() => trial(seed, false)))
      }
      const ratio = mean(control) < 0.01 ? '' : (mean(pointed) / mean(control)).toFixed(2)
      rows.push([figure, mean(pointed).toFixed(2), mean(control).toFixed(2), ratio])
    }

    for (const name of ['page', 'mpv'] as const) {
      if (!only.includes(name)) continue
      await compare(`seek, ${name}`, async (seed, points) =>
        mean(await timeSeeks(film, name, seed, Number(values.dwell), points))
      )
    }
    if (only.includes('stalls')) await compare('stalled, mpv', (seed, points) => timeStalls(film, seed, points))
    console.log(`\n${table(['wait', 'pointing (s)', 'without (s)', 'ratio'], rows, 1)}`)
  }
} satisfies Benchmark
