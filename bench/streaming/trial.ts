import { withCleanup } from '../../test/support/cleanup.js'
import { libtorrentSeeder } from '../../test/support/libtorrent.js'
import { seededRandom, shuffle, type Random } from '../../test/support/random.js'
import { startSwarm, type Swarm } from '../../test/support/swarm.js'
import { keystreamTorrent, type TestTorrent } from '../../test/support/torrents.js'
import { launch, usageOf, type ClientName, type Usage } from '../clients.js'
import { mean, sum } from '../statistics.js'
import type { Figures } from './figures.js'
import { START_BUFFER_S, clock, drain, watch, type Waits } from './player.js'
import { GiB, type Scenario, type ScenarioPeer } from './scenarios.js'

interface Trial extends Usage {
  /** Those that the client took from the swarm, where that is known. */
  bytes: number
  watched?: Waits & { floors: number[]; repeatedShare: number }
  megabytesPerSecond?: number
}

/** Starts scripted peers and real seeders, on finely simulated links. The tracker lists them in this order. */
export async function benchSwarm(film: TestTorrent, peers: readonly ScenarioPeer[], downlink?: number): Promise<Swarm> {
  const swarm = await startSwarm(film, [], { downlink, trackerRtt: 0.06, tickMs: 2 })
  for (const peer of peers) {
    const seeder = peer.real ? await libtorrentSeeder(film, { rate: peer.rate }) : undefined
    if (seeder && !peer.rtt) swarm.addresses.push(seeder.address)
    else await swarm.addPeer({ ...peer, relayTo: seeder?.port })
  }
  swarm.clock.restart()
  return swarm
}

/** One in each equal stretch between 15% and 90% of the film, in random order. */
export function seekOffsets(next: Random, { length, seeks }: Scenario): number[] {
  const offsetIn = (slot: number): number => Math.floor(length * (0.15 + (0.75 * (slot + 0.2 * next())) / seeks))
  const offsets = Array.from({ length: seeks }, (_, slot) => offsetIn(slot))
  return shuffle(next, offsets)
}

/** The least time in which the swarm, at its mean rates and free of faults, could bring the pieces that a seek needs. */
export function seekFloor({ peers, pieceLength, byteRate, downlink = Infinity }: Scenario, offset: number): number {
  const pieces = Math.ceil((offset + START_BUFFER_S * byteRate) / pieceLength) - Math.floor(offset / pieceLength)
  const uploaders = peers.filter(peer => !peer.silent)
  const step = 0.001
  let time = 0
  for (let bytes = 0; bytes < pieces * pieceLength; time += step) {
    const rates = uploaders.map(({ rtt = 0, rate = Infinity }) => (time > rtt ? rate : 0))
    bytes += step * Math.min(downlink, sum(rates))
  }
  return time
}

async function runTrial(client: ClientName, makeScenario: (next: Random) => Scenario, seed: string): Promise<Trial> {
  const next = seededRandom(seed)
  const scenario = makeScenario(next)
  const offsets = seekOffsets(next, scenario)
  const film = await keystreamTorrent(scenario.length, scenario.pieceLength)
  const swarm = await benchSwarm(film, shuffle(next, scenario.peers), scenario.downlink)
  const launchedAt = clock()
  const program = launch(client, swarm.magnet)
  const stream = { url: await program.url(), film }
  if (scenario.drain) {
    const { bytes, seconds } = await drain(stream)
    return { ...usageOf(program), bytes, megabytesPerSecond: bytes / 1e6 / seconds }
  }
  const waits = await watch(stream, scenario, offsets, launchedAt)
  const usage = usageOf(program)
  const floors = offsets.map(offset => seekFloor(scenario, offset))
  return { ...usage, bytes: swarm.bytesSent, watched: { ...waits, floors, repeatedShare: swarm.repeatedShare } }
}

function summarise(trials: Trial[]): Figures {
  const watched = trials.flatMap(trial => trial.watched ?? [])
  const seeks = watched.flatMap(trial => trial.seeks)
  const figures = {
    start: mean(watched.map(trial => trial.start)),
    seek: mean(seeks),
    worstSeek: Math.max(...seeks),
    floor: mean(watched.flatMap(trial => trial.floors)),
    stalled: mean(watched.map(trial => trial.stalled)),
    waited: mean(watched.map(trial => trial.start + sum(trial.seeks) + trial.stalled)),
    repeatedPercent: 100 * mean(watched.map(trial => trial.repeatedShare)),
    megabytesPerSecond: mean(trials.flatMap(trial => trial.megabytesPerSecond ?? [])),
    cpu: mean(trials.map(trial => trial.cpu)),
    cpuPerGiB: mean(trials.map(trial => (trial.cpu * GiB) / trial.bytes)),
    peakMiB: mean(trials.map(trial => trial.peakMiB))
  }
  // A figure that does not apply to this scenario comes out as NaN or infinite.
  return Object.fromEntries(Object.entries(figures).filter(([, value]) => Number.isFinite(value)))
}

/** Runs one trial for each seed, one after the other. */
export async function measure(
  client: ClientName,
  makeScenario: (next: Random) => Scenario,
  seeds: readonly string[]
): Promise<Figures> {
  const trials: Trial[] = []
  for (const seed of seeds) trials.push(await withCleanup(() => runTrial(client, makeScenario, seed)))
  return summarise(trials)
}
