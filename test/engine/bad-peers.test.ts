import { buffer } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { added } from './setup.js'

test.each([
  ['every block', { corrupts: true }, {}],
  ['one block in three', { corrupts: ({ offset }) => offset % 3 === 0 }, {}],
  ['every block, from the address of the honest ones', { corrupts: true, host: '127.0.0.1' }, { host: '127.0.0.1' }]
])('a peer that corrupts %s is banned, and those who shared its pieces are not', async (_, lying, honest) => {
  const bytes = seededBytes(4 * 1024 * 1024)
  const link = { rate: 1e6, chokes: true }
  const scripts = [
    { ...link, ...lying },
    { ...link, ...honest },
    { ...link, ...honest }
  ]
  const swarm = await startSwarm(makeTorrent(bytes, { pieceLength: 512 * 1024 }), scripts)
  const torrent = await quietClient().add(swarm.magnet)
  const bans = []
  torrent.on('warning', ({ code, message }) => code === 'PEER_BANNED' && bans.push(message))
  await until(() => torrent.stats().peers.length === 3)

  const reading = buffer(torrent.files[0].createReadStream())
  for (const peer of swarm.peers) peer.set({ chokes: false })
  expect((await reading).equals(bytes)).toBe(true)

  const [badSender, ...others] = swarm.peers
  expect(bans).toEqual([expect.stringContaining(badSender.address)])
  expect(badSender.connectionsEver).toBe(1)
  expect(others.map(peer => peer.connectionsEver)).toEqual([1, 1])
  expect(torrent.stats().discovery.banned).toBe(1)
  expect(torrent.stats().wasted).toBeGreaterThan(0)
})

test('with only a corrupting peer, a reader gets no byte until an honest one comes', async () => {
  const { torrent, file, swarm, bytes } = await added({ peers: [{ corrupts: true }] })
  const stream = file.createReadStream()
  const reading = buffer(stream)
  await until(() => torrent.stats().discovery.banned === 1)
  expect(torrent.stats().readers).toMatchObject([{ position: 0 }])
  torrent.addPeer((await swarm.addPeer()).address)
  expect((await reading).equals(bytes)).toBe(true)
})

test('the blocks that a peer takes and never sends are hedged, not timed out', async () => {
  const { torrent, file, swarm, bytes } = await added({
    select: 'none',
    peers: [{ withholds: true }, { chokes: true }]
  })
  const reasons = new Set()
  torrent.on('debug', ({ reason }) => reasons.add(reason))
  const reading = buffer(file.createReadStream())
  await until(() => swarm.peers[0].asked.length > 0)
  swarm.peers[1].set({ chokes: false })
  expect((await reading).equals(bytes)).toBe(true)
  expect(reasons).toContain('hedge')
  expect(reasons).not.toContain('unanswered')
})

test('an open read carries on when a peer returns to an empty swarm', async () => {
  const { torrent, file, swarm, bytes } = await added({ peers: [{ pieces: new Set([0, 1]) }] })
  const [peer] = swarm.peers
  const reading = buffer(file.createReadStream())
  await until(() => torrent.hasPiece(1))
  peer.leave()
  await until(() => torrent.stats().discovery.failed === 1)
  peer.set({ pieces: undefined })
  await peer.arrive()
  expect((await reading).equals(bytes)).toBe(true)
})
