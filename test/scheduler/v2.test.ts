import { expect, test } from 'vitest'
import { Bitfield } from '../../src/common/bitfield.js'
import { BLOCK_LENGTH, Layout } from '../../src/metainfo/layout.js'
import { Scheduler } from '../../src/scheduler/scheduler.js'
import { seededRandom } from '../support/random.js'

const PIECE = 1024 * BLOCK_LENGTH
const ROUND_TRIP_MS = 100

/** One seed, which answers each request for a block a round trip later, and none for hashes. */
function withSeed(fileLengths: number[]) {
  const files = fileLengths.map((length, index) => ({ index, offset: index * PIECE, length }))
  const layout = new Layout({ length: files.length * PIECE, pieceLength: PIECE, files, infoHashV2: 'v2' })
  const scheduler = new Scheduler(layout, new Bitfield(files.length), seededRandom(1))
  scheduler.addPeer(0, true)
  scheduler.describePeer(0, 500, ROUND_TRIP_MS)
  scheduler.setPeerPieces(0, Bitfield.full(files.length))
  scheduler.setPeerChoking(0, false)

  /** Plans only when a block comes or the scheduler asks. Gives the time at which the last piece was whole. */
  function download(start = 0): number {
    const open = []
    for (let now = start; ;) {
      const { decisions, wakeAt } = scheduler.plan(now)
      for (const decision of decisions) if (decision.action === 'request') open.push({ ...decision, sentAt: now })
      now = Math.min(wakeAt, (open[0]?.sentAt ?? Infinity) + ROUND_TRIP_MS)
      while (open[0]?.sentAt + ROUND_TRIP_MS <= now) {
        const { piece, offset } = open.shift()
        if (scheduler.blockReceived(0, piece, offset, now) === 'complete') scheduler.pieceVerified(piece, now)
      }
      if (scheduler.pieces.have.isFull || now === Infinity) return now
    }
  }
  return { scheduler, download }
}

// The fourth failure ends the hope of hashes in the middle of a round, which has then asked for nothing.
test.each([0, 3])('a piece is fetched whole when its hashes never come, after %d earlier failures', failures => {
  const { scheduler, download } = withSeed([100 * BLOCK_LENGTH])
  for (let ago = failures; ago > 0; ago--) scheduler.hashesRejected(0, 0, 0, -1000 * ago)
  scheduler.addDeadline({ piece: 0, at: 0, blocks: { first: 50, end: 52 } })
  scheduler.plan(0, { total: 2, background: 0 })
  for (const block of [50, 51]) scheduler.blockReceived(0, 0, block * BLOCK_LENGTH, 500)
  expect(download(500)).toBeLessThan(5000)
})

test('small files, which are a piece each, are asked for many at a time', () => {
  const { scheduler, download } = withSeed(Array(600).fill(3000))
  for (let piece = 0; piece < 600; piece++) scheduler.setPriority(piece, 4)
  expect(download()).toBeLessThan(30 * ROUND_TRIP_MS)
})
