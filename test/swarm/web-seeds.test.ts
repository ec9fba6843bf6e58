import http from 'node:http'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { bencode } from '../support/bencode.js'
import { quietClient } from '../support/client.js'
import { listen } from '../support/ports.js'
import { seededBytes, sha1 } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { smallTorrent, startNode } from './node.js'

const BLOCK = 16384
const torrent = smallTorrent()
const film = torrent.read(0, torrent.length)

/** `meddle` returns true when it has answered by itself. */
async function webServer(files: Record<string, Buffer>, meddle?: (request, response, count: number) => unknown) {
  const requests = []
  const server = http.createServer((request, response) => {
    requests.push(`${request.url} ${request.headers.range}`)
    if (meddle?.(request, response, requests.length)) return
    const file = files[decodeURIComponent(request.url)]
    if (!file) return response.writeHead(404).end()
    const [start, end] = request.headers.range.match(/\d+/g).map(Number)
    response
      .writeHead(206, { 'content-range': `bytes ${start}-${end}/${file.length}` })
      .end(file.subarray(start, end + 1))
  })
  const sockets = new Set()
  server.on('connection', socket => sockets.add(socket))
  return { url: `http://127.0.0.1:${await listen(server)}`, requests, sockets }
}

async function fetchBlocks(node, blocks: [piece: number, offset: number][]) {
  const peer = await node.unchokedBy()
  const count = node.blocks.length + blocks.length
  for (const [piece, offset] of blocks) peer.request(piece, offset, BLOCK)
  await until(() => node.blocks.length === count)
  for (const [piece, offset] of blocks) {
    const start = piece * torrent.pieceLength + offset
    expect(node.bytes.subarray(start, start + BLOCK).equals(film.subarray(start, start + BLOCK))).toBe(true)
  }
}

test.each(['/film.mkv', '/'])('the requests of one turn become one range, from a URL that ends in %s', async path => {
  const { url, requests } = await webServer({ '/film.mkv': film })
  const node = await startNode(torrent, { webSeeds: [url + path] })
  expect(await node.completes()).toBe(true)
  expect(requests).toEqual([`/film.mkv bytes=0-${film.length - 1}`])
  expect(node.everJoined).toMatchObject([{ transport: 'webseed', address: url + path }])
})

test('follows a redirect once, and keeps its connection', async () => {
  const mirror = await webServer({ '/real': film })
  const front = await webServer({}, (_, response) => response.writeHead(302, { location: `${mirror.url}/real` }).end())
  const node = await startNode(torrent, { webSeeds: [`${front.url}/`], fetches: false })
  for (const piece of [3, 1, 2])
    await fetchBlocks(node, [
      [piece, 0],
      [piece, BLOCK]
    ])
  expect([front.requests.length, mirror.requests.length, mirror.sockets.size]).toEqual([1, 3, 1])
})

test('reads on from one response when the server ignores Range', async () => {
  const { url, requests } = await webServer({}, (_, response) => response.end(film))
  const node = await startNode(torrent, { webSeeds: [`${url}/`], fetches: false })
  for (const piece of [1, 2, 4]) await fetchBlocks(node, [[piece, 0]])
  expect(requests).toHaveLength(1)
  await fetchBlocks(node, [
    [0, 0],
    [5, 0]
  ])
  expect(requests).toHaveLength(2)
})

test('escapes names, and takes padding as zeros without asking for it', async () => {
  const [first, second] = [seededBytes(20_000, 1), seededBytes(50_000, 2)]
  const whole = makeTorrent({ a: first, pad: Buffer.alloc(12_768), b: second })
  const files = [
    { path: ['a #1?', '100%.mkv'], length: first.length },
    { path: ['.pad', '12768'], length: 12_768, attr: 'p' },
    { path: ['empty'], length: 0 },
    { path: ['é.srt'], length: second.length }
  ]
  const pieces = Buffer.concat([0, 1, 2].map(index => sha1(whole.piece(index))))
  const info = { name: 'my show', files, 'piece length': whole.pieceLength, pieces }
  const padded = { ...whole, torrentFile: () => bencode({ info }) }
  const { url, requests } = await webServer({ '/pub/my show/a #1?/100%.mkv': first, '/pub/my show/é.srt': second })
  const node = await startNode(padded, { webSeeds: [`${url}/pub`] })
  node.bytes.fill(1)
  expect(await node.completes()).toBe(true)
  expect(requests).toHaveLength(2)
})

test.each([
  ['lacks one file', undefined, '404'],
  ['has one file at another length', film.subarray(0, 70_000), 'another length']
])('a server that %s still gives the others', async (_, one, reason) => {
  const season = makeTorrent({ one: film.subarray(0, 65_536), two: film.subarray(65_536) })
  const { url } = await webServer({ '/files/one': one, '/files/two': film.subarray(65_536) })
  const node = await startNode(season, { webSeeds: [url] })
  await until(() => node.have.count === season.pieceCount - 2)
  expect([...node.peers.get(node.everJoined[0]).pieces]).toEqual([2, 3, 4, 5, 6])
  expect(node.warnings).toMatchObject([{ code: 'FETCH_FAILED', message: expect.stringContaining(reason) }])
})

test.each([
  ['sends a .tgz unchanged, in ranges', 'film.tgz', () => false],
  ['sends a .tgz unchanged, whole and with no length', 'film.tgz', response => response.writeHead(200).end(film)],
  ['compresses though asked not to', 'film.mkv', response => response.end(gzipSync(film))]
])('completes from a server that says gzip and %s', async (_, name, answer) => {
  const { url } = await webServer({ [`/${name}`]: film }, (_, response) =>
    answer(response.setHeader('content-encoding', 'gzip'))
  )
  const node = await startNode(smallTorrent(1, { name }), { webSeeds: [`${url}/`] })
  expect(await node.completes()).toBe(true)
})

test('a server on which one file has other bytes is still asked for the rest, and a peer for that file', async () => {
  const season = makeTorrent({ notes: film.subarray(0, 65_536), film: film.subarray(65_536) })
  const { url } = await webServer({ '/files/notes': Buffer.alloc(65_536), '/files/film': film.subarray(65_536) })
  const added = await quietClient().add(season.torrentFile({ webSeeds: [url] }))
  await until(() => added.stats().wasted > 0)
  expect((await added.files[1].read()).equals(film.subarray(65_536))).toBe(true)
  expect(added.stats()).toMatchObject({ discovery: { banned: 0 }, peers: [{ progress: 5 / 7 }] })
  added.addPeer((await startSwarm(season)).addresses[0])
  await added.done()
})

test('stays away for as long as a busy server asks, and then carries on', async () => {
  const times = []
  const { url } = await webServer({ '/film.mkv': film }, (_, response, count) => {
    times.push(performance.now())
    return count === 1 && response.writeHead(503, { 'retry-after': '2' }).end()
  })
  const node = await startNode(torrent, { webSeeds: [`${url}/`] })
  expect(await node.completes()).toBe(true)
  expect(times[1] - times[0]).toBeGreaterThan(1990)
})

test.each([
  ['a login page', response => response.end('<html>'), 'another length'],
  [
    'another range',
    response => response.writeHead(206, { 'content-range': `bytes 9-10/${film.length}` }).end('ab'),
    'wrong range'
  ],
  ['too little', response => response.writeHead(206, { 'content-range': 'bytes 0-1/*' }).end('ab'), 'too short']
])('gives no block from %s', async (_, answer, reason) => {
  const { url } = await webServer({}, (_request, response) => answer(response))
  const node = await startNode(torrent, { webSeeds: [`${url}/`] })
  await until(() => node.warnings[0])
  expect(node.warnings[0].message).toContain(reason)
  expect(node.blocks).toEqual([])
})

test('cancelling a long range drops its connection, and a banned web seed stays away', async () => {
  const { url, requests, sockets } = await webServer({}, () => true)
  const node = await startNode(torrent, { webSeeds: [`${url}/`], fetches: false })
  const peer = await node.unchokedBy()
  const blocks = Array.from({ length: 12 }, (_, index) => [index >> 1, (index % 2) * BLOCK, BLOCK])
  for (const block of blocks) peer.request(...block)
  await until(() => requests[0])
  for (const block of blocks) peer.cancel(...block)
  await until(() => [...sockets][0].closed)
  expect([node.peers.size, node.warnings.length]).toEqual([1, 0])
  peer.ban('test')
  await until(() => node.peers.size === 0)
  node.swarm.setPaused(true)
  node.swarm.setPaused(false)
  expect(node.everJoined).toHaveLength(1)
})
