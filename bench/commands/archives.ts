import { parseArgs } from 'node:util'
import { KiB, MiB } from '../../src/common/units.js'
import { makeRar } from '../../test/support/archives.js'
import { withCleanup } from '../../test/support/cleanup.js'
import { CLI_PATH, LOOPBACK_FLAGS } from '../../test/support/cli.js'
import { Program } from '../../test/support/program.js'
import { seededBytes, seededRandom, shuffle } from '../../test/support/random.js'
import { startSwarm } from '../../test/support/swarm.js'
import { homeEnv, tempDir } from '../../test/support/temp.js'
import { makeTorrent, type TestTorrent } from '../../test/support/torrents.js'
import type { Benchmark } from '../benchmark.js'
import { mean } from '../statistics.js'
import { table } from '../streaming/report.js'

const FLAGS = {
  rate: { type: 'string', default: '4' },
  piece: { type: 'string', default: '1024' },
  runs: { type: 'string', default: '5' }
} as const

const VOLUMES = 50
const VOLUME_BYTES = 8_000_000
const PEERS = 4
const INDEX_BYTES = MiB / 4
/** About three seconds of a film of 8 Mbit/s. */
const BUFFER_BYTES = 3 * MiB
const SEEKS = 2

function readFlags(args: string[]): Record<keyof typeof FLAGS, number> {
  const { values } = parseArgs({ args, options: FLAGS })
  const flags = { rate: Number(values.rate), piece: Number(values.piece), runs: Number(values.runs) }
  if (Object.values(flags).every(value => Number.isInteger(value) && value > 0)) return flags
  throw new Error('--rate, --piece and --runs take a whole number above zero.')
}

/** Seconds from the launch until a player has the index and a buffer, and then for a buffer after each seek. */
async function measure(content: TestTorrent, film: Buffer, rate: number, run: number): Promise<[number, number]> {
  const peers = Array.from({ length: PEERS }, () => ({ rate: rate / PEERS, rtt: 0.05 }))
  const { magnet } = await startSwarm(content, peers)
  const args = [process.env.PLAYHEAD ?? CLI_PATH, magnet, '--dir', tempDir(), '--port', '0', ...LOOPBACK_FLAGS]
  const launchedAt = performance.now()
  const url = await new Program(process.execPath, args, { env: homeEnv() }).url()

  /** Like a player, it asks for all that follows, and hangs up when it has enough. */
  async function read(start: number, length: number): Promise<void> {
    const response = await fetch(url, { headers: { range: `bytes=${start}-` } })
    const chunks: AsyncIterable<Uint8Array> | null = response.body
    let position = start
    for await (const chunk of chunks ?? []) {
      if (!film.subarray(position, (position += chunk.length)).equals(chunk)) break
      if (position >= start + length) return
    }
    throw new Error(`Wrong bytes came from offset ${start}.`)
  }

  await read(0, 1)
  await read(film.length - INDEX_BYTES, INDEX_BYTES)
  await read(0, BUFFER_BYTES)
  const startedAt = performance.now()
  const random = seededRandom(run)
  for (let seek = 0; seek < SEEKS; seek++) await read(Math.floor((0.1 + 0.8 * random()) * film.length), BUFFER_BYTES)
  return [(startedAt - launchedAt) / 1000, (performance.now() - startedAt) / SEEKS / 1000]
}

export default {
  usage: `npm run bench -- archives [flags]

Times the start of a film in ${VOLUMES} RAR volumes, listed in a random order, and seeks made straight after it, beside the
same film as a plain file. It takes about a minute and 2 GiB of memory.

  --rate MIB   a second from the swarm (${FLAGS.rate.default})
  --piece KIB  the pieces' length (${FLAGS.piece.default})
  --runs N     of each (${FLAGS.runs.default})`,

  prepare(args) {
    readFlags(args)
  },

  async run(args) {
    const { rate, piece, runs } = readFlags(args)
    const film = seededBytes((VOLUMES - 0.5) * VOLUME_BYTES)
    const volumes = Object.entries(makeRar({ 'film.mkv': film }, { volumeSize: VOLUME_BYTES }))
    const options = { pieceLength: piece * KiB }
    const plain = makeTorrent(film, options)
    const layouts = [
      { name: 'plain', contentOf: () => plain },
      {
        name: `${volumes.length} volumes`,
        // Another order puts the headers at other places in their pieces.
        contentOf: (run: number) => makeTorrent(Object.fromEntries(shuffle(seededRandom(run), volumes)), options)
      }
    ].map(layout => ({ ...layout, waits: new Array<[number, number]>() }))
    // In turns, so that a change in the machine's load falls on both.
    for (let run = 0; run < runs; run++) {
      for (const { contentOf, waits } of layouts) {
        waits.push(await withCleanup(() => measure(contentOf(run), film, rate * MiB, run)))
      }
    }

    const averages = layouts.map(({ waits }) => [
      mean(waits.map(([start]) => start)),
      mean(waits.map(([, seek]) => seek))
    ])
    const rows = layouts.map(({ name }, row) => [
      name,
      ...(averages[row] ?? [])
        .flatMap((seconds, column) => [seconds, seconds / (averages[0]?.[column] ?? NaN)])
        .map(figure => figure.toFixed(2))
    ])
    console.log(table(['film', 'start s', 'of plain', 'seek s', 'of plain'], rows))
  }
} satisfies Benchmark
