// A swarm of real clients, with a tracker or a DHT, on the far side of the viewers' emulated lines.
import fs from 'node:fs'
import path from 'node:path'
import readline from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { LOOPBACK_FLAGS } from '../../test/support/cli.js'
import { PYTHON } from '../../test/support/libtorrent.js'
import { startOtherClient } from '../../test/support/other-clients.js'
import type { Program } from '../../test/support/program.js'
import { cached, homeEnv } from '../../test/support/temp.js'
import type { TestTorrent } from '../../test/support/torrents.js'
import { PLAYHEAD, type FieldSettings } from '../clients.js'
import { clock } from '../streaming/player.js'
import type { Line, Scenario, ScenarioPeer } from '../streaming/scenarios.js'
import type { TrialSwarm } from '../streaming/trial-swarm.js'
import { uplinkShare, type UploadSample } from './uplink.js'
import { Namespace, TRACKER_HOST, World, addressOf, compileLine } from './world.js'

/** Debian's. */
export const FIELD_PACKAGES = [
  ...['python3-libtorrent', 'transmission-daemon', 'rtorrent', 'aria2', 'gcc', 'libc6-dev'],
  ...['ffmpeg', 'mkvtoolnix', 'mpv', 'chromium']
]

const PEER_PORT = 6881
/** Transmission unchokes this often, counted from its start. */
const RECHOKE_MS = 10_000

/** What peers.py takes for each libtorrent peer. */
interface PeerSpec {
  address: string
  rate: number
  slots: number
  pex: boolean
  tick: number
  pieces?: number[]
  knows?: string[]
}

export function peerSpecs(peers: readonly ScenarioPeer[]): PeerSpec[] {
  const live = peers.map((peer, index) => ({ ...peer, address: addressOf(peer, index) })).filter(peer => !peer.silent)
  const sessions = live.filter(peer => !peer.program)
  return sessions.map(({ address, rate = 0, slots = 8, pex = true, tick = 100, pieces, knows }) => ({
    address,
    rate,
    slots,
    pex,
    tick,
    pieces: pieces && [...pieces],
    knows: knows
      ?.flatMap(share => live[Math.floor(share * live.length)]?.address ?? [])
      .filter(other => other !== address)
  }))
}

/** Leechers write what they receive, so the peers do not share the copy that the tests use. */
async function peersFolder(film: TestTorrent): Promise<string> {
  const original = await film.onDisk()
  return cached(`field-${path.basename(original)}`, dir => fs.promises.cp(original, dir, { recursive: true }))
}

/** Does the costly work ahead, so that it does not slow a trial that is already running. */
export async function prepareField(film: TestTorrent): Promise<void> {
  await compileLine()
  await peersFolder(film)
}

function sampleUploads(peers: Program): UploadSample[] {
  const samples: UploadSample[] = []
  readline.createInterface(peers.child.stdout).on('line', bytes => samples.push({ at: clock(), bytes: Number(bytes) }))
  return samples
}

/** Resolves once the peers are trading. */
export async function startSessions(world: World, film: TestTorrent, specs: readonly PeerSpec[]): Promise<Program> {
  const script = path.join(import.meta.dirname, 'peers.py')
  const sessions = world.namespace.launch(PYTHON, script, film.torrentPath(), await peersFolder(film))
  sessions.child.stdin.write(`${JSON.stringify(specs)}\n`)
  await sessions.waitFor(/^ready\n/)
  return sessions
}

async function startPlayheadSeeder(world: World, film: TestTorrent, address: string, rate?: number): Promise<void> {
  const host = await world.addHost(address)
  const variables = Object.entries(homeEnv()).map(variable => variable.join('='))
  const data = [film.torrentPath(), '--dir', await peersFolder(film)]
  const limit = rate ? ['--upload-limit', rate.toFixed()] : []
  const flags = ['--peer-port', String(PEER_PORT), ...limit, ...LOOPBACK_FLAGS]
  const seeder = host.launch('env', ...variables, ...PLAYHEAD, 'seed', ...data, ...flags)
  if (process.env.BENCH_VERBOSE) seeder.child.stderr.pipe(process.stderr)
  await seeder.waitFor(/^magnet:/m)
}

/** The programs start at different moments, so that their timers differ. */
async function startOtherSeeders(world: World, film: TestTorrent, peers: readonly ScenarioPeer[]): Promise<void> {
  const dir = await peersFolder(film)
  const starting = peers.map(async (peer, index) => {
    if (!peer.program) return
    const { program, phase = 0, rate: uploadLimit } = peer
    const host = addressOf(peer, index)
    if (program === 'playhead') return startPlayheadSeeder(world, film, host, uploadLimit)
    const options = { start: 'seed', dir, host, port: PEER_PORT, uploadLimit, launch: world.namespace.launch } as const
    const started = sleep(phase * RECHOKE_MS).then(() => startOtherClient(program, film, options))
    await Promise.all([started, sleep(RECHOKE_MS + 1000)])
  })
  await Promise.all(starting)
}

/** A swarm that is ready for viewers. */
export interface Field {
  world: World
  magnet: string
  settings: FieldSettings
  uploads: readonly UploadSample[]
}

export async function startField(film: TestTorrent, { peers, dht }: Scenario, seed: string): Promise<Field> {
  const world = await World.create(seed)
  const python = (script: string, ...args: string[]): Program =>
    world.namespace.launch(PYTHON, path.join(import.meta.dirname, script), ...args)

  const [sessions] = await Promise.all([
    startSessions(world, film, peerSpecs(peers)),
    startOtherSeeders(world, film, peers)
  ])
  const uploads = sampleUploads(sessions)

  const addresses = peers.map(addressOf)
  if (dht) {
    const [dhtRouter] = await python('dht.py', film.infoHash, String(dht.dead), ...addresses).waitFor(/^\S+(?=\n)/)
    return { world, magnet: film.magnet(), settings: { dhtRouter }, uploads }
  }
  const tracker = await python('tracker.py', TRACKER_HOST, ...addresses).url()
  return { world, magnet: film.magnet({ trackers: [tracker] }), settings: {}, uploads }
}

/** Makes this process's own namespace the home of a lone viewer. */
export async function joinField({ world, magnet, settings, uploads }: Field, line: Line): Promise<TrialSwarm> {
  await world.addHome(Namespace.own, line)
  return { magnet, field: settings, traffic: buffered => ({ uplinkShare: uplinkShare(uploads, buffered, line.up) }) }
}
