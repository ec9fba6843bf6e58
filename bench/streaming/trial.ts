import { messageOf } from '../../src/common/errors.js'
import { withCleanup } from '../../test/support/cleanup.js'
import { libtorrentSeeder } from '../../test/support/libtorrent.js'
import { seededRandom, shuffle, type Random } from '../../test/support/random.js'
import { startProxy } from '../../test/support/proxies.js'
import { startSwarm, type Swarm } from '../../test/support/swarm.js'
import { keystreamTorrent, type TestTorrent } from '../../test/support/torrents.js'
import { keystreamV2Torrent } from '../../test/support/v2-torrents.js'
import { launch, PROXY, streamUrl, usageOf, type ClientName } from '../clients.js'
import { seatAudience } from '../field/audience.js'
import { joinField, startField } from '../field/field.js'
import { FILMS, realFilm } from '../players/films.js'
import { PLAYERS, watchWith } from '../players/watch.js'
import { sum } from '../statistics.js'
import { START_BUFFER_S, clock, drain, watch } from './player.js'
import type { Measured, Trial } from './results.js'
import { seekOffsets, type Scenario, type ScenarioPeer } from './scenarios.js'
import type { TrialSwarm } from './trial-swarm.js'

export interface TrialSpec {
  scenario: string
  client: ClientName
  seed: string
  make: (next: Random) => Scenario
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

/** The least time in which the swarm, at its mean rates and free of faults, could bring the pieces that a seek needs. */
export function seekFloor(scenario: Scenario, offset: number): number {
  const { peers, pieceLength, byteRate, line, downlink = line?.down ?? Infinity } = scenario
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

/**
 * The swarm, in the tracker's order, and the seeks. They depend on the scenario's name and the seed alone.
 * A variant, such as `premiere:mixed`, draws the same numbers as the scenario that it varies.
 */
export function draw({ scenario: name, seed, make }: Omit<TrialSpec, 'client'>): {
  scenario: Scenario
  offsets: number[]
} {
  const next = seededRandom(`${name.replace(/:.*/, '')}/${seed}`)
  const scenario = make(next)
  const offsets = seekOffsets(next, scenario)
  return { scenario: { ...scenario, peers: shuffle(next, scenario.peers) }, offsets }
}

export function filmOf({ real, format, length, pieceLength }: Scenario): Promise<TestTorrent> {
  if (real) return realFilm(real.film, pieceLength)
  return format ? keystreamV2Torrent(format, length, pieceLength) : keystreamTorrent(length, pieceLength)
}

async function startScripted(film: TestTorrent, { peers, downlink }: Scenario): Promise<TrialSwarm> {
  const swarm = await benchSwarm(film, peers, downlink)
  return { magnet: swarm.magnet, traffic: () => ({ bytes: swarm.bytesSent, repeatedShare: swarm.repeatedShare }) }
}

async function measure(
  client: ClientName,
  swarm: TrialSwarm,
  film: TestTorrent,
  scenario: Scenario,
  offsets: number[]
): Promise<Measured> {
  const { real } = scenario
  const player = real && (await PLAYERS[real.player](client.startsWith('playhead')))
  const launchedAt = clock()
  if (client === 'playhead-proxied') await startProxy(...PROXY)
  const program = launch(client, swarm.magnet, swarm.field)
  const stream = { url: await streamUrl(program), film }
  if (player) {
    await player.open(stream.url)
    const times = offsets.map(offset => (FILMS[real.film].duration * offset) / scenario.length)
    return { ...(await watchWith(player, times, scenario.dwell, launchedAt)), ...usageOf(program) }
  }
  if (scenario.drain) {
    const { bytes, seconds } = await drain(stream)
    return { ...usageOf(program), bytes, megabytesPerSecond: bytes / 1e6 / seconds }
  }
  const { buffered, ...waits } = await watch(stream, scenario, offsets, launchedAt)
  const costs = { ...usageOf(program), ...swarm.traffic(buffered) }
  return { ...waits, floors: offsets.map(offset => seekFloor(scenario, offset)), ...costs }
}

/** Starts all but the client, and gives the function that measures it. */
async function setUp(spec: TrialSpec): Promise<() => Promise<Measured>> {
  const { client, seed } = spec
  const { scenario, offsets } = draw(spec)
  const { line, audience } = scenario
  const film = await filmOf(scenario)
  const alone = (swarm: TrialSwarm) => (): Promise<Measured> => measure(client, swarm, film, scenario, offsets)
  if (!line) return alone(await startScripted(film, scenario))
  const field = await startField(film, scenario, seed)
  if (!audience) return alone(await joinField(field, line))
  return seatAudience({ field, film, scenario, line, client, seed }, audience)
}

/** A client's failure is a result. Only a swarm that cannot be set up throws. A field trial needs the namespace to itself. */
export function runTrial(spec: TrialSpec): Promise<Trial> {
  return withCleanup(async () => {
    const measured = await setUp(spec)
    const outcome = await measured().catch((error: unknown) => ({ error: messageOf(error).trim() }))
    return { scenario: spec.scenario, client: spec.client, seed: spec.seed, ...outcome }
  })
}
