// The support code is held against real programs, so that a failing test elsewhere points at playhead.
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { frameHashes, generateFilm } from './films.js'
import { libtorrentDhtNode, libtorrentLeecher, libtorrentSeeder } from './libtorrent.js'
import { run } from './program.js'
import { seededBytes } from './random.js'
import { startSwarm } from './swarm.js'
import { keystreamTorrent, makeTorrent } from './torrents.js'
import { startTracker } from './tracker.js'
import { until } from './until.js'

const files = { 'a.bin': seededBytes(100_001, 'a'), 'deep/b.bin': seededBytes(70_000, 'b') }
const torrent = makeTorrent(files)

async function expectFiles(leecher) {
  await leecher.done()
  for (const [file, bytes] of Object.entries(files)) {
    const target = path.join(leecher.dir, torrent.name, file)
    await until(() => fs.existsSync(target) && fs.readFileSync(target).equals(bytes))
  }
  expect((await leecher.status()).progress).toBe(1)
}

test('libtorrent fetches a magnet from scripted peers that each hold half', async () => {
  const swarm = await startSwarm(torrent, [
    { pieces: new Set([0, 2, 4]), rate: 500_000, rtt: 0.02 },
    { pieces: new Set([1, 3, 5]), fast: false },
    { silent: true }
  ])
  await expectFiles(await libtorrentLeecher(swarm.magnet, { transport: 'tcp' }))
  expect(new Set(swarm.peers[0].sent.map(block => block.piece))).toEqual(new Set([0, 2, 4]))
  expect(swarm.piecesAsked).toEqual([0, 1, 2, 3, 4, 5])
})

test('a scripted peer answers an encrypted handshake', async () => {
  const swarm = await startSwarm(torrent)
  const forced = 0
  await expectFiles(await libtorrentLeecher(swarm.magnet, { transport: 'tcp', settings: { out_enc_policy: forced } }))
})

test('a peer that dials, withholds, leaves and comes back on its port', async () => {
  const swarm = await startSwarm(torrent, [{ withholds: true }])
  const [peer] = swarm.peers
  const leecher = await libtorrentLeecher(torrent.torrentPath(), { transport: 'tcp' })
  await until(() => {
    if (peer.connectionsOpen === 0) peer.dial(leecher.port)
    return peer.queued.length > 0
  })
  expect(peer.sent).toEqual([])
  const { address } = peer
  peer.leave()
  peer.set({ withholds: false })
  await peer.arrive()
  await expectFiles(await libtorrentLeecher(torrent.torrentPath(), { transport: 'tcp', peers: [address] }))
})

test('a corrupting peer gives libtorrent no good piece', async () => {
  const swarm = await startSwarm(torrent, [{ corrupts: true }])
  const leecher = await libtorrentLeecher(swarm.magnet, { transport: 'tcp' })
  await until(() => swarm.sent.length > 0 && swarm.peers[0].connectionsOpen === 0)
  expect((await leecher.status()).seeding).toBe(false)
})

test.each([
  ['http', { requireEncryption: true, transport: 'tcp' }],
  ['udp', { transport: 'utp' }]
] as const)('libtorrent peers meet through a tracker over %s, with %o', async (via, options) => {
  const tracker = await startTracker()
  const seeder = await libtorrentSeeder(torrent, { trackers: [tracker[via]], ...options })
  expect(await tracker.knows(torrent.infoHash)).toMatchObject({ via, event: 'started', left: 0, port: seeder.port })
  await expectFiles(await libtorrentLeecher(torrent.magnet({ trackers: [tracker[via]] }), options))
})

test('libtorrent peers meet through a DHT on loopback', async () => {
  const node = await libtorrentDhtNode()
  const seeder = await libtorrentSeeder(torrent, { dht: [node.address] })
  await seeder.announceTo(node, torrent.infoHash)
  const leecher = await libtorrentLeecher(torrent.magnet(), { dht: [node.address] })
  await until(async () => (await leecher.status()).hasMetadata || leecher.announce())
  await expectFiles(leecher)
})

test('the keystream film is the same from any offset and on disk', async () => {
  const film = await keystreamTorrent(100_001, 16_384)
  const whole = fs.readFileSync(path.join(await film.onDisk(), film.name))
  expect(whole.length).toBe(100_001)
  expect(film.read(99_991, 500)).toEqual(whole.subarray(99_991))
})

test.each([
  ['last', true],
  ['first', false]
] as const)('an MP4 with its index %s has the bitrate that was asked for', async (index, isLast) => {
  const film = await generateFilm({ container: 'mp4', duration: 8, bitrate: 2_000_000, audio: ['aac', 'ac3'], index })
  const bytes = fs.readFileSync(film)
  expect(bytes.length / 2_000_000).toBeCloseTo(1, 0)
  expect(bytes.indexOf('moov') > bytes.indexOf('mdat')).toBe(isLast)
  expect(new Set(await frameHashes(film, 4)).size).toBe(10)
})

test.each([
  { container: 'mkv', video: 'hevc', audio: ['dts', 'eac3'], index: 'first' },
  { container: 'webm', video: 'vp9', audio: ['opus'] },
  { container: 'avi', video: 'mpeg4', audio: ['mp3'] }
] as const)('a film in $container has the codecs that were asked for', async options => {
  const film = await generateFilm({ ...options, duration: 1, bitrate: 200_000 })
  const codecs = await run('ffprobe', ['-v', 'error', '-show_entries', 'stream=codec_name', '-of', 'csv=p=0', film])
  expect(codecs.match(/\w+/g)).toEqual([options.video, ...options.audio])
})
