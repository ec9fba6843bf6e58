import dgram from 'node:dgram'
import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { HttpTracker } from '../../src/swarm/trackers/http-tracker.js'
import { bencode } from '../support/bencode.js'
import { onCleanup } from '../support/cleanup.js'
import { listen } from '../support/ports.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { Member, openNetwork, smallTorrent, startNode } from './node.js'

const torrent = smallTorrent()

const serve = async (handler: http.RequestListener) =>
  `http://127.0.0.1:${await listen(http.createServer(handler))}/announce`

async function outcome(url: string) {
  const node = await startNode(torrent, { trackers: [url] })
  await until(() => node.swarm.stats().trackers[0].state !== 'announcing')
  return { ...node.swarm.stats().trackers[0], node }
}

test.each(['http', 'udp'])('a tracker gets started, completed and stopped with true totals over %s', async kind => {
  const tracker = await startTracker()
  const seed = await startNode(torrent, { start: 'seed', trackers: [tracker[kind]] })
  await until(() => seed.swarm.stats().trackers[0].state === 'working')
  const leecher = await startNode(torrent, { trackers: [tracker[kind]] })
  expect(await leecher.completes()).toBe(true)
  expect(leecher.swarm.stats().trackers[0]).toMatchObject({ state: 'working', seeders: expect.any(Number) })
  await Promise.all([leecher.swarm.close(), seed.swarm.close()])
  await until(() => tracker.announces.length >= 5)
  const { length } = torrent
  const from = node => tracker.announces.filter(({ port }) => port === node.network.port)
  expect(from(leecher)).toMatchObject([
    { event: 'started', downloaded: 0, left: length },
    { event: 'completed', downloaded: length, left: 0 },
    { event: 'stopped', downloaded: length, left: 0 }
  ])
  expect(from(seed)).toMatchObject([
    { event: 'started', uploaded: 0, left: 0 },
    { event: 'stopped', uploaded: length, left: 0 }
  ])
})

test.each(['http', 'udp'])('a refusal over %s is shown, printable, and warned of without the passkey', async kind => {
  const tracker = await startTracker({ refusal: 'go\x1b[2J away' })
  const { state, message, node } = await outcome(`${tracker[kind]}?passkey=secret`)
  expect([state, message]).toEqual(['failed', 'go\ufffd[2J away'])
  expect(node.warnings).toMatchObject([{ code: 'TRACKER_FAILED', message: expect.not.stringContaining('secret') }])
})

test.each([
  ['a page', response => response.end('<html>'), "its answer is not a tracker's"],
  ['a string of negative length', response => response.end('d5:peersl-3:ee'), "its answer is not a tracker's"],
  ['an error', response => response.writeHead(503).end(), 'HTTP 503 Service Unavailable'],
  ['an endless body', response => response.write(Buffer.alloc(3_000_000)), 'its answer is too long'],
  ['a cut-off body', response => response.write('d8:', () => response.destroy()), 'connection reset'],
  ['a loop', response => response.writeHead(302, { location: '/announce' }).end(), 'too many redirects']
])('an HTTP tracker that sends %s has failed', async (_, answer, message) => {
  expect(await outcome(await serve((_request, response) => answer(response)))).toMatchObject({
    state: 'failed',
    message
  })
})

test('follows a redirect, keeps the query, and reads gzip, spelled-out peers and IPv6', async () => {
  const seed = await startNode(torrent, { start: 'seed' }, { host: '::1' })
  const { port } = seed.network
  const peers6 = Buffer.from([...Array(15).fill(0), 1, port >> 8, port & 255])
  const urls = []
  const url = await serve((request, response) => {
    urls.push(request.url)
    if (request.url.startsWith('/announce')) return response.writeHead(301, { location: '/moved' }).end()
    const body = bencode({ interval: 60, peers: [{ ip: '127.0.0.1', port: 1 }, 'junk'], peers6 })
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(body))
  })
  const { peers, node } = await outcome(`${url}?passkey=a%2Fb`)
  expect(peers).toBe(2)
  expect(urls[0]).toMatch(/^\/announce\?passkey=a%2Fb&info_hash=/)
  expect(await node.completes()).toBe(true)
})

test('takes no more than 1,000 addresses from one answer', async () => {
  const peers = Buffer.concat(
    Array.from({ length: 5000 }, (_, index) => Buffer.from([127, 9, index >> 8, index & 255, 0, 1]))
  )
  const url = await serve((_, response) => response.end(bencode({ peers })))
  const network = await openNetwork({ maxPeers: 0 })
  const { swarm } = new Member(network, torrent, { trackers: [url] })
  expect(await until(() => swarm.stats().discovery.known)).toBe(1000)
})

test('a UDP tracker is asked again after a lost packet, and junk is ignored', async () => {
  const tracker = await startTracker()
  const trackerPort = Number(new URL(tracker.udp).port)
  const relay = dgram.createSocket('udp4').bind(0, '127.0.0.1')
  onCleanup(() => relay.close())
  await once(relay, 'listening')
  let clientPort
  relay.on('message', (packet, from) => {
    if (clientPort) return relay.send(packet, from.port === trackerPort ? clientPort : trackerPort, '127.0.0.1')
    clientPort = from.port
    for (const junk of ['', 'x', 'x'.repeat(40)]) relay.send(junk, clientPort, '127.0.0.1')
  })
  expect(await outcome(`udp://127.0.0.1:${relay.address().port}`)).toMatchObject({ state: 'working' })
})

test.each(['gopher://127.0.0.1/', 'not a URL', 'udp://127.0.0.1'])('%s has failed', async url => {
  expect(await outcome(url)).toMatchObject({ state: 'failed' })
})

test('many torrents share a few sockets, and one that is waited for goes ahead of those that are not', async () => {
  const arrivals = []
  const sockets = new Set()
  const url = await serve((request, response) => {
    sockets.add(request.socket)
    arrivals.push(/left=(\d+)/.exec(request.url)[1])
    response.end(bencode({ interval: 1800, peers: '' }))
  })
  const network = await openNetwork()
  for (let index = 0; index < 60; index++) {
    new Member(network, makeTorrent(Buffer.from(`${index}`)), { start: 'seed', trackers: [url] })
  }
  new Member(network, torrent, { trackers: [url] })
  await until(() => arrivals.length >= 61)
  expect(arrivals.indexOf(`${torrent.length}`)).toBeLessThan(20)
  expect(sockets.size).toBeLessThanOrEqual(16)
})

test.each([
  ['lines that end in a bare LF', body => `HTTP/1.1 200 OK\nContent-Length: ${body.length}\n\n${body}`],
  ['no length, and no words in its status', body => `HTTP/1.0 200\n\n${body}`],
  ['blank lines and a byte order mark before its answer', body => `HTTP/1.0 200 OK\r\n\r\n\ufeff\r\n${body}`],
  ['a gzip label on plain bytes', body => `HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n${body}`],
  ['gzip with no label', body => Buffer.concat([Buffer.from('HTTP/1.0 200 OK\r\n\r\n'), gzipSync(body)])]
])('a tracker that sends %s works', async (_, answer) => {
  const server = net.createServer(socket => socket.once('data', () => socket.end(answer('d8:completei7ee'))))
  expect(await outcome(`http://127.0.0.1:${await listen(server)}/`)).toMatchObject({ state: 'working', seeders: 7 })
})

test.each([
  [200, {}, { 'min interval': 600 }, { waitMs: 600_000 }],
  [200, {}, { interval: 900 }, { waitMs: 900_000 }],
  [200, {}, { 'retry in': 5, interval: 900 }, { waitMs: 300_000 }],
  [404, {}, { 'retry in': '5' }, { waitMs: 300_000 }],
  [200, {}, { 'retry in': 'never' }, { waitMs: Infinity }],
  [200, {}, { 'retry in': 'soon' }, { waitMs: 0 }],
  [429, { 'retry-after': '120' }, {}, { hostWaitMs: 120_000 }],
  [
    503,
    { date: new Date(1e9).toUTCString(), 'retry-after': new Date(1e9 + 60_000).toUTCString() },
    {},
    { hostWaitMs: 60_000 }
  ]
])('reads the wait in a refusal: %d %j %j', async (status, headers, fields, wait) => {
  const url = await serve((_, response) =>
    response.writeHead(status, headers).end(bencode({ 'failure reason': 'no', ...fields }))
  )
  const tracker = new HttpTracker(new URL(url), undefined, (await openNetwork()).net.http)
  const announce = { infoHash: torrent.infoHash, peerId: torrent.infoHash, key: 1 }
  await expect(tracker.announce(announce, new AbortController().signal, () => {})).rejects.toMatchObject(wait)
})

test('the search goes on while the only peer has no metadata either', { tags: 'slow' }, async () => {
  const [empty, seed] = [await startNode(torrent, { start: 'magnet' }), await startNode(torrent, { start: 'seed' })]
  const listed = [empty, seed].map(({ network }) => [{ ip: '127.0.0.1', port: network.port }])
  const url = await serve((_, response) => response.end(bencode({ interval: 1800, peers: listed.shift() ?? [] })))
  expect(await (await startNode(torrent, { start: 'magnet', trackers: [url] })).completes()).toBe(true)
})

test('the search goes on while no peer has some piece, though another is interesting', async () => {
  const swarm = await startSwarm(torrent, [{ pieces: new Set([0, 1]), chokes: true }])
  const leecher = await startNode(torrent, { trackers: [swarm.trackerUrl] })
  await until(() => leecher.peers.size === 1)
  await swarm.addPeer()
  expect(await leecher.completes()).toBe(true)
})
