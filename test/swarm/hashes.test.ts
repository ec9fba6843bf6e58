import { randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { beforeAll, expect, test } from 'vitest'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { until } from '../support/until.js'
import { makeV2Torrent } from '../support/v2-torrents.js'
import { handshake, ID, message, RawPeer } from './raw-peer.js'

const [HASH_REQUEST, HASHES, HASH_REJECT] = [21, 22, 23]
const BLOCK = 16 * 1024
/** 5.3 pieces of 8 blocks: the tree has 64 leaves, its piece layer is layer 3, and its root layer 6. */
const film = seededBytes(42 * BLOCK + 9)
let content, root, client

beforeAll(async () => {
  content = await makeV2Torrent('v2', film, { pieceLength: 8 * BLOCK })
  root = Buffer.from(parseTorrentFile(content.torrentFile()).files[0].piecesRoot, 'hex')
  client = quietClient()
  await client.add(content.torrentFile(), { dir: await content.onDisk() })
})

const requestOf = (fields, fileRoot = root) => message(0, fileRoot, ...fields).subarray(5)
const dial = (to = client, torrent = content) => RawPeer.dial(to.stats().peerPort, torrent).send(message(ID.interested))

/** The hashes, or undefined for a rejection. */
async function ask(peer, request) {
  peer.received.length = 0
  peer.send(message(HASH_REQUEST, request))
  const { id, body } = await until(() => peer.received.find(({ id }) => id >= HASHES))
  expect(body.subarray(0, 48)).toEqual(request)
  return id === HASHES ? body.subarray(48) : undefined
}

test('every request that fits the tree is answered as BEP 52 says, and every other is rejected', async () => {
  const peer = dial()
  const power = fc.nat(7).map(exponent => 2 ** exponent)
  const any = fc.oneof(fc.nat(70), fc.constantFrom(2 ** 31, 2 ** 32 - 1))
  const aligned = fc
    .tuple(fc.nat(5), fc.nat(7), power, fc.nat(5))
    .map(([base, run, length, proof]) => [base, run * length, length, proof])
  let answered = 0
  const property = fc.asyncProperty(
    fc.oneof({ arbitrary: aligned, weight: 4 }, fc.tuple(any, any, power, any)),
    async fields => {
      const [base, index, length, proofLayers] = fields
      const fits = index % length === 0 && index + length <= 2 ** (6 - base) && base + proofLayers < 6
      const request = requestOf(fields)
      expect(await ask(peer, request)).toEqual(fits ? content.v2.answer(request) : undefined)
      answered += Number(fits)
    }
  )
  await fc.assert(property, { seed: 52, numRuns: 400 })
  expect(answered).toBeGreaterThan(30)
  expect(await ask(peer, requestOf([0, 0, 0, 0]))).toBeUndefined()
  expect(await ask(peer, requestOf([0, 0, 2, 0], randomBytes(32)))).toBeUndefined()
})

test('without the data, the piece layer is given and the leaves are not', async () => {
  const empty = quietClient()
  await empty.add(content.torrentFile())
  const peer = dial(empty)
  expect(await ask(peer, requestOf([3, 0, 8, 2]))).toEqual(content.v2.answer(requestOf([3, 0, 8, 2])))
  expect(await ask(peer, requestOf([0, 8, 8, 5]))).toBeUndefined()
})

test('a hybrid that has its data but no piece layers works them out', async () => {
  const hybrid = await makeV2Torrent('hybrid', film, { pieceLength: 8 * BLOCK })
  const seeder = quietClient()
  const bare = Buffer.concat([Buffer.from('d4:info'), hybrid.info, Buffer.from('e')])
  const torrent = await seeder.add(bare, { dir: await hybrid.onDisk() })
  const request = requestOf([0, 40, 8, 5])
  expect(await ask(dial(seeder, hybrid), request)).toEqual(hybrid.v2.answer(request))
  expect(parseTorrentFile(torrent.torrentFile()).pieceLayers).toEqual(hybrid.v2.pieceLayers)
})

test('the padding that libtorrent asks for is given as zeros', async () => {
  const peer = dial()
  await peer.gets(ID.unchoke)
  peer.send(message(ID.request, 5, 2 * BLOCK, BLOCK))
  expect((await peer.gets(ID.piece)).subarray(8)).toEqual(Buffer.concat([film.subarray(42 * BLOCK)], BLOCK))
})

test('no message of the three kinds harms a seeder, and one of the wrong length ends the connection', async () => {
  const payload = fc.tuple(
    fc.constantFrom(root, Buffer.alloc(0)),
    fc.oneof(fc.uint8Array({ maxLength: 120 }), fc.uint8Array({ minLength: 16, maxLength: 16 }))
  )
  const property = fc.asyncProperty(fc.constantFrom(HASH_REQUEST, HASHES, HASH_REJECT), payload, async (id, parts) => {
    const { length } = Buffer.concat(parts)
    const peer = dial().send(message(id, ...parts))
    await ((id === HASHES ? length > 48 : length === 48) ? peer.sync() : peer.isDropped())
    peer.socket.destroy()
  })
  await fc.assert(property, { seed: 52, numRuns: 60 })
  expect(client.torrents[0].state).toBe('seeding')
})

test('an answer with any bit changed, or of another length, is never taken', async () => {
  const change = fc.oneof(
    fc
      .nat()
      .map(bit => answer => answer.map((byte, at) => (at === bit % answer.length ? byte ^ (1 << (bit % 8)) : byte))),
    fc.constantFrom(-32, -1, 1, 32).map(more => answer => Buffer.concat([answer], answer.length + more))
  )
  const downloader = quietClient({ memory: true })
  const property = fc.asyncProperty(change, async spoil => {
    const { address, first } = await RawPeer.listen()
    const torrent = await downloader.add(content.torrentFile(), { peers: [address] })
    const peer = (await first()).send(handshake(content), message(ID.haveAll), message(ID.unchoke))
    const request = await peer.gets(HASH_REQUEST)
    await peer.send(message(HASHES, request, spoil(content.v2.answer(request)))).isDropped()
    expect(torrent.stats().discovery.banned).toBe(1)
    await torrent.remove()
  })
  await fc.assert(property, { seed: 52, numRuns: 25 })
})
