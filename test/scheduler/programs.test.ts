// @module-tag slow
import { describe, expect, test } from 'vitest'
import { FIELD_SCENARIOS } from '../../bench/field/scenarios.js'
import { mean } from '../../bench/statistics.js'
import { mbit } from '../../bench/streaming/scenarios.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'
import { PULSE_MS, Pulses } from '../../src/scheduler/pulses.js'
import { seededRandom } from '../support/random.js'
import { Simulation } from '../support/simulator/simulation.js'
import { play } from '../support/simulator/viewer.js'

// Peers here send by TCP, and keep to their rates as real programs do. Times are virtual.

const film = { length: GiB, pieceLength: MiB, tickMs: 4 }
const line = { down: mbit(50), buffer: 0.1, loss: 0 }

describe('pulses', () => {
  function detects(gapAfter) {
    const pulses = new Pulses()
    let everDetected = false
    for (let block = 0, now = 0; now < 20_000; block++) {
      const gap = gapAfter(block)
      pulses.recordBlock(gap, (now += gap))
      everDetected ||= pulses.detected
    }
    return everDetected
  }
  const bursts = (period, blocks, spacing) => block => (block % blocks ? spacing : period - (blocks - 1) * spacing)

  test.each([
    ['sharp pulses', bursts(PULSE_MS, 40, 1), true],
    ['pulses that TCP spreads over half the period', bursts(PULSE_MS, 6, 50), true],
    ['pulses from a timer that drifts', bursts(PULSE_MS + 3, 10, 5), true],
    ['a steady flow', () => 20, false],
    ['a burst for each round trip', bursts(180, 8, 2), false],
    ['ticks ten times a second', bursts(100, 5, 1), false],
    ['a slow link with uneven gaps', block => 100 + 400 * seededRandom(block)(), false],
    ['freezes', bursts(3000, 100, 10), false]
  ])('in %s', (_, gapAfter, expected) => {
    expect(detects(gapAfter)).toBe(expected)
  })
})

test.each(
  ['transmission', 'rtorrent', 'aria2', 'libtorrent'].flatMap(program => [0.03, 0.15].map(rtt => [program, rtt]))
)('%s, %d s away, gives nearly all of its upload limit', (program, rtt) => {
  const rate = 800_000
  const simulation = new Simulation({ ...film, line, peers: [{ program, rate, rtt, phase: 0.99, tick: 500 }] })
  simulation.open(0)
  simulation.run(8)
  const before = simulation.peers[0].sent.length
  simulation.run(10)
  expect(((simulation.peers[0].sent.length - before) * 16 * KiB) / 10 / rate).toBeGreaterThan(0.85)
})

test.each([
  ['transmission', 1.65],
  ['clients', 1.25]
])('a seek in the %s scenario takes under %d s', (name, seconds) => {
  const seeks = [1, 2, 3, 4, 5, 6].flatMap(seed => {
    const scenario = FIELD_SCENARIOS[name](seededRandom(`${name}/${seed}`))
    const peers = scenario.peers.map(peer => ({ program: 'libtorrent', ...peer }))
    const simulation = new Simulation({ ...scenario, peers, seed, tickMs: 4 })
    play(simulation, 0, scenario)
    return [700e6, 200e6, 900e6, 400e6].map(offset => play(simulation, offset, scenario).waited)
  })
  expect(mean(seeks)).toBeLessThan(seconds)
})

test('requests for short blocks are pipelined like any others', () => {
  const simulation = new Simulation({ length: 600 * 3000, pieceLength: 3000, peers: [{ rate: 1e6, rtt: 0.05 }] })
  expect(simulation.until(() => simulation.have.isFull)).toBeLessThan(2.5)
})
