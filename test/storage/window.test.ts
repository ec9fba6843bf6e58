import fs from 'node:fs'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import { ReadCache } from '../../src/storage/io/read-cache.js'
import { seededBytes, seededRandom } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { PIECE, Run, corrupt, filesIn, range, visibleFilesIn } from './harness.js'

const film = makeTorrent(seededBytes(200 * PIECE + 7))

// Windows this small would be served from the cache, and never from their slots.
beforeAll(() => void vi.spyOn(ReadCache.prototype, 'get').mockReturnValue(undefined))

describe.each([
  ['on disk', {}],
  ['in memory', { dir: undefined }]
])('a bounded store %s', (_, where) => {
  test('evicts the piece farthest from the readers, and says so', async () => {
    const options = { ...where, maxBytes: 3.5 * PIECE, distanceFromReaders: (piece: number) => Math.abs(piece - 10) }
    const opened = await new Run().open(film, options)
    opened.put(10, 50, 8, 11, 12)
    expect([opened.held(), opened.dropped]).toEqual([
      [10, 11, 12],
      [50, 8]
    ])
    expect(await opened.readWhole(50)).toBeUndefined()
    await opened.expectRightBytes()
  })

  test('takes what readers need last, but keeps its bound', async () => {
    const distanceFromReaders = (piece: number) => (piece === 70 ? 1 : 0)
    const opened = await new Run().open(film, { ...where, maxBytes: 130 * PIECE, distanceFromReaders })
    opened.put(...range(132))
    expect(opened.dropped).toEqual([70, 0])
  })

  test('gives only right bytes while reads race with eviction', async () => {
    const run = new Run()
    const random = seededRandom('race')
    const opened = await run.open(film, { ...where, maxBytes: 5 * PIECE, distanceFromReaders: random })
    const reads = []
    for (const turn of range(400)) {
      opened.put(Math.floor(random() * 12) + 189)
      expect(opened.store.have.count).toBeLessThanOrEqual(5)
      for (const piece of opened.held())
        reads.push(opened.readWhole(piece).then(data => data?.equals(film.piece(piece))))
      if (turn % 3 === 0) await new Promise(setImmediate)
      if (turn % 40 === 0) await opened.store.flush()
    }
    expect(await Promise.all(reads)).not.toContain(false)
    await opened.expectRightBytes()
    for (const file of filesIn(run.dir)) expect(fs.statSync(run.path(file)).size).toBeLessThanOrEqual(5 * PIECE)
    expect(visibleFilesIn(run.dir)).toEqual([])
    await opened.store.close()
    expect(fs.readdirSync(run.dir)).toEqual([])
  })

  test('refuses a bound under two pieces, and names the least', async () => {
    await expect(new Run().open(film, { ...where, maxBytes: PIECE })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('at least 64 KiB')
    })
  })
})

test('a window on disk drops a piece whose slot was damaged', async () => {
  const run = new Run()
  const opened = await run.open(film, { maxBytes: 4 * PIECE })
  opened.put(7, 8)
  await opened.store.flush()
  corrupt(run.path(filesIn(run.dir)[0]), 0)
  expect(await opened.readWhole(7)).toBeUndefined()
  expect([opened.dropped, opened.held()]).toEqual([[7], [8]])
  await opened.expectRightBytes()
})

test('a memory store without a bound keeps everything, and touches no folder', async () => {
  const run = new Run()
  const opened = await run.open(film, { dir: undefined })
  await opened.fill()
  expect(opened.store.have.isFull).toBe(true)
  await opened.expectRightBytes()
  expect([fs.readdirSync(run.dir), fs.readdirSync(run.stateDir)]).toEqual([[], []])
})
