// What playhead does with another client. `meetAll` runs in an internet of its own.
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { onCleanup } from '../support/cleanup.js'
import { runCli } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { httpTrackerOn } from '../support/internet.js'
import { libtorrentSeeder } from '../support/libtorrent.js'
import { seededBytes } from '../support/random.js'
import { keystreamTorrent, makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { startNode } from '../swarm/node.js'
import { holdsEveryByte, HOSTS, nextPort, seenFrom, setUpDistances, startProgram } from './programs.js'

/** It only bounds a failure. */
export const TIMEOUT_MS = 180_000
const patiently = { timeout: TIMEOUT_MS }
const MiB = 2 ** 20

// Long paths make the metadata three pieces long, with little data to move.
const deep = path.join(...Array(8).fill('folder'.repeat(40)))
const notes = Array.from({ length: 17 }, (_, index) => [`extras/${deep}/${10 + index}.txt`, seededBytes(999, index)])
const FILES = {
  ...Object.fromEntries(notes),
  'film.mkv': seededBytes(500_001, 20),
  'film.srt': seededBytes(40_000, 21)
}
const content = makeTorrent(FILES)

/** Gives what each of `meetings` came to, or its error. */
export async function meetAll(program: string, meetings) {
  await setUpDistances()
  const [wholeCopy, film] = [await content.onDisk(), await keystreamTorrent(128 * MiB, MiB / 8)]
  const shared = { program, wholeCopy, film, filmDir: await film.onDisk() }
  const kinds = { transfer, stream, choose, insist, keepWindow }
  const giveUp = sleep(TIMEOUT_MS, { error: 'It did not finish.' })
  const meet = ({ kind, ...details }) => kinds[kind]({ ...shared, ...details }).catch(({ stack }) => ({ error: stack }))
  return Promise.all(meetings.map(meeting => Promise.race([meet(meeting), giveUp])))
}

/** The whole torrent goes from one to the other. The side that answers has not heard of the one that dials. */
async function transfer({ program, wholeCopy, role, side, source, transport, encrypted, distance }) {
  const [peerPort, trackerPort] = [nextPort(), nextPort()]
  await httpTrackerOn(HOSTS.ours, trackerPort, side === 'dials' ? [[seenFrom(distance, HOSTS.ours), peerPort]] : [])
  const options = { peerHost: HOSTS.ours, peerPort, tcp: transport === 'tcp' }
  const client = quietClient(role === 'seed' ? options : { ...options, dir: await content.onDisk() })
  const fromMagnet = role === 'seed' && source === 'magnet'
  const torrent = await (fromMagnet ? client.open(content.magnet()) : client.add(content.torrentFile()))
  const connections = []
  torrent.on('peerConnect', () => connections.push(torrent.stats().peers.at(-1)))

  const { dir, host, port } = await startProgram(program, content, {
    ...(role === 'seed' ? { start: 'seed', dir: wholeCopy } : { start: source }),
    utp: transport === 'utp',
    requireEncryption: encrypted,
    // Without `announce` in it, nobody asks for a scrape.
    tracker: `http://${HOSTS.ours}:${trackerPort}/`
  })
  if (side === 'answers') torrent.addPeer(`${seenFrom(distance, host)}:${port}`)
  if (role === 'seed') await torrent.done()
  else await until(() => client.stats().uploaded >= content.length && holdsEveryByte(dir, FILES), patiently)
  const held = Buffer.concat(await Promise.all(torrent.files.map(file => file.read())))
  return {
    isWhole: held.equals(content.read(0, content.length)),
    transports: [...new Set(connections.map(({ transport }) => transport))],
    encrypted: connections.every(({ encrypted }) => encrypted),
    connections: connections.length
  }
}

/** The built command, with every transport on, plays a film's start and then a part that is minutes away in order. */
async function stream({ program, film, filmDir, distance }) {
  const { host, port } = await startProgram(program, film, { start: 'seed', dir: filmDir, uploadLimit: 300_000 })
  const magnet = film.magnet({ peers: [`${seenFrom(distance, host)}:${port}`] })
  const playhead = runCli([magnet, '--port', '0', '--peer-host', HOSTS.ours])
  const [url] = await playhead.waitFor(/^http:\S+(?=\n)/m, 'stdout', TIMEOUT_MS)
  const plays = async start => {
    const response = await fetch(url, { headers: { range: `bytes=${start}-${start + 299_999}` } })
    return film.read(start, 300_000).equals(Buffer.from(await response.arrayBuffer()))
  }
  const outcome = { start: await plays(0), seek: await plays(100 * MiB) }
  await playhead.stop()
  return outcome
}

async function choose({ program, wholeCopy }) {
  const { host, port } = await startProgram(program, content, { start: 'seed', dir: wholeCopy })
  const peers = [`${host}:${port}`]
  const torrent = await quietClient({ peerHost: HOSTS.ours }).add(content.torrentFile(), { select: 'none', peers })
  await until(() => torrent.stats().peers[0]?.choking === false, patiently)
  return { isWhole: FILES['film.srt'].equals(await torrent.files.at(-1).read()) }
}

/** Says `interested` far more often than the scheduler does, and whether choked or not. */
async function insist({ program, wholeCopy }) {
  const { host, port } = await startProgram(program, content, { start: 'seed', dir: wholeCopy })
  const node = await startNode(content, { start: 'magnet', peers: [`${host}:${port}`] }, { host: HOSTS.ours })
  const timer = setInterval(() => node.peers.forEach((_, peer) => peer.setInterested(true)), 100)
  onCleanup(() => clearInterval(timer))
  await until(() => node.have.isFull, patiently)
  return { isWhole: await node.completes(), connections: node.everJoined.length }
}

/** PeerBanHelper compares these two figures of the seed's, and bans at a difference of a tenth. */
async function keepWindow() {
  const film = makeTorrent(seededBytes(8 * MiB))
  const seed = await libtorrentSeeder(film)
  const torrent = await quietClient({ maxStorage: MiB }).add(film.torrentFile(), { peers: [seed.address] })
  await torrent.files[0].createReadStream({ end: 5 * MiB }).forEach(() => {})
  const isLevel = ({ uploaded, peerProgress }) => uploaded > 5 * MiB && uploaded / film.length - peerProgress[0] < 0.1
  return { isLevel: await until(async () => isLevel(await seed.status()), patiently) }
}
