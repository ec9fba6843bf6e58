import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { seededBytes } from '../support/random.js'
import { quietClient } from '../support/client.js'
import { startSwarm } from '../support/swarm.js'
import { keystreamTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { added, PIECE, range, roundTrip } from './setup.js'

test('readPiece gives one piece and fetches no other', async () => {
  const { torrent, content, swarm } = await added({ select: 'none' })
  expect((await torrent.readPiece(39)).equals(content.piece(39))).toBe(true)
  expect(swarm.piecesAsked).toEqual([39])
})

test('any range of any file reads right, by stream or at once', async () => {
  const files = {
    a: seededBytes(PIECE + 7, 'a'),
    b: Buffer.alloc(0),
    c: seededBytes(9 * PIECE + 1, 'c'),
    d: seededBytes(5, 'd')
  }
  const { torrent } = await added({ files, select: 'none' })
  const property = fc.asyncProperty(fc.nat(3), fc.nat(), fc.nat(5 * PIECE), async (index, from, length) => {
    const file = torrent.files[index]
    const start = from % (file.length + 1)
    const expected = files[file.name].subarray(start, start + length + 1)
    expect((await buffer(file.createReadStream({ start, end: start + length }))).equals(expected)).toBe(true)
    expect((await file.read({ start, end: start + length })).equals(expected)).toBe(true)
  })
  await fc.assert(property, { seed: 3, numRuns: 60 })
})

test('a stream works with for await and as a web stream', async () => {
  const { file, bytes } = await added()
  const chunks = []
  for await (const chunk of file.createReadStream()) chunks.push(chunk)
  expect(Buffer.concat(chunks).equals(bytes)).toBe(true)
  const body = await new Response(Readable.toWeb(file.createReadStream({ start: 5 }))).arrayBuffer()
  expect(Buffer.from(body).equals(bytes.subarray(5))).toBe(true)
})

test('a caller that changes what it was given harms nobody', async () => {
  const { torrent, file, bytes } = await added({ pieces: 3, client: { memory: true } })
  for await (const chunk of file.createReadStream()) chunk.fill(0)
  for (const piece of range(0, 3)) (await torrent.readPiece(piece)).fill(0)
  expect((await file.read()).equals(bytes)).toBe(true)
})

test('a stream that is not read holds a chunk or two, however much has been downloaded', async () => {
  const { torrent, file } = await added()
  const stream = file.createReadStream()
  await once(stream, 'readable')
  await torrent.done()
  expect(stream.readableLength).toBeLessThanOrEqual(3 * PIECE)
})

test('a stream asks for nothing until it is read', async () => {
  const { torrent, file, swarm } = await added({ select: 'none' })
  file.createReadStream()
  await roundTrip(torrent, 39)
  expect(swarm.piecesAsked).toEqual([39])
})

test('stopping early fetches no more for that reader', async () => {
  const { torrent, file, swarm } = await added({ pieces: 400, select: 'none', peers: [{ rate: 500_000 }] })
  for await (const chunk of file.createReadStream()) if (chunk.length > 0) break
  const later = []
  torrent.on('debug', ({ action, piece }) => action === 'request' && later.push(piece))
  await roundTrip(torrent, 399)
  expect(new Set(later)).toEqual(new Set([399]))
  expect(swarm.piecesAsked.length).toBeLessThan(200)
  expect(torrent.stats().readers).toEqual([])
})

test('closing one reader does not harm another on the same bytes', async () => {
  const { file, swarm, bytes, torrent } = await added({ select: 'none', peers: [{ chokes: true }] })
  const leaving = file.createReadStream().resume()
  const staying = buffer(file.createReadStream())
  await until(() => torrent.stats().readers.length === 2)
  leaving.destroy()
  swarm.peers[0].set({ chokes: false })
  expect((await staying).equals(bytes)).toBe(true)
})

test('prefetch brings a range, and has says so', async () => {
  const { file, swarm } = await added({ select: 'none' })
  const part = { start: 2 * PIECE - 1, end: 3 * PIECE }
  expect(file.has(part)).toBe(false)
  await file.prefetch(part)
  expect(file.has(part)).toBe(true)
  expect(swarm.piecesAsked).toEqual([1, 2, 3])
})

test('a read larger than a bounded store still comes whole', async () => {
  const { file, bytes } = await added({ pieces: 100, client: { memory: true, maxStorage: 32 * PIECE } })
  expect((await file.read()).equals(bytes)).toBe(true)
})

test('chunks stay right while the memory of their pieces is used for later ones', { tags: 'slow' }, async () => {
  const content = await keystreamTorrent(48 * 2 ** 20, 2 ** 20)
  const swarm = await startSwarm(content)
  const torrent = await quietClient().add(swarm.magnet)
  const chunks = await torrent.files[0].createReadStream().toArray()
  await torrent.done()
  const whole = content.read(0, content.length)
  expect(Buffer.concat(chunks).equals(whole)).toBe(true)
  expect(readFileSync(join(torrent.dir, torrent.files[0].path)).equals(whole)).toBe(true)
})

test('a stream fills the memory that its caller supplies, and refuses the wrong size', async () => {
  const { file, bytes } = await added({ pieces: 3 })
  const supplied = []
  const chunks = []
  const allocate = length => supplied[supplied.push(Buffer.alloc(length)) - 1]
  await once(
    file.createReadStream({ allocate }).on('data', chunk => chunks.push(chunk)),
    'end'
  )
  expect(Buffer.concat(chunks).equals(bytes)).toBe(true)
  expect(Buffer.concat(supplied).equals(bytes)).toBe(true)
  await expect(buffer(file.createReadStream({ allocate: () => Buffer.alloc(1) }))).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT'
  })
})
