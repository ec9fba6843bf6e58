import { expect, test } from 'vitest'
import { Bitfield } from '../../src/common/bitfield.js'
import { LAST_DEADLINE } from '../../src/common/settings.js'
import { Timeline } from '../../src/common/timeline.js'
import { MiB } from '../../src/common/units.js'
import { Layout } from '../../src/metainfo/layout.js'
import { Demand } from '../../src/scheduler/demand.js'
import { ReadWindow } from '../../src/scheduler/read-window.js'

const length = 1000 * MiB
const layout = new Layout({ length, pieceLength: MiB, files: [] })
const twoPiecesASecond = Timeline.steady(length, 2 * MiB)

function windowAt(piece, { end = length, timeline, readAhead = { seconds: 60 }, now = 0, held } = {}) {
  const file = { offset: 0, length }
  return new ReadWindow(
    layout,
    {
      file,
      position: piece * MiB,
      end,
      timeline: () => timeline,
      readAhead: () => readAhead,
      playerSeconds: () => held
    },
    now
  )
}

function demandOf(...windows) {
  const have = new Bitfield(layout.pieceCount)
  const demand = new Demand(have)
  for (const window of windows) demand.windows.add(window)
  return {
    demand,
    have,
    due: (now = 0) => [...demand.due(now)],
    order: (now = 0) => [...demand.due(now)].map(({ piece }) => piece)
  }
}

test('the piece under a reader is due in 50 ms, and later ones when play reaches them', () => {
  const { due } = demandOf(windowAt(10, { timeline: twoPiecesASecond }))
  expect(due().slice(0, 3)).toEqual([
    { piece: 10, deadline: 50 },
    { piece: 11, deadline: 550 },
    { piece: 12, deadline: 1050 }
  ])
})

test('a heavy scene is due sooner than the mean rate would have it', () => {
  const heavyStart = new Timeline([
    { time: 0, offset: 0 },
    { time: 2, offset: 20 * MiB },
    { time: 500, offset: length }
  ])
  expect(demandOf(windowAt(0, { timeline: heavyStart })).due()[20]).toEqual({ piece: 20, deadline: 2050 })
})

test.each([
  ['60 seconds of play', { timeline: twoPiecesASecond }, 120],
  ['bytes while the rate is unknown', {}, 60],
  ['the bytes asked for', { timeline: twoPiecesASecond, readAhead: { bytes: 8 * MiB } }, 8],
  ['never under a few pieces', { readAhead: { bytes: 1 } }, 3],
  ['no further than a bounded range', { end: 12 * MiB }, 2]
])('a window is %s', (_, options, pieces) => {
  const window = windowAt(10, options)
  expect([window.first, window.last]).toEqual([10, 10 + pieces - 1])
})

test('a window learns the rate from a reader that is never kept waiting', () => {
  const window = windowAt(0)
  for (let second = 1; second <= 8; second++) window.advance(3 * MiB * second, 1000 * second)
  expect(window.last - window.first + 1).toBe(180)
})

test('a reader that the swarm holds back teaches nothing about the rate', () => {
  const window = windowAt(0)
  for (let second = 1; second <= 20; second++) {
    window.wait(1000 * second - 500)
    window.advance(3 * MiB * second, 1000 * second)
  }
  expect(window.knownTimeline).toBeUndefined()
})

test('overdue pieces keep their order, and equal deadlines the order in which they were set', () => {
  const { demand, order } = demandOf()
  for (const [piece, at] of [
    [5, -100],
    [9, -300],
    [2, 0],
    [1, 0],
    [7, -200]
  ])
    demand.deadlines.add({ piece, at })
  expect(order(5000)).toEqual([9, 7, 5, 2, 1])
})

test('a piece that several want takes the earliest deadline, and is listed once', () => {
  const { demand, due } = demandOf(windowAt(10), windowAt(12))
  demand.deadlines.add({ piece: 11, at: 20 })
  expect(due().filter(({ piece }) => piece <= 12)).toEqual([
    { piece: 11, deadline: 20 },
    { piece: 12, deadline: 50 },
    { piece: 10, deadline: 50 }
  ])
})

test('a reader that is stuck does not put its whole window ahead of another reader', () => {
  const stuck = windowAt(10)
  stuck.wait(0)
  expect(
    demandOf(stuck, windowAt(500, { now: 60_000 }))
      .order(60_000)
      .slice(0, 2)
  ).toEqual([10, 500])
})

test('a far deadline is not due until it comes near', () => {
  const { demand, order } = demandOf()
  demand.deadlines.add({ piece: 3, at: 100_000 })
  expect(order(0)).toEqual([])
  expect(order(demand.nextChange(0))).toEqual([3])
})

test.each([
  ['has closed', window => (window.lingering = true), 0],
  ['has stopped reading', () => {}, 5000]
])('a reader that %s yields to an open one, and is served after it', (_, stop, now) => {
  const old = windowAt(10, { readAhead: { bytes: 3 * MiB } })
  stop(old)
  const { due } = demandOf(old, windowAt(500, { readAhead: { bytes: 3 * MiB }, now }))
  expect(due(now).map(({ piece }) => piece)).toEqual([500, 501, 502, 10, 11, 12])
  expect(due(now)[3].deadline).toBe(Infinity)
})

test('a piece that is lost behind the first gap is due again', () => {
  const window = windowAt(10, { readAhead: { bytes: 3 * MiB } })
  const { have, order } = demandOf(window)
  have.add(10)
  have.add(11)
  expect(order()).toEqual([12])
  have.delete(10)
  window.pieceLost(10)
  expect(order()).toEqual([10, 12])
})

test.each([
  ['behind 15 s of play', {}, 32],
  ['behind what a player with 10 s in hand lacks of 15', { held: 10 }, 12],
  ['ahead of a player that holds minutes', { held: 120 }, 1],
  ['behind what makes up for a slow swarm', { held: 120, shortfall: 205 }, 202]
])('the last deadline comes %s', (_, { held, shortfall = 0 }, place) => {
  const window = windowAt(510, { timeline: twoPiecesASecond, held })
  Object.assign(window, { strained: shortfall > 0, shortfall })
  window.measure()
  const { demand, order } = demandOf(window)
  demand.deadlines.add({ piece: 7, at: LAST_DEADLINE })
  demand.deadlines.add({ piece: 3, at: 29_000 })
  expect(order().indexOf(7)).toBe(place)
  expect(order()).toContain(570)
})
