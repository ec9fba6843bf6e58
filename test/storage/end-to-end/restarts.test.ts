import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { KiB, MiB } from '../../../src/common/units.js'
import { runCli } from '../../support/cli.js'
import { libtorrentDhtNode, libtorrentSeeder } from '../../support/libtorrent.js'
import { seededBytes, seededRandom } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent, type TestTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { expectFolder, filesIn, range } from '../harness.js'
import { bytesReadBy, expectServed, readChecking } from './tools.js'

test('a restart plays from the cache with no peers, and without reading the film first', async () => {
  const film = makeTorrent(seededBytes(24 * MiB), { pieceLength: 256 * KiB })
  const swarm = await startSwarm(film)
  const first = runCli([swarm.magnet, '--port', '0'])
  await expectServed(await first.url(), film)
  await first.stop()
  swarm.peers[0].leave()
  expect(filesIn(path.join(first.home, '.cache/playhead/torrents'))).toEqual([`${film.infoHash}/film.mkv`])

  const second = runCli([film.infoHash, '--port', '0'], { home: first.home })
  await expectServed(await second.url(), film, 0, 99)
  expect(bytesReadBy(second)).toBeLessThan(film.length / 2)
  await expectServed(await second.url(), film)
})

/** The right pieces in the files, in place or aside, found without playhead's help. */
function piecesIn(dir: string, torrent: TestTorrent, files: Record<string, Buffer>): number[] {
  const parts = Object.entries(files).map(([name, { length }], index) => {
    const file = [`${dir}/${name}`, `${dir}/.playhead-${torrent.infoHash}/${index}.part`].find(fs.existsSync)
    return file ? Buffer.concat([fs.readFileSync(file)], length) : Buffer.alloc(length)
  })
  const whole = Buffer.concat(parts)
  const at = (piece: number) => whole.subarray(piece * torrent.pieceLength, (piece + 1) * torrent.pieceLength)
  return range(torrent.pieceCount).filter(piece => at(piece).equals(torrent.piece(piece)))
}

test('kill -9 at many moments never leads to a wrong byte, nor to fetching again what was written', async () => {
  const random = seededRandom('kill -9')
  const contents = {
    'film.mkv': seededBytes(10 * MiB + 1),
    ...Object.fromEntries(range(150).map(n => [`extras/${n}.bin`, seededBytes(Math.floor(random() * 80 * KiB), n)]))
  }
  const torrent = makeTorrent(contents, { name: 'season', pieceLength: 64 * KiB })
  const files = Object.fromEntries(Object.entries(contents).map(([name, data]) => [`season/${name}`, data]))
  const [home, dir] = [tempDir(), tempDir()]
  let servedBytes = 0

  for (const round of range(16)) {
    const written = piecesIn(dir, torrent, files)
    // The peer has only some of what is missing, so that there is work left for every round.
    const offered = range(torrent.pieceCount).filter(piece => written.includes(piece) || piece % 16 <= round)
    const swarm = await startSwarm(torrent, [{ pieces: new Set(offered), rate: 20 * MiB }])
    const cli = runCli([swarm.magnet, '--all', '--dir', dir, '--port', '0'], { home })
    const url = new URL(`/stream/${torrent.infoHash}/0/film.mkv`, await cli.url())
    const start = 16 * torrent.pieceLength * Math.floor(random() * 8)
    const reading = readChecking(url.href, torrent, start, 10 * MiB)

    // One round in four dies while starting or checking, and the others while writing.
    const killAfter = round % 4 === 3 ? 0 : (0.2 + 0.75 * random()) * (offered.length - written.length) * 64 * KiB
    await until(() => swarm.bytesSent >= killAfter || cli.hasExited, { what: `the pieces of round ${round}` })
    await new Promise(resolve => setTimeout(resolve, random() * (killAfter === 0 ? 80 : 10)))
    const { signal, stderr } = await cli.stop('SIGKILL')
    servedBytes += await reading
    swarm.peers[0].leave()

    expect(signal, stderr).toBe('SIGKILL')
    expect(stderr).not.toMatch(/damaged|kept as|changed on disk/)
    expect(swarm.piecesAsked.filter(piece => written.includes(piece))).toEqual([])
    expect(piecesIn(dir, torrent, files)).toEqual(expect.arrayContaining(written))
  }
  expect(servedBytes).toBeGreaterThan(MiB)
  expect(piecesIn(dir, torrent, files).length).toBeGreaterThan(torrent.pieceCount / 2)

  const swarm = await startSwarm(torrent)
  expect(await runCli(['download', swarm.magnet, '--dir', dir], { home }).exited).toMatchObject({ code: 0 })
  expectFolder(dir, files)
})

test('DHT nodes are remembered, so a restart finds peers without any router', async () => {
  const film = makeTorrent(seededBytes(100 * KiB))
  const node = await libtorrentDhtNode()
  const seeder = await libtorrentSeeder(film, { dht: [node.address] })
  await seeder.announceTo(node, film.infoHash)

  const home = tempDir()
  // Nothing listens at the second run's router.
  for (const router of [node.address, '127.0.0.1:9']) {
    const dir = tempDir()
    const flags = ['--no-lsd', '--no-port-mapping', '--dht-bootstrap', router]
    expect(await runCli(['download', film.infoHash, '--dir', dir], { home, flags }).exited).toMatchObject({ code: 0 })
    expectFolder(dir, { 'film.mkv': film.read(0, film.length) })
  }
})
