// A swarm of libtorrent peers, with a tracker or a DHT, on the far side of an emulated line.
import fs from 'node:fs'
import path from 'node:path'
import readline from 'node:readline'
import { PYTHON } from '../../test/support/libtorrent.js'
import type { Program } from '../../test/support/program.js'
import { cached } from '../../test/support/temp.js'
import { keystreamTorrent, type TestTorrent } from '../../test/support/torrents.js'
import { clock } from '../streaming/player.js'
import type { Line, Scenario, ScenarioPeer } from '../streaming/scenarios.js'
import type { TrialSwarm } from '../streaming/trial-swarm.js'
import { TRACKER_HOST, addressOf, compileLine, startLine, type World } from './line.js'
import { uplinkShare, type UploadSample } from './uplink.js'

/** What peers.py takes for each peer. */
interface PeerSpec {
  address: string
  rate: number
  slots: number
  pex: boolean
  pieces?: number[]
  knows?: string[]
}

export function peerSpecs(peers: readonly ScenarioPeer[]): PeerSpec[] {
  const live = peers.map((peer, index) => ({ ...peer, address: addressOf(peer, index) })).filter(peer => !peer.silent)
  return live.map(({ address, rate = 0, slots = 8, pex = true, pieces, knows }) => ({
    address,
    rate,
    slots,
    pex,
    pieces: pieces && [...pieces],
    knows: knows
      ?.flatMap(share => live[Math.floor(share * live.length)]?.address ?? [])
      .filter(other => other !== address)
  }))
}

/** Leechers write what they receive, so the peers do not share the copy that the tests use. */
function peersFolder(film: TestTorrent): Promise<string> {
  return cached(`field-${film.infoHash}`, async dir => fs.promises.cp(await film.onDisk(), dir, { recursive: true }))
}

/** Does the costly work ahead, so that it does not slow a trial that is already running. */
export async function prepareField({ length, pieceLength }: Scenario): Promise<void> {
  await compileLine()
  await peersFolder(await keystreamTorrent(length, pieceLength))
}

function sampleUploads(peers: Program): UploadSample[] {
  const samples: UploadSample[] = []
  readline.createInterface(peers.child.stdout).on('line', bytes => samples.push({ at: clock(), bytes: Number(bytes) }))
  return samples
}

/** Resolves once the peers are trading. */
export async function startSessions(world: World, film: TestTorrent, specs: readonly PeerSpec[]): Promise<Program> {
  const script = path.join(import.meta.dirname, 'peers.py')
  const sessions = world(PYTHON, script, film.torrentPath(), await peersFolder(film))
  sessions.child.stdin.write(`${JSON.stringify(specs)}\n`)
  await sessions.waitFor(/^ready\n/)
  return sessions
}

export async function startField(
  film: TestTorrent,
  line: Line,
  { peers, dht }: Scenario,
  seed: string
): Promise<TrialSwarm> {
  const world = await startLine(line, seed)
  const python = (script: string, ...args: string[]): Program =>
    world(PYTHON, path.join(import.meta.dirname, script), ...args)

  const uploads = sampleUploads(await startSessions(world, film, peerSpecs(peers)))
  const traffic: TrialSwarm['traffic'] = buffered => ({ uplinkShare: uplinkShare(uploads, buffered, line.up) })

  const addresses = peers.map(addressOf)
  if (dht) {
    const [dhtRouter] = await python('dht.py', film.infoHash, String(dht.dead), ...addresses).waitFor(/^\S+(?=\n)/)
    return { magnet: film.magnet(), field: { dhtRouter }, traffic }
  }
  const tracker = await python('tracker.py', TRACKER_HOST, ...addresses).url()
  return { magnet: film.magnet({ trackers: [tracker] }), field: {}, traffic }
}
