// A daemon on a limited line plays one film, alone or beside other torrents that could each fill that line.
import { setTimeout as sleep } from 'node:timers/promises'
import { onCleanup } from '../../test/support/cleanup.js'
import { CLI_PATH, LOOPBACK_FLAGS } from '../../test/support/cli.js'
import { Program } from '../../test/support/program.js'
import { seededRandom } from '../../test/support/random.js'
import { startSwarm } from '../../test/support/swarm.js'
import { LinkClock } from '../../test/support/swarm/link.js'
import { homeEnv, tempDir } from '../../test/support/temp.js'
import { keystreamTorrent, type TestTorrent } from '../../test/support/torrents.js'
import { peerSpecs, startSessions } from '../field/field.js'
import { Namespace, World } from '../field/world.js'
import { mean, sum } from '../statistics.js'
import { clock, watch } from '../streaming/player.js'
import { crowd, hd, mbit, MiB, seekOffsets, type Scenario, type ScenarioPeer } from '../streaming/scenarios.js'

export const LINE_RATE = mbit(40)
const PEERS_EACH = 6
const OTHER_LENGTH = 128 * MiB
const PEER_PORT = 6881
/** Seconds before the others' rate is measured, and for which it is. */
const SETTLING = 2.5
const MEASURED = 2
const SAMPLE_MS = 400

interface Swarm {
  torrent: TestTorrent
  peers: ScenarioPeer[]
}

/** Bytes downloaded so far. */
interface Sample {
  at: number
  film: number
  others: number
}

/** Starts the swarms, and gives the addresses of each one's peers and the daemon's flags. */
type StartLine = (swarms: readonly Swarm[], seed: string) => Promise<{ addresses: string[][]; flags: string[] }>

async function startScripted(swarms: readonly Swarm[], downlink: number): Promise<string[][]> {
  const shared = new LinkClock(downlink, 2)
  const started = await Promise.all(swarms.map(({ torrent, peers }) => startSwarm(torrent, peers, { clock: shared })))
  return started.map(({ addresses }) => addresses)
}

export const LINES = {
  scripted: async swarms => ({ addresses: await startScripted(swarms, LINE_RATE), flags: [] }),

  limit: async swarms => ({
    addresses: await startScripted(swarms, Infinity),
    flags: ['--download-limit', String(LINE_RATE)]
  }),

  modem: async (swarms, seed) => {
    const world = await World.create(seed)
    await world.addHome(Namespace.own, { down: LINE_RATE, up: mbit(8), buffer: 0.5, loss: 0.001 })
    const specs = peerSpecs(swarms.flatMap(({ peers }) => peers))
    const starting = swarms.map(async ({ torrent }, index) => {
      const own = specs.slice(index * PEERS_EACH, (index + 1) * PEERS_EACH)
      await startSessions(world, torrent, own)
      return own.map(({ address }) => `${address}:${PEER_PORT}`)
    })
    return { addresses: await Promise.all(starting), flags: [] }
  }
} satisfies Record<string, StartLine>

export interface LineTrial {
  line: keyof typeof LINES
  others: number
  seeks: number
  /** What the film's own peers add up to, in bytes a second. */
  filmSwarm: number
  seed: string
}

export interface LineResult {
  /** Seconds. */
  start: number
  seeks: number[]
  stalled: number
  /** The other torrents together, in bytes a second. */
  others: { before: number; atSeeks: number; after: number }
  /** The film goes on downloading after the viewing, as one torrent among them. */
  filmAfter: number
}

export async function runLineTrial({ line, others, seeks, filmSwarm, seed }: LineTrial): Promise<LineResult> {
  const next = seededRandom(`line/${seed}`)
  const peers = crowd(next, PEERS_EACH, filmSwarm, 8)
  // Each stop is long enough for the film to be safe again, so that every seek finds the others on the line.
  // A download limit goes first to all that has a deadline, which is the film's next 30 s.
  const scenario: Scenario = { ...hd, seeks, dwell: line === 'limit' ? 15 : 11, playerBuffer: 5, peers }
  const offsets = seekOffsets(next, scenario)
  const film = await keystreamTorrent(scenario.length, scenario.pieceLength)
  const swarms = [{ torrent: film, peers }]
  for (let other = 0; other < others; other++) {
    const torrent = await keystreamTorrent(OTHER_LENGTH, MiB, 100 + other)
    swarms.push({ torrent, peers: crowd(next, PEERS_EACH, 2 * LINE_RATE, 8) })
  }
  const { addresses, flags } = await LINES[line](swarms, seed)
  const args = ['serve', '--dir', tempDir(), '--port', '0', ...LOOPBACK_FLAGS, ...flags]
  const root = await new Program(process.execPath, [process.env.PLAYHEAD ?? CLI_PATH, ...args], {
    env: homeEnv()
  }).url()

  async function add(index: number): Promise<void> {
    const response = await fetch(new URL('api/torrents', root), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ source: swarms[index]?.torrent.magnet(), peers: addresses[index] })
    })
    if (!response.ok) throw new Error(await response.text())
  }

  async function sample(): Promise<Sample> {
    const reading = swarms.map(async ({ torrent }) => {
      const stats = await fetch(new URL(`api/torrents/${torrent.infoHash}/stats`, root))
      return Number(/"downloaded":(\d+)/.exec(await stats.text())?.[1])
    })
    const [film = NaN, ...others] = await Promise.all(reading)
    return { at: clock(), film, others: sum(others) }
  }

  for (let index = 1; index <= others; index++) await add(index)
  const samples: Sample[] = []
  const sampling = setInterval(() => void sample().then(taken => samples.push(taken)), SAMPLE_MS)
  onCleanup(() => clearInterval(sampling))

  function rateUpTo(time: number, of: 'film' | 'others' = 'others'): number {
    const [first, ...later] = samples.filter(({ at }) => at > time - MEASURED && at <= time)
    const last = later.at(-1)
    return first && last ? (last[of] - first[of]) / (last.at - first.at) : NaN
  }

  async function settledRate(): Promise<number> {
    if (others > 0) await sleep(1000 * (SETTLING + MEASURED))
    return rateUpTo(clock())
  }

  const before = await settledRate()
  const addedAt = clock()
  await add(0)
  const url = new URL(`stream/${film.infoHash}/0/film.mkv`, root).href
  const waits = await watch({ url, film }, scenario, offsets, addedAt)
  const atSeeks = mean(waits.buffered.slice(0, -1).map(({ to }) => rateUpTo(to)))
  const after = await settledRate()
  return { ...waits, others: { before, atSeeks, after }, filmAfter: rateUpTo(clock(), 'film') }
}
