import { expect, test } from 'vitest'
import { crowd } from '../../bench/streaming/scenarios.js'
import { Timeline } from '../../src/common/timeline.js'
import { KiB, MiB } from '../../src/common/units.js'
import { seededRandom } from '../support/random.js'
import { Simulation } from '../support/simulator/simulation.js'

const length = 100 * MiB
const steady = Timeline.steady(length, 500 * KiB)
const heavyAt = time =>
  new Timeline([
    { time: 0, offset: 0 },
    { time, offset: (time / 180) * 50 * MiB },
    { time: time + 20, offset: (time / 180) * 50 * MiB + 50 * MiB },
    { time: 200, offset: length }
  ])

/** A viewer who opens the film, leaves it paused, and reads the forecast ten seconds later. */
function viewer(timeline, rate, pieces) {
  const peers = crowd(seededRandom(rate), 4, rate, 8).map(peer => ({ ...peer, drift: [1], pieces }))
  const simulation = new Simulation({ length, pieceLength: 512 * KiB, peers, tickMs: 10 })
  const { scheduler } = simulation
  const window = simulation.open(0, { timeline })
  const reviewStrain = () => {
    if (simulation.now % 1000 !== 0) return
    window.strained = scheduler.isStrained(window, scheduler.swarmRate)
    window.measure()
  }
  simulation.run(10, reviewStrain)

  return {
    told: scheduler.forecast(window, scheduler.swarmRate),
    /** Gives the seconds frozen. */
    watchAfter(wait) {
      simulation.run(wait, reviewStrain)
      let played = 0
      const took = simulation.until(() => {
        reviewStrain()
        const needed = timeline.offsetAt(played + 0.01)
        simulation.read(window, needed)
        if (window.position >= needed) played += 0.01
        return played >= timeline.duration
      }, 2000)
      return Math.round(10 * (took - played)) / 10
    }
  }
}

test.each([
  ['a steady film at half its rate', steady, 250 * KiB],
  ['a steady film at nearly its rate', steady, 450 * KiB],
  ['an early heavy scene', heavyAt(10), 600 * KiB],
  ['a heavy scene beyond the window', heavyAt(90), 500 * KiB]
])(
  'a viewer who waits as told for %s does not stall, nor wait much too long',
  { tags: 'slow' },
  (_, timeline, rate) => {
    const { told, watchAfter } = viewer(timeline, rate)
    expect(told.outlook).toBe('wait')
    expect(watchAfter(told.seconds)).toBeLessThanOrEqual(0)

    // Someone who starts at once is frozen for just as long as a wait was needed.
    const needed = viewer(timeline, rate).watchAfter(0)
    expect(needed).toBeGreaterThan(0)
    expect(told.seconds).toBeLessThan(1.15 * needed + 0.075 * timeline.duration)
  }
)

test.each([
  ['a steady film', steady, 600 * KiB],
  ['a late heavy scene', heavyAt(170), 650 * KiB]
])('"smooth" holds for %s', (_, timeline, rate) => {
  const { told, watchAfter } = viewer(timeline, rate)
  expect(told).toEqual({ outlook: 'smooth' })
  expect(watchAfter(0)).toBeLessThanOrEqual(0)
})

test('pieces that no peer holds are counted', () => {
  const allButThree = new Set(Array.from({ length: 200 }, (_, piece) => piece).filter(piece => piece % 80 !== 30))
  expect(viewer(steady, MiB, allButThree).told).toEqual({ outlook: 'unavailable', pieces: 3 })
})

test('nothing is forecast while the rate of play is unknown', () => {
  expect(viewer(undefined, MiB).told).toBeUndefined()
})
