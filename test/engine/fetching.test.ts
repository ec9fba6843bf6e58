import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { seededBytes } from '../support/random.js'
import { until } from '../support/until.js'
import { added, orderAsked, PIECE, range, roundTrip } from './setup.js'

const choking = [{ chokes: true }]

/** Lets a choking peer serve, once the order of the work has been settled. */
async function release({ swarm, torrent }) {
  swarm.peers[0].set({ chokes: false })
  await torrent.done()
  return orderAsked(swarm.peers[0])
}

describe('deadlines', () => {
  test('come first, earliest first, and those in the past keep their order', async () => {
    const setup = await added({ peers: choking })
    for (const [piece, ms] of [
      [30, 9000],
      [7, -20_000],
      [22, -60_000],
      [3, 0],
      [1, 0]
    ])
      setup.torrent.setPieceDeadline(piece, ms)
    expect((await release(setup)).slice(0, 5)).toEqual([22, 7, 3, 1, 30])
  })

  test('can be replaced, reset and cleared, and fetch a piece whatever its priority', async () => {
    const { torrent, swarm } = await added({ peers: choking, select: 'none' })
    torrent.setPieceDeadline(1, 0)
    torrent.clearPieceDeadlines()
    for (const piece of [2, 3, 4]) torrent.setPieceDeadline(piece, 0)
    torrent.resetPieceDeadline(3)
    torrent.setPieceDeadline(2, 5000)
    swarm.peers[0].set({ chokes: false })
    await until(() => torrent.hasPiece(2))
    expect(orderAsked(swarm.peers[0])).toEqual([4, 2])
  })

  test('that are far leave room for rarest first', async () => {
    const setup = await added({ peers: [{ chokes: true }, { chokes: true, pieces: new Set([5]) }] })
    await until(() => setup.torrent.pieceMap().availability[5] === 2)
    setup.torrent.setPieceDeadline(5, 3_600_000)
    expect((await release(setup)).at(-1)).toBe(5)
  })

  test('that are missed are reported, and met ones are not', async () => {
    const { torrent } = await added({ select: 'none' })
    const missed = []
    torrent.on('missedDeadline', miss => missed.push(miss))
    torrent.setPieceDeadline(1, -1000)
    torrent.setPieceDeadline(2, 3_600_000)
    await until(() => torrent.hasPiece(1) && torrent.hasPiece(2))
    expect(missed.map(({ piece }) => piece)).toEqual([1])
    expect(missed[0].lateBy).toBeGreaterThanOrEqual(1000)
  })
})

describe('priorities', () => {
  test('order the pieces, and 0 skips one', async () => {
    const { torrent, swarm, verified } = await added({ pieces: 6, peers: choking, order: 'sequential' })
    for (const [piece, priority] of [
      [0, 1],
      [2, 0],
      [4, 7],
      [5, 6]
    ])
      torrent.setPiecePriority(piece, priority)
    swarm.peers[0].set({ chokes: false })
    await until(() => torrent.state === 'idle')
    expect(verified).toEqual([4, 5, 1, 3, 0])
    expect(swarm.piecesAsked).not.toContain(2)
    expect(torrent.piecePriority(4)).toBe(7)
  })

  const files = {
    'a.bin': seededBytes(2.5 * PIECE, 'a'),
    'b.bin': seededBytes(3 * PIECE, 'b'),
    'c.bin': seededBytes(2.5 * PIECE, 'c')
  }

  test('order the files', async () => {
    const setup = await added({ files, peers: choking, order: 'sequential' })
    setup.torrent.files[2].setPriority(7)
    setup.torrent.files[0].setPriority(1)
    expect(await release(setup)).toEqual([5, 6, 7, 2, 3, 4, 0, 1])
  })

  test('a skipped file stays off the disk, though the pieces that it shares are fetched', async () => {
    const { torrent, swarm } = await added({ files, select: [0, 2] })
    const pathOf = index => join(torrent.dir, torrent.files[index].path)
    await torrent.done()
    expect(swarm.piecesAsked).toEqual([0, 1, 2, 5, 6, 7])
    expect(readFileSync(pathOf(2)).equals(files['c.bin'])).toBe(true)
    expect(existsSync(pathOf(1))).toBe(false)
    expect(torrent.stats()).toMatchObject({ wantedBytes: 5 * PIECE, verifiedBytes: 5 * PIECE, progress: 1 })

    torrent.select('all')
    await torrent.done()
    expect(readFileSync(pathOf(1)).equals(files['b.bin'])).toBe(true)
  })

  test('a link’s so= selects, unless the caller does', async () => {
    const { client, swarm, torrent: first } = await added({ files, select: 'none' })
    await first.remove()
    const torrent = await client.add(`${swarm.magnet}&so=1-9`)
    expect(torrent.files.map(file => file.priority)).toEqual([0, 4, 4])
    expect(torrent.linkSelection).toEqual([1, 2])
  })
})

describe('order', () => {
  test('is rarest first by default', async () => {
    const common = new Set(range(0, 30))
    const setup = await added({ peers: [{ chokes: true }, { chokes: true, pieces: common }] })
    await until(() => setup.torrent.pieceMap().availability[0] === 2)
    expect(new Set((await release(setup)).slice(0, 10))).toEqual(new Set(range(30, 10)))
  })

  test('can be made sequential while running', async () => {
    const setup = await added({ peers: choking })
    setup.torrent.setOrder('sequential')
    expect(await release(setup)).toEqual(range(0, 40))
  })

  test('when strict, asks for a piece only after the last is verified', async () => {
    const { torrent, swarm, verified } = await added({
      pieces: 12,
      peers: [{ chokes: true }, { chokes: true }],
      order: 'strict'
    })
    const early = []
    torrent.on('debug', ({ action, piece }) => action === 'request' && piece !== verified.length && early.push(piece))
    for (const peer of swarm.peers) peer.set({ chokes: false })
    await torrent.done()
    expect(verified).toEqual(range(0, 12))
    expect(early).toEqual([])
  })
})

describe('read-ahead', () => {
  const bitrate = 8 * 2 * PIECE

  test.each([
    ['in bytes', {}, { readAhead: { bytes: 10 * PIECE } }, 10],
    ['in seconds, at a bitrate', {}, { readAhead: { seconds: 3 }, bitrate }, 6],
    ['of the torrent', { readAhead: { seconds: 4 } }, { bitrate }, 8],
    ['of a bounded range', {}, { end: 7 * PIECE - 1 }, 2]
  ])('%s is all that onlyAhead fetches', async (_, options, reading, pieces) => {
    const { torrent, file, swarm } = await added({ onlyAhead: true, ...options })
    // It takes in the first piece, which moves its window on by one, and is read no further.
    file.createReadStream({ start: 4 * PIECE, ...reading }).once('readable', () => {})
    await until(() => torrent.hasPiece(4 + pieces) && torrent.state === 'idle')
    await roundTrip(torrent, 39)
    const [{ position }] = torrent.stats().readers
    const last = reading.end ? 6 : position / PIECE + pieces - 1
    expect(swarm.piecesAsked).toEqual([...range(4, last - 3), 39])
  })

  test('follows a timeline', async () => {
    const { torrent, file } = await added({ onlyAhead: true, readAhead: { seconds: 5 }, peers: choking })
    file.setTimeline([
      { time: 5, offset: 25 * PIECE },
      { time: 100, offset: file.length }
    ])
    file
      .createReadStream()
      .on('error', () => {})
      .resume()
    await until(() => torrent.stats().readers.length === 1)
    expect(torrent.pieceMap().states).toEqual([...Array(25).fill('due'), ...Array(15).fill('missing')])
  })

  test('spans a run of small lingering ranges, but not a lone one', async () => {
    const { torrent, file, swarm } = await added({ onlyAhead: true, readAhead: { bytes: 10 * PIECE } })
    await file.createReadStream({ start: 0, end: 999, linger: true }).toArray()
    await roundTrip(torrent, 39)
    expect(swarm.piecesAsked).toEqual([0, 39])

    await file.createReadStream({ start: 1000, end: 1999, linger: true }).toArray()
    await until(() => torrent.hasPiece(10))
    expect(torrent.stats().readers).toMatchObject([{ state: 'lingering', position: 2000 }])
  })
})
