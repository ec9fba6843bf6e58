// Transmission decides whom to ask and to serve only every ten seconds, so all the transfers start together.
import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { onCleanup } from '../support/cleanup.js'
import { runCli } from '../support/cli.js'
import { libtorrentLeecher, libtorrentSeeder } from '../support/libtorrent.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { startNode } from './node.js'
import { startAria2, startTransmission } from './other-clients.js'

const FILES = {
  'extras/notes.txt': seededBytes(1234, 1),
  'film.mkv': seededBytes(700_001, 2),
  'film.srt': seededBytes(40_000, 3)
}
const LOOPBACK_ONLY = ['--peer-host', '127.0.0.1']

function holdsEveryByte(dir: string): boolean {
  return Object.entries(FILES).every(([name, bytes]) => {
    const file = path.join(dir, 'files', name)
    return fs.existsSync(file) && fs.readFileSync(file).equals(bytes)
  })
}

const torrent = makeTorrent(FILES)
const dirs = {}
const players = {}
const insistent = {}

beforeAll(async () => {
  const tracker = await startTracker()
  Object.assign(dirs, { transmission: tempDir(), aria2: tempDir() })
  // Transmission does not dial loopback addresses, so playhead dials it.
  const transmission = await startTransmission(torrent.torrentPath(), dirs.transmission, { requireEncryption: true })
  const source = torrent.torrentPath({ trackers: [tracker.http] })
  const seed = runCli([
    'seed',
    source,
    '--dir',
    await torrent.onDisk(),
    '--peer',
    transmission.address,
    '--no-pex',
    ...LOOPBACK_ONLY
  ])
  const { port } = await tracker.knows(torrent.infoHash)
  await startAria2((await seed.waitFor(/^magnet:\S+(?=\n)/))[0], dirs.aria2, [
    '--seed-time=0',
    '--enable-peer-exchange=false'
  ])
  dirs.libtorrent = (await libtorrentLeecher(torrent.magnet(), { transport: 'utp', peers: [`127.0.0.1:${port}`] })).dir

  const seeders = {
    libtorrent: await libtorrentSeeder(torrent),
    transmission: await startTransmission(torrent.torrentPath(), await torrent.onDisk()),
    aria2: await startAria2(torrent.torrentPath(), await torrent.onDisk(), ['--seed-ratio=0', '--check-integrity'])
  }
  const stream = (source, { address }) => runCli([source, '--peer', address, '--port', '0', ...LOOPBACK_ONLY])
  for (const [name, seeder] of Object.entries(seeders)) {
    players[name] = { magnet: stream(torrent.magnet(), seeder) }
  }
  const ownSeeders = {
    libtorrent: await libtorrentSeeder(torrent),
    transmission: await startTransmission(torrent.torrentPath(), await torrent.onDisk()),
    aria2: await startAria2(torrent.torrentPath(), await torrent.onDisk(), ['--seed-ratio=0', '--check-integrity'])
  }
  for (const [name, { address }] of Object.entries(ownSeeders)) {
    const node = (insistent[name] = await startNode(torrent, { start: 'magnet', peers: [address] }))
    // Far more often than the scheduler does, and whether choked or not.
    const timer = setInterval(() => node.peers.forEach((_, peer) => peer.setInterested(true)), 100)
    onCleanup(() => clearInterval(timer))
  }
  // With the metadata at hand, playhead sends its bitfield along with its handshake, which aria2 refuses.
  players.aria2.file = stream(
    torrent.torrentPath(),
    await startAria2(torrent.torrentPath(), await torrent.onDisk(), ['--seed-ratio=0', '--check-integrity'])
  )
})

describe('`playhead seed` gives every byte', () => {
  test.each([
    ['libtorrent', 'by magnet over uTP'],
    ['aria2', 'by magnet through a tracker'],
    ['transmission', 'with encryption required']
  ])('to %s %s', async name => {
    expect(await until(() => holdsEveryByte(dirs[name]))).toBe(true)
  })
})

describe('playhead streams', () => {
  test.each([
    ['libtorrent', 'magnet'],
    ['aria2', 'magnet'],
    ['aria2', 'file'],
    ['transmission', 'magnet']
  ])('from %s, given a %s', async (name, source) => {
    const response = await fetch(await players[name][source].url())
    expect(Buffer.from(await response.arrayBuffer()).equals(FILES['film.mkv'])).toBe(true)
  })
})

test.each(['libtorrent', 'transmission', 'aria2'])(
  '%s serves a peer that keeps saying `interested`, on one connection',
  async name => {
    await until(() => insistent[name].have.isFull)
    expect(await insistent[name].completes()).toBe(true)
    expect(insistent[name].everJoined).toHaveLength(1)
  }
)
