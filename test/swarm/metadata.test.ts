import fc from 'fast-check'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { MetadataFetcher } from '../../src/swarm/metadata/fetcher.js'
import { seededBytes, sha1 } from '../support/random.js'

const PIECE = 16384

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'clearInterval', 'performance'] }))
afterEach(() => vi.useRealTimers())

/** Runs a fetch on a virtual clock. A peer is its kind and its round trip. */
function simulate(info: Buffer, peers: [kind: string, rtt: number][]) {
  const start = performance.now()
  const outcome = { bytes: undefined, took: undefined, sent: 0, mostOpen: 0, banned: [] }
  const fetcher = new MetadataFetcher(sha1(info).toString('hex'), bytes => {
    Object.assign(outcome, { bytes, took: performance.now() - start })
  })
  for (const [kind, rtt] of peers) {
    const claimed = kind === 'longer' ? Buffer.concat([info, info]) : info
    let open = 0
    const answer = piece => {
      open--
      const data = Buffer.from(claimed.subarray(piece * PIECE, (piece + 1) * PIECE))
      if (kind === 'liar' || (kind === 'sly' && piece === 0)) data[0] ^= 1
      outcome.sent += data.length
      fetcher.answered(source, piece, kind === 'refuses' ? undefined : kind === 'short' ? data.subarray(1) : data)
    }
    const requestMetadata = piece => {
      outcome.mostOpen = Math.max(outcome.mostOpen, ++open)
      if (kind !== 'silent') setTimeout(answer, rtt, piece)
    }
    const source = {
      hasFast: kind !== 'not fast',
      extensions: { requestMetadata },
      sawRoundTrip: () => {},
      disconnect: () => {},
      ban: () => outcome.banned.push(kind)
    }
    fetcher.add(source, claimed.length)
  }
  vi.advanceTimersByTime(20_000)
  fetcher.stop()
  return outcome
}

test('the quickest peer wins, and a silent one that was asked first costs nothing', () => {
  expect(
    simulate(seededBytes(5 * PIECE, 1), [
      ['silent', 0],
      ['honest', 300],
      ['honest', 20]
    ]).took
  ).toBe(20)
})

test('a peer without the fast extension is asked for one piece at a time, and others for all at once', () => {
  const info = seededBytes(5 * PIECE, 1)
  expect(simulate(info, [['not fast', 20]])).toMatchObject({ took: 100, mostOpen: 1 })
  expect(simulate(info, [['honest', 20]])).toMatchObject({ took: 20, mostOpen: 5 })
})

test('a crowd of silent peers delays an honest one by a moment only', () => {
  expect(simulate(seededBytes(PIECE, 1), [...Array(10).fill(['silent', 0]), ['honest', 20]]).took).toBeLessThanOrEqual(
    320
  )
})

test('a quick liar is banned and delays an honest peer not at all', () => {
  expect(
    simulate(seededBytes(2 * PIECE, 1), [
      ['liar', 5],
      ['honest', 50]
    ])
  ).toMatchObject({ took: 50, banned: ['liar'] })
})

test('a large dictionary is shared out, not fetched from each peer', () => {
  const info = seededBytes(12_000_000, 1)
  const { bytes, sent } = simulate(
    info,
    Array.from({ length: 20 }, (_, index) => ['honest', 20 + 5 * index])
  )
  expect(bytes.equals(info)).toBe(true)
  expect(sent).toBeLessThan(1.5 * info.length)
})

test('one honest peer is enough in any company, and is never banned', () => {
  const peer = fc.tuple(
    fc.constantFrom('honest', 'silent', 'liar', 'sly', 'longer', 'short', 'refuses', 'not fast'),
    fc.integer({ min: 1, max: 400 })
  )
  const property = fc.property(
    fc.integer({ min: 1, max: 30 * PIECE }),
    fc.array(peer),
    fc.nat(10),
    (length, others, place) => {
      const info = seededBytes(length, length)
      const { bytes, banned } = simulate(info, others.toSpliced(place, 0, ['honest', 100]))
      expect(bytes?.equals(info)).toBe(true)
      expect(banned).not.toContain('honest')
    }
  )
  fc.assert(property, { seed: 3, numRuns: 150 })
})
