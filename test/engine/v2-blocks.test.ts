import { buffer } from 'node:stream/consumers'
import { beforeAll, describe, expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { seededBytes, seededRandom, sha1 } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { describe as describeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { makeV2Torrent } from '../support/v2-torrents.js'

const BLOCK = 16 * 1024
const PIECE = 256 * BLOCK
const film = seededBytes(2 * PIECE + 5 * BLOCK + 9)
const RANGE = { start: PIECE + 200 * BLOCK + 5, end: PIECE + 203 * BLOCK }
const wanted = film.subarray(RANGE.start, RANGE.end + 1)
const torrents = {}

beforeAll(async () => {
  for (const format of ['v2', 'hybrid']) torrents[format] = await makeV2Torrent(format, film, { pieceLength: PIECE })
})

async function added(content, peers, { from = 'torrentFile', ...options } = {}) {
  const swarm = await startSwarm(content, peers)
  const torrent = await quietClient({ memory: true }).open(swarm[from], { select: 'none', ...options })
  const warnings = []
  torrent.on('warning', warning => warnings.push(warning))
  const ready = torrent.ready().then(() => torrent.files[0])
  ready.catch(() => {})
  return { swarm, torrent, warnings, ready }
}

describe.each(['v2', 'hybrid'])('%s', format => {
  test.each([
    ['a stream', file => buffer(file.createReadStream(RANGE))],
    ['a read', file => file.read(RANGE)]
  ])('%s starts at its own block, and does not wait for the piece', async (_, read) => {
    const { swarm, torrent, ready } = await added(torrents[format], [{ rate: 20 * BLOCK }])
    const file = await ready
    expect((await read(file)).equals(wanted)).toBe(true)
    expect(swarm.asked.slice(0, 4).map(({ piece, offset }) => [piece, offset / BLOCK])).toEqual(
      [200, 201, 202, 203].map(block => [1, block])
    )
    expect([torrent.hasPiece(1), file.has(RANGE), file.has({ start: PIECE, end: 2 * PIECE - 1 })]).toEqual([
      false,
      true,
      false
    ])
  })

  test('a bad block bans its sender, and only that block is fetched again', async () => {
    const isSpoilt = ({ piece, offset }) => piece === 1 && offset === 100 * BLOCK
    const { swarm, torrent, warnings, ready } = await added(torrents[format], [{ corrupts: isSpoilt }])
    const reading = buffer((await ready).createReadStream({ start: PIECE, end: 2 * PIECE - 1 }))
    await until(() => warnings.length > 0)
    const honest = await swarm.addPeer()
    torrent.addPeer(honest.address)
    expect((await reading).equals(film.subarray(PIECE, 2 * PIECE))).toBe(true)
    expect(warnings.map(({ code }) => code)).toEqual(['PEER_BANNED'])
    expect(Math.min(...honest.asked.map(({ offset }) => offset))).toBe(100 * BLOCK)
    expect(torrent.stats().wasted).toBe(BLOCK)
  })

  test.each(['rejects', 'ignores'])('a peer that %s hash requests gives whole pieces', async hashes => {
    const { torrent, ready } = await added(torrents[format], [{ hashes }])
    expect((await buffer((await ready).createReadStream(RANGE))).equals(wanted)).toBe(true)
    expect(torrent.hasPiece(1)).toBe(true)
  })

  test('one peer’s hashes prove another’s blocks', async () => {
    const { torrent, ready } = await added(torrents[format], [
      { hashes: 'ignores', rate: 10 * BLOCK },
      { chokes: true }
    ])
    expect((await (await ready).read(RANGE)).equals(wanted)).toBe(true)
    expect(torrent.hasPiece(1)).toBe(false)
  })

  test.each(['torrentFile', 'magnet'])('a false proof bans its sender, from a %s', async from => {
    const { swarm, torrent, ready } = await added(torrents[format], [{ hashes: 'lies', corrupts: true }], { from })
    const reading = ready.then(file => file.read(RANGE))
    await until(() => torrent.stats().discovery.banned === 1)
    torrent.addPeer((await swarm.addPeer()).address)
    expect((await reading).equals(wanted)).toBe(true)
  })

  test.each([1, 2, 3])(
    'among peers with every fault, each byte is right and no honest peer is banned (%d)',
    async seed => {
      const next = seededRandom(seed)
      const corrupts = () => next() < 0.02
      const scripts = [
        { hashes: 'rejects', rtt: 0.01 },
        { rtt: 0.05 * next() },
        { corrupts, hashes: 'ignores' },
        { corrupts }
      ]
      const { swarm, torrent, warnings, ready } = await added(torrents[format], scripts, { select: 'all' })
      const file = await ready
      const starts = [0, 1, 2].map(() => Math.floor(next() * film.length))
      const reads = await Promise.all(starts.map(start => buffer(file.createReadStream({ start }))))
      expect(reads.map((bytes, index) => bytes.equals(film.subarray(starts[index])))).toEqual([true, true, true])
      await torrent.done()
      const blamed = ({ address }) => warnings.some(({ message }) => message.includes(address))
      expect(swarm.peers.slice(0, 2).filter(blamed)).toEqual([])
    }
  )
})

describe('a hybrid whose hashes disagree', () => {
  const other = Buffer.from(film).fill(0, PIECE, 2 * PIECE)
  /** Its v1 half describes `other`, and its v2 half `film`. */
  function inconsistent(bytes) {
    const info = Buffer.from(torrents.hybrid.info)
    sha1(other.subarray(PIECE, 2 * PIECE)).copy(info, info.indexOf(sha1(film.subarray(PIECE, 2 * PIECE))))
    return describeTorrent({
      ...torrents.hybrid,
      info,
      read: (offset, length) => bytes.subarray(offset, offset + length)
    })
  }

  test.each([
    ['v2', film, {}],
    ['v1', other, { hashes: 'rejects' }]
  ])('fails at a piece that only %s takes, and blames no peer', async (_, bytes, script) => {
    const { torrent, warnings, ready } = await added(inconsistent(bytes), [script])
    await ready
    await expect(torrent.readPiece(1)).rejects.toMatchObject({
      code: 'INVALID_TORRENT',
      message: expect.stringContaining('disagree')
    })
    expect([torrent.state, warnings]).toEqual(['failed', []])
  })

  test('serves no block that its v2 tree refuses', async () => {
    const { torrent, warnings, ready } = await added(inconsistent(other), [{}])
    const chunks = []
    ;(await ready)
      .createReadStream(RANGE)
      .on('data', chunk => chunks.push(chunk))
      .on('error', () => {})
    await until(() => warnings.length > 0)
    expect([chunks, torrent.files[0].has(RANGE)]).toEqual([[], false])
  })
})
