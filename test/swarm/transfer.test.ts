import { describe, expect, test } from 'vitest'
import { libtorrentLeecher, libtorrentSeeder } from '../support/libtorrent.js'
import { startSwarm } from '../support/swarm.js'
import { until } from '../support/until.js'
import { smallTorrent, startNode } from './node.js'

const torrent = smallTorrent()

test('fetches the metadata and every block from the peers that a tracker names', async () => {
  const { trackerUrl } = await startSwarm(torrent, [{ silent: true }, { fast: false }, { metadata: false }])
  const leecher = await startNode(torrent, { start: 'magnet', trackers: [trackerUrl] })
  expect(await leecher.completes()).toBe(true)
  expect(leecher.infoBytes).toEqual(torrent.info)
})

test('uploads the metadata and every block, and then the two seeds part', async () => {
  const seed = await startNode(torrent, { start: 'seed' })
  const leecher = await startNode(torrent, { start: 'magnet', peers: [seed.address] })
  expect(await leecher.completes()).toBe(true)
  expect(leecher.everJoined).toMatchObject([{ address: seed.address, transport: 'tcp', client: 'playhead 0.2.0' }])
  expect(seed.swarm.stats().uploaded).toBe(torrent.length)
  await until(() => seed.peers.size + leecher.peers.size === 0)
})

describe('encryption', () => {
  test.each([
    ['allow', 'allow', false],
    ['allow', 'prefer', false],
    ['allow', 'require', true],
    ['prefer', 'allow', true],
    ['prefer', 'prefer', true],
    ['require', 'allow', true],
    ['require', 'require', true]
  ])('%s dials %s: encrypted is %s', async (dialler, answerer, encrypted) => {
    const seed = await startNode(torrent, { start: 'seed' }, { encryption: answerer })
    const leecher = await startNode(torrent, { peers: [seed.address] }, { encryption: dialler })
    expect(await leecher.completes()).toBe(true)
    expect([...seed.everJoined, ...leecher.everJoined]).toMatchObject([{ encrypted }, { encrypted }])
  })

  test('falls back to it for a libtorrent that insists', async () => {
    const seed = await libtorrentSeeder(torrent, { requireEncryption: true })
    const leecher = await startNode(torrent, { start: 'magnet', peers: [seed.address] })
    expect(await leecher.completes()).toBe(true)
    expect(leecher.everJoined).toMatchObject([{ encrypted: true }])
  })

  test('answers a libtorrent that insists', async () => {
    const seed = await startNode(torrent, { start: 'seed' })
    const leecher = await libtorrentLeecher(torrent.magnet(), {
      requireEncryption: true,
      transport: 'tcp',
      peers: [seed.address]
    })
    await leecher.done()
    expect(seed.everJoined[0].encrypted).toBe(true)
  })
})

describe('uTP', () => {
  test('is tried when TCP is refused', async () => {
    const seed = await startNode(torrent, { start: 'seed' }, { tcp: false, utp: true })
    const leecher = await startNode(torrent, { start: 'magnet', peers: [seed.address] }, { utp: true })
    expect(await leecher.completes()).toBe(true)
    expect(leecher.everJoined).toMatchObject([{ transport: 'utp' }])
  })

  test('is not used when TCP connects', async () => {
    const seed = await startNode(torrent, { start: 'seed' }, { utp: true })
    const leecher = await startNode(torrent, { peers: [seed.address] }, { utp: true })
    expect(await leecher.completes()).toBe(true)
    expect(leecher.everJoined).toMatchObject([{ transport: 'tcp' }])
  })
})
