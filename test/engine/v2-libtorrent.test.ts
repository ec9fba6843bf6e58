import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { createTorrent } from '../../src/engine/index.js'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { quietClient } from '../support/client.js'
import { libtorrentDhtNode, libtorrentLeecher, libtorrentSeeder } from '../support/libtorrent.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { libtorrentCreate, makeV2Torrent } from '../support/v2-torrents.js'

const KiB = 1024
const FILES = {
  'a/empty': Buffer.alloc(0),
  'a/film.mkv': seededBytes(1300 * KiB + 5, 1),
  'a/one block': seededBytes(16 * KiB, 2),
  'a.b': seededBytes(100, 3),
  'copy of film': seededBytes(1300 * KiB + 5, 1),
  'one piece': seededBytes(128 * KiB, 4),
  'three blocks': seededBytes(40 * KiB, 5),
  'é last': seededBytes(129 * KiB, 6)
}
const pieceLength = 128 * KiB

const btmh = ({ infoHashV2 }) => `magnet:?xt=urn:btmh:1220${infoHashV2}`
const addressOf = client => `127.0.0.1:${client.stats().peerPort}`
const wrongFilesIn = dir =>
  Object.keys(FILES).filter(file => !fs.readFileSync(path.join(dir, 'files', file)).equals(FILES[file]))

describe.each(['v2', 'hybrid'] as const)('%s', format => {
  let files
  let seeder
  beforeAll(async () => {
    files = await makeV2Torrent(format, FILES, { pieceLength })
    seeder = await libtorrentSeeder(files)
  })

  test.each([
    ['a folder', 'files', 16 * KiB],
    ['a folder', 'files', 2048 * KiB],
    ['a file', 'files/a/film.mkv', 64 * KiB],
    ['a program under a block', 'files/a.b', 64 * KiB],
    ['a folder of one file', 'lone', 32 * KiB]
  ])('create gives libtorrent’s hashes for %s (%s, %d)', async (_, name, pieceLength) => {
    const dir = await files.onDisk()
    fs.chmodSync(path.join(dir, 'files/a.b'), 0o755)
    fs.cpSync(path.join(dir, 'files/three blocks'), path.join(dir, 'lone/file'))
    const source = path.join(dir, name)
    const theirs = parseTorrentFile(fs.readFileSync(await libtorrentCreate(source, pieceLength, format)))
    const ours = parseTorrentFile((await createTorrent(source, { format, pieceLength })).torrentFile)
    expect(Buffer.from(ours.infoBytes).toString('latin1')).toBe(Buffer.from(theirs.infoBytes).toString('latin1'))
    expect(ours.pieceLayers).toEqual(theirs.pieceLayers)
    expect((await quietClient().seed(source, { format, pieceLength })).state).toBe('seeding')
  })

  test('downloads a .torrent, and no padding', async () => {
    const torrent = await quietClient().add(files.torrentFile(), { peers: [seeder.address] })
    await torrent.done()
    expect(wrongFilesIn(torrent.dir)).toEqual([])
    expect(torrent.infoHash).toBe(files.infoHash)
    expect(torrent.stats().downloaded).toBe(torrent.info.length)
  })

  test('downloads 600 small files, many at a time', async () => {
    const notes = Array.from({ length: 600 }, (_, index) => [`${1000 + index}.txt`, seededBytes(3000, index)])
    const content = await makeV2Torrent(format, Object.fromEntries(notes), { pieceLength: 16 * KiB })
    const { address } = await libtorrentSeeder(content)
    const torrent = await quietClient().add(content.torrentFile(), { peers: [address] })
    let longestQueue = 0
    torrent.on('piece', () => (longestQueue = Math.max(longestQueue, torrent.stats().peers[0]?.queue ?? 0)))
    await torrent.done()
    expect(await torrent.files[599].read()).toEqual(notes[599][1])
    expect(longestQueue).toBeGreaterThan(3)
  })

  test('downloads a btmh magnet, and checks and seeds it after a restart with no peer', async () => {
    const options = { dir: tempDir(), stateDir: tempDir() }
    const first = quietClient(options)
    const torrent = await first.add(btmh(files), { peers: [seeder.address] })
    await torrent.done()
    await until(() => parseTorrentFile(torrent.torrentFile()).pieceLayers?.equals(files.v2.pieceLayers))
    expect([torrent.infoHash, torrent.infoHashV2]).toEqual([files.infoHash, files.infoHashV2])
    await first.close()
    fs.rmSync(path.join(options.stateDir, 'peers'), { recursive: true })

    const second = quietClient(options)
    const again = await second.add(btmh(files))
    await again.recheck()
    expect([again.state, again.infoHash]).toEqual(['seeding', files.infoHash])
    const leecher = await libtorrentLeecher(btmh(files), { peers: [addressOf(second)], transport: 'tcp' })
    await leecher.done()
    expect(wrongFilesIn(leecher.dir)).toEqual([])
  })

  test('finds the files that are on disk already, once peers have given the hashes', async () => {
    const torrent = await quietClient({ dir: await files.onDisk() }).add(btmh(files), { peers: [seeder.address] })
    expect([torrent.state, torrent.stats().downloaded]).toEqual(['seeding', 0])
  })

  test('seeds to libtorrent, encrypted, with a piece layer of several requests', async () => {
    const film = seededBytes(600 * 16 * KiB + 1)
    const source = path.join(await makeTorrent(film).onDisk(), 'film.mkv')
    const client = quietClient()
    const { magnet, infoHashV2 } = await client.seed(source, { format, pieceLength: 16 * KiB })
    const leecher = await libtorrentLeecher(magnet, {
      peers: [addressOf(client)],
      requireEncryption: true,
      transport: 'tcp'
    })
    await leecher.done()
    expect(fs.readFileSync(path.join(leecher.dir, 'film.mkv')).equals(film)).toBe(true)
    // It can give the piece layer only if it took ours.
    const torrent = await quietClient({ pex: false }).add(btmh({ infoHashV2 }), {
      peers: [leecher.address],
      select: 'none'
    })
    await until(() => parseTorrentFile(torrent.torrentFile()).pieceLayers)
  })
})

describe('in the middle of a large piece', () => {
  const film = seededBytes(8192 * KiB + 77)
  const torrents = {}
  beforeAll(async () => {
    for (const format of ['v2', 'hybrid'])
      torrents[format] = await makeV2Torrent(format, film, { pieceLength: 8192 * KiB })
  })

  test.each([
    ['v2', 'a seeder that has checked its files', { checks: true }, ({ magnet }) => magnet()],
    ['v2', 'a seeder in seed mode', {}, ({ magnet }) => magnet()],
    ['hybrid', 'a seeder that requires encryption', { requireEncryption: true }, ({ magnet }) => magnet()],
    ['hybrid', 'a link with the v1 hash alone', {}, ({ infoHash }) => `magnet:?xt=urn:btih:${infoHash}`]
  ])('%s: bytes are read long before the piece could be whole, from %s', async (format, _, options, link) => {
    const seeder = await libtorrentSeeder(torrents[format], { rate: 200 * KiB, ...options })
    const torrent = await quietClient().add(link(torrents[format]), { peers: [seeder.address], select: 'none' })
    const range = { start: 7_000_000, end: 7_020_000 }
    expect((await torrent.files[0].read(range)).equals(film.subarray(range.start, range.end + 1))).toBe(true)
    expect(torrent.hasPiece(0)).toBe(false)
  })

  test('a v1 connection over uTP is kept, since libtorrent would refuse the next', async () => {
    const { address } = await libtorrentSeeder(torrents.hybrid)
    const client = quietClient({ tcp: false, utp: true })
    const torrent = await client.add(`magnet:?xt=urn:btih:${torrents.hybrid.infoHash}`, { peers: [address] })
    expect(torrent.stats().peers).toMatchObject([{ transport: 'utp' }])
    expect(await torrent.files[0].read({ start: film.length - 9 })).toEqual(film.subarray(-9))
  })
})

test('a hybrid is announced on the DHT under both hashes', async () => {
  const [node, hybrid] = await Promise.all([libtorrentDhtNode(), makeV2Torrent('hybrid', seededBytes(9))])
  await quietClient({ dht: { bootstrap: [node.address] } }).add(hybrid.torrentFile())
  await until(async () => (await node.status()).dhtAnnounces.length === 2)
  expect((await node.status()).dhtAnnounces).toEqual([hybrid.infoHash, hybrid.infoHashV2.slice(0, 40)].sort())
})
