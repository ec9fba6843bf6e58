import http from 'node:http'
import path from 'node:path'
import { buffer } from 'node:stream/consumers'
import express from 'express'
import { expect, test, vi } from 'vitest'
import { Channel } from '../../src/swarm/wire/channel.js'
import { bencode } from '../support/bencode.js'
import { quietClient } from '../support/client.js'
import { dhtNodeOn } from '../support/internet.js'
import { libtorrentDhtNode, libtorrentSeeder } from '../support/libtorrent.js'
import { listen } from '../support/ports.js'
import { run } from '../support/program.js'
import { tempDir } from '../support/temp.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { smallTorrent, startNode } from './node.js'

const torrent = smallTorrent()

/** Reads the file through a Client, checks it, and gives the peers that it came from. */
async function stream(source, options = {}, content = torrent) {
  const peers = []
  const added = await quietClient(options).open(source)
  added.on('piece', () => peers.length === 0 && peers.push(...added.stats().peers))
  await added.ready()
  expect((await buffer(added.files[0].createReadStream())).equals(content.read(0, content.length))).toBe(true)
  return peers
}

test.each(['http', 'udp'])('finds a libtorrent seeder through a tracker over %s', async kind => {
  const tracker = await startTracker()
  const seeder = await libtorrentSeeder(torrent, { trackers: [tracker[kind]] })
  await tracker.knows(torrent.infoHash)
  const peers = await stream(torrent.magnet({ trackers: [tracker[kind]] }))
  expect(peers).toMatchObject([
    { address: seeder.address, transport: 'tcp', client: expect.stringContaining('libtorrent') }
  ])
})

test('finds a libtorrent seeder through the DHT alone, is found there, and remembers its nodes', async () => {
  const node = await libtorrentDhtNode()
  const seeder = await libtorrentSeeder(torrent, { dht: [node.address] })
  await seeder.announceTo(node, torrent.infoHash)
  const stateDir = tempDir()
  const first = quietClient({ stateDir, dht: { bootstrap: [node.address] } })
  const other = smallTorrent(2)
  await first.open(other.magnet())
  await until(async () => (await node.status()).dhtAnnounces.includes(other.infoHash))
  await first.close()
  expect(await stream(torrent.magnet(), { stateDir, dht: { bootstrap: [] } })).toMatchObject([
    { address: seeder.address }
  ])
})

test('a private torrent comes from its tracker and never reaches the DHT, which outlives bad packets', async () => {
  const router = await dhtNodeOn('127.0.0.1', 0)
  const packets = []
  router.on('message', packet => packets.push(packet))
  const hasHeard = text => packets.some(packet => packet.includes(text))
  const secret = smallTorrent(1, { private: true })
  const tracker = await startTracker()
  await libtorrentSeeder(secret, { trackers: [tracker.http] })
  await tracker.knows(secret.infoHash)

  const client = quietClient({ dht: { bootstrap: [`127.0.0.1:${router.address().port}`] } })
  const added = await client.add(secret.torrentFile({ trackers: [tracker.http] }))
  await added.done()
  await client.open(torrent.magnet())
  await until(() => hasHeard(Buffer.from(torrent.infoHash, 'hex')))
  expect(hasHeard(Buffer.from(secret.infoHash, 'hex'))).toBe(false)
  expect(added.stats().discovery.dhtNodes).toBeUndefined()

  const query = (q, a) => bencode({ t: 'ok', y: 'q', q, a: { id: Buffer.alloc(20, 1), ...a } })
  const bad = [
    'd1:al-3:ee',
    query('announce_peer', { info_hash: 1, token: 1, port: 1 }),
    query('put', { v: 1, token: 1 })
  ]
  for (const packet of [...bad, query('ping', {})]) router.send(packet, client.stats().peerPort, '127.0.0.1')
  await until(() => hasHeard('1:t2:ok'))
})

test('a magnet that turns out to be private leaves the DHT', async () => {
  const secret = smallTorrent(1, { private: true })
  const seed = await startNode(secret, { start: 'seed' })
  const added = await quietClient({ dht: { bootstrap: [] } }).open(secret.magnet())
  expect(added.stats().discovery.dhtNodes).toBe(0)
  added.addPeer(seed.address)
  await added.ready()
  expect(added.stats().discovery.dhtNodes).toBeUndefined()
})

test('finds a libtorrent seeder through peer exchange', async () => {
  const seeder = await libtorrentSeeder(torrent)
  const middle = await startNode(torrent, { peers: [seeder.address], fetches: false })
  await until(() => middle.peers.size === 1)
  const peers = await stream(torrent.magnet({ peers: [middle.address] }))
  expect(peers.map(({ address }) => address)).toContain(seeder.address)
})

test('streams from a libtorrent seeder that has only uTP', async () => {
  const { address } = await libtorrentSeeder(torrent, { transport: 'utp' })
  expect(await stream(torrent.magnet({ peers: [address] }))).toMatchObject([{ transport: 'utp' }])
})

test('connects to libtorrent with only uTP and forced encryption, and sees it hang up', async () => {
  const { address } = await libtorrentSeeder(torrent, { transport: 'utp', requireEncryption: true })
  const closes = vi.spyOn(Channel.prototype, 'close')
  expect(await stream(torrent.magnet({ peers: [address] }))).toMatchObject([{ transport: 'utp', encrypted: true }])
  const firstReasons = new Map(closes.mock.contexts.map((channel, at) => [channel, closes.mock.calls[at][0]]).reverse())
  closes.mockRestore()
  expect([...firstReasons.values()]).not.toContain('no handshake')
})

test('a trackerless .torrent is found through the DHT nodes that it names', async () => {
  const seed = await startNode(torrent, { start: 'seed' })
  const node = await dhtNodeOn('127.0.0.1', 0, [['127.0.0.1', seed.network.port]])
  const nodes = bencode({ nodes: [['localhost', node.address().port]] }).subarray(1)
  const file = Buffer.concat([Buffer.from('d4:info'), torrent.info, nodes])
  expect(await stream(file, { dht: { bootstrap: [] } })).toMatchObject([{ address: seed.address }])
})

test.each([
  ['allow', false],
  ['prefer', true],
  ['require', true]
])('streams from libtorrent under %s', async (encryption, encrypted) => {
  const { address } = await libtorrentSeeder(torrent)
  expect(await stream(torrent.magnet({ peers: [address] }), { encryption })).toMatchObject([{ encrypted }])
})

test('streams over WebRTC through a WebSocket tracker, with no STUN server', async () => {
  const tracker = await startTracker()
  await quietClient().add(torrent.torrentFile({ trackers: [tracker.ws] }), { dir: await torrent.onDisk() })
  await tracker.knows(torrent.infoHash)
  expect(await stream(torrent.magnet({ trackers: [tracker.ws] }))).toMatchObject([{ transport: 'webrtc' }])
})

test('streams from a web seed', async () => {
  const port = await listen(http.createServer(express().use(express.static(await torrent.onDisk()))))
  expect(await stream(torrent.torrentFile({ webSeeds: [`http://127.0.0.1:${port}/`] }))).toMatchObject([
    { transport: 'webseed' }
  ])
})

/** Runs one of the scripts beside this file where multicast and the gateway both lead to loopback. */
async function inOwnNetwork(script: string) {
  const setUp = 'ip link set lo up multicast on && ip route add default via 127.0.0.2 dev lo src 127.0.0.1'
  const command = [process.execPath, path.join(import.meta.dirname, 'scripts', script), tempDir()]
  const namespace = process.getuid() === 0 ? ['--net'] : ['--map-root-user', '--net']
  return JSON.parse(await run('unshare', [...namespace, 'sh', '-c', `${setUp} && exec "$@"`, 'sh', ...command]))
}

test('finds a peer on the local network, where a private torrent is never named', async () => {
  const { text, publicHash, announced } = await inOwnNetwork('local-discovery.js')
  expect(text).toBe('public')
  expect(announced).toEqual([publicHash])
})

test('announces the port that the gateway grants, renews by the lifetime that it grants, and gives it back', async () => {
  const { port, requests, announced } = await inOwnNetwork('port-mapping.js')
  expect(announced).toEqual([port, 45678, 7001, 45678, 45678])
  expect(requests.slice(0, 4)).toEqual([
    { protocol: 'TCP', port, wanted: port, lifetime: 3600 },
    ...['UDP', 'TCP', 'UDP'].map(protocol => ({ protocol, port, wanted: 45678, lifetime: 3600 }))
  ])
  const deleted = requests.filter(({ wanted, lifetime }) => wanted === 0 && lifetime === 0)
  const mappings = ['TCP', 'UDP'].flatMap(protocol => [`${protocol} ${port}`, `${protocol} 7001`])
  expect(deleted.map(each => `${each.protocol} ${each.port}`).sort()).toEqual(mappings.sort())
})

test('after close nothing keeps the process alive, though trackers and peers have fallen silent', async () => {
  expect(await inOwnNetwork('closing.js')).toEqual({ transports: ['tcp', 'utp', 'webrtc'], outlived: false })
})
