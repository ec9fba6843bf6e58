// @module-tag slow
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { expect, test } from 'vitest'
import { GiB, KiB, MiB } from '../../../src/common/units.js'
import { bencode } from '../../support/bencode.js'
import { onCleanup } from '../../support/cleanup.js'
import { runCli } from '../../support/cli.js'
import { LOOPBACK, freePort } from '../../support/ports.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { Id, handshake, message } from '../../support/swarm/messages.js'
import { tempDir } from '../../support/temp.js'
import { keystreamTorrent, makeTorrent, mostlyZerosTorrent, type TestTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { expectFolder, filesIn, range } from '../harness.js'
import { expectServed, inShell } from './tools.js'

const HANDSHAKE_LENGTH = 68
const DONT_HAVE = 7

/** A peer that only listens. It knows which pieces it has been told are held, and the most there ever were. */
function watchPieces(port: number, torrent: TestTorrent) {
  const told = { isConnected: false, held: new Set<number>(), most: 0 }
  const socket = net.connect(port, LOOPBACK).on('error', () => socket.destroy())
  onCleanup(() => socket.destroy())
  socket.write(handshake(Buffer.from(torrent.infoHash, 'hex'), true))
  socket.write(message(Id.extended, Buffer.of(0), bencode({ m: { lt_donthave: DONT_HAVE } })))

  let input = Buffer.alloc(0)
  let position = HANDSHAKE_LENGTH
  socket.on('data', bytes => {
    input = Buffer.concat([input, bytes])
    while (position + 4 <= input.length && position + 4 + input.readUInt32BE(position) <= input.length) {
      const body = input.subarray(position + 4, (position += 4 + input.readUInt32BE(position)))
      told.isConnected = true
      if (body[0] === Id.have) told.held.add(body.readUInt32BE(1))
      if (body[0] === Id.extended && body[1] === DONT_HAVE) told.held.delete(body.readUInt32BE(2))
      told.most = Math.max(told.most, told.held.size)
    }
  })
  return told
}

test.each([
  ['on disk', []],
  ['in memory', ['--memory']]
])('a 1 GiB film plays and rewinds within 64 MiB %s, and peers are told what was dropped', async (_, flags) => {
  const film = await keystreamTorrent(GiB, MiB)
  const swarm = await startSwarm(film, [{ withholds: true }], { tickMs: 1 })
  const peerPort = await freePort()
  const cli = runCli([swarm.magnet, '--max-storage', '64MiB', ...flags, '--port', '0', '--peer-port', `${peerPort}`])
  const url = await cli.url()
  await until(() => swarm.asked.length > 0)
  const told = watchPieces(peerPort, film)
  await until(() => told.isConnected)
  swarm.peers[0].set({ withholds: false })

  const cache = path.join(cli.home, '.cache')
  const sizes = () => (fs.existsSync(cache) ? filesIn(cache) : []).map(file => fs.statSync(`${cache}/${file}`).size)
  await expectServed(url, film)
  expect(swarm.repeatedShare).toBeLessThan(0.1)
  await until(() => told.held.has(1023) && !told.held.has(100))
  await expectServed(url, film, 100 * MiB, 110 * MiB)
  await until(() => told.held.has(100))

  expect(told.most).toBeLessThanOrEqual(64)
  // The scratch file never shrinks, so its size now is the most that it has been.
  expect(sizes().reduce((sum, size) => sum + size, 0)).toBe(flags.length === 0 ? 64 * MiB : 0)
  await cli.stop()
  expect(sizes()).toEqual([])
})

test('5,000 files download under ulimit -n 256', async () => {
  const contents = range(5000).map(n => [`${n % 50}/${n}.txt`, seededBytes(n % 1500, n)] as const)
  const torrent = makeTorrent(Object.fromEntries(contents), { name: 'many' })
  const swarm = await startSwarm(torrent)
  const dir = tempDir()
  const { code, stderr } = await inShell('ulimit -n 256; exec "$@"', ['download', swarm.magnet, '--dir', dir], {})
    .exited
  expect(code, stderr).toBe(0)
  expect(stderr).not.toContain('Cannot')
  expectFolder(dir, Object.fromEntries(contents.map(([name, data]) => [`many/${name}`, data])))
})

test('a file over 4 GiB is written, and read after a restart, at the right offsets', async () => {
  const film = mostlyZerosTorrent(5 * GiB + 1, MiB, [0, 2047, 2048, 4095, 4096, 5119, 5120])
  const swarm = await startSwarm(film)
  const [home, dir] = [tempDir(), tempDir()]
  const ranges = [2 * GiB, 4 * GiB, 5 * GiB].map(at => [at - 300 * KiB, Math.min(at + 300 * KiB, film.length - 1)])

  for (const source of [swarm.magnet, film.infoHash]) {
    const cli = runCli([source, '--dir', dir, '--only-ahead', '--read-ahead', '1MiB', '--port', '0'], { home })
    for (const [start, end] of ranges) await expectServed(await cli.url(), film, start, end)
    await cli.stop()
    swarm.peers[0].leave()
  }
  const file = await fs.promises.open(`${dir}/film.mkv`)
  onCleanup(() => file.close())
  const { buffer } = await file.read(Buffer.alloc(MiB), 0, MiB, 4 * GiB)
  expect(buffer.equals(film.piece(4096))).toBe(true)
  expect((await file.stat()).size).toBe(film.length)
})
