import { describe, expect, test } from 'vitest'
import { Bitfield } from '../../src/common/bitfield.js'
import { RemoteViewer } from '../../src/scheduler/remote-viewer.js'
import { seededRandom } from '../support/random.js'
import { simulateAudience } from '../support/simulator/audience/audience.js'
import { crowd, premiere } from '../support/simulator/audience/scripts.js'

const small = (options = {}) => premiere(1, { viewers: 5, seconds: 16, ...options })
const greedy = () => ({ conduct: 'greedy' })
const mean = values => values.reduce((sum, value) => sum + value) / values.length
const waited = ({ viewers }) => mean(viewers.map(({ start, stalled }) => start + stalled))
const atPlayhead = script => ({ ...script, seeder: { ...script.seeder, isPlayhead: true } })

describe('an audience at one small seeder', { tags: 'slow' }, () => {
  test('passes pieces on and plays, where viewers that know nothing of each other stall', () => {
    const together = simulateAudience(small())
    const apart = simulateAudience(small({ each: greedy }))
    expect(together.passedOn).toBeGreaterThan(0.7)
    expect(mean(together.viewers.map(({ stalled }) => stalled))).toBeLessThan(1.5)
    expect(waited(together)).toBeLessThan(0.4 * waited(apart))
    expect(waited(simulateAudience(atPlayhead(small({ each: greedy }))))).toBeLessThan(0.7 * waited(apart))
  })

  test('plays with more viewers than the seeder has slots for', () => {
    const { viewers } = simulateAudience(premiere(1, { viewers: 12, gap: 1, seconds: 25 }))
    expect(Math.max(...viewers.map(({ stalled }) => stalled))).toBeLessThan(2)
  })

  test('keeps those who watch playing while a crowd comes in', () => {
    const script = crowd(1, 500)
    const first = script.viewers.filter(({ arrives }) => arrives < 18)
    const scenes = [{ from: 0, seconds: 12 }]
    const { viewers } = simulateAudience({ ...script, leaves: false, viewers: first.map(one => ({ ...one, scenes })) })
    expect(viewers.length).toBeGreaterThan(25)
    expect(mean(viewers.map(({ stalled }) => stalled))).toBeLessThan(1)
  })

  test.each([
    ['promises pieces', false],
    ['promises and announces pieces', true]
  ])('a peer that %s and never delivers is believed once', (_, announces) => {
    const script = small({ viewers: 2, seconds: 30 })
    const cost = waited(simulateAudience({ ...script, liar: { announces } })) - waited(simulateAudience(script))
    // Twice what the seeder takes over a piece for each of two viewers, and two seconds.
    expect(cost).toBeLessThan(2 * 1.4 + 2)
  })

  test('viewers with little to give still get all that a large seeder has', () => {
    const script = small({ viewers: 3, each: () => ({ line: { up: 30_000, buffer: 0.5, delay: 0.03 } }) })
    const { viewers } = simulateAudience(atPlayhead({ ...script, seeder: { ...script.seeder, up: 2_000_000 } }))
    expect(Math.max(...viewers.map(({ stalled }) => stalled))).toBeLessThan(2)
  })

  test('a lone viewer is served just as by a seeder that hides nothing', () => {
    const script = small({ viewers: 1 })
    expect(simulateAudience(atPlayhead(script))).toEqual(simulateAudience(script))
  })
})

describe('a peer that says nothing of itself', () => {
  function gains(pieces, isEvidence = true) {
    const [viewer, theirs] = [new RemoteViewer(), new Bitfield(1000)]
    for (const piece of pieces) if (theirs.add(piece)) viewer.gained(piece, theirs, isEvidence)
    return viewer.viewing?.piece
  }

  test('is watching where it gets pieces in order, also after a seek', () => {
    expect(gains([0, 999, 1, 2, 4, 3])).toBe(5)
    expect(gains([0, 1, 2, 3, 4, 5, 500, 501])).toBe(502)
  })

  test('is not, if it takes the rarest first or only follows us', () => {
    const next = seededRandom(1)
    expect(gains(Array.from({ length: 200 }, () => Math.floor(1000 * next())))).toBeUndefined()
    expect(gains([0, 1, 2, 3, 4], false)).toBeUndefined()
  })
})

describe('a promise', () => {
  function promising(isAwaited = () => true) {
    const viewer = new RemoteViewer()
    let now = 0
    const believedAfter = (fetching, milliseconds, timeout = 1000) => {
      viewer.told({ piece: 0, dueIn: 0, pieceTime: 0, rank: 0, fetching }, now)
      for (const end = now + milliseconds; now < end; now += 100) viewer.promised(isAwaited, timeout, now)
      return viewer.promised(isAwaited, timeout, now)
    }
    return { viewer, believedAfter }
  }

  test('that is taken back and made again does not start the time afresh, and a delivery does', () => {
    const { viewer, believedAfter } = promising()
    expect([believedAfter([1], 900), believedAfter([], 100), believedAfter([2], 200)]).toEqual([[1], [], []])
    expect(believedAfter([2, 3], 100, 5000)).toEqual([])
    viewer.gained(2, new Bitfield(10), true)
    expect(believedAfter([3], 100)).toEqual([3])
  })

  test('runs out only while we wait for its piece', () => {
    const { believedAfter } = promising(piece => piece < 5)
    expect([believedAfter([1], 300), believedAfter([], 9000), believedAfter([9], 9000)]).toEqual([[1], [], [9]])
    expect([believedAfter([4], 600), believedAfter([4], 200)]).toEqual([[4], []])
  })
})
