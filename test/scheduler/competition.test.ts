// @module-tag slow
import { describe, expect, test } from 'vitest'
import { sum } from '../../bench/statistics.js'
import { crowd, mbit } from '../../bench/streaming/scenarios.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'
import { REPEAT_INTEREST_MS } from '../../src/scheduler/interest.js'
import { seededRandom } from '../support/random.js'
import { Simulation } from '../support/simulator/simulation.js'
import { play } from '../support/simulator/viewer.js'

// Times here are virtual, so they are the same on every machine.

const film = { length: GiB, pieceLength: MiB, tickMs: 4 }
const viewing = { byteRate: mbit(5), dwell: 4 }
const OFFSETS = [700e6, 200e6, 900e6, 400e6, 300e6, 800e6]

const depths = simulation => [...simulation.scheduler.peers.values()].map(({ link }) => link.depth)
const interests = simulation => simulation.decisions.filter(({ action }) => action === 'interest')

function rates(simulation, seconds) {
  const before = simulation.peers.map(peer => peer.sent.length)
  simulation.run(seconds)
  return simulation.peers.map((peer, id) => ((peer.sent.length - before[id]) * 16 * KiB) / seconds)
}

/** Gives the share of the time for which each peer's queue was deepened. */
function timeDeep(simulation, seconds) {
  const ticks = []
  simulation.run(seconds, () => ticks.push(depths(simulation)))
  return simulation.peers.map(({ id }) => ticks.filter(depth => depth[id] > 0).length / ticks.length)
}

describe('a seeder that shares its upload', () => {
  test.each([0.1, 0.2, 0.4])('gives us our share, though each request waits %d s for its turn', turnWait => {
    const simulation = new Simulation({ ...film, peers: Array(4).fill({ rate: 300_000, rtt: 0.05, turnWait }) })
    simulation.run(12)
    expect(sum(rates(simulation, 30)) / 1.2e6).toBeGreaterThan(0.85)
  })

  test('gets a deep queue, and an idle one beside it does not', () => {
    const simulation = new Simulation({ ...film, peers: [{ rate: 600_000, turnWait: 0.15 }, { rate: 300_000 }] })
    simulation.run(20)
    const [shared, idle] = timeDeep(simulation, 60)
    expect(shared).toBeGreaterThan(2 / 3)
    expect(idle).toBeLessThan(0.15)
    expect(sum(rates(simulation, 60)) / 900_000).toBeGreaterThan(0.9)
  })

  test('gets a shallow queue again once the others have left', () => {
    const script = { rate: 600_000, turnWait: 0.15 }
    const simulation = new Simulation({ ...film, peers: [script] })
    simulation.run(20)
    script.turnWait = 0
    simulation.run(40)
    expect(timeDeep(simulation, 60)[0]).toBeLessThan(0.15)
  })
})

test('queues stay shallow where our own line is the limit', () => {
  const simulation = new Simulation({ ...film, downlink: mbit(16), peers: crowd(seededRandom(1), 8, mbit(50), 10) })
  simulation.run(10)
  expect(Math.max(...timeDeep(simulation, 60))).toBeLessThan(0.15)
})

test.each([1, 2, 3])('an outage is not taken for a slow swarm, in which deeper queues might pay (seed %d)', seed => {
  const peers = crowd(seededRandom(seed), 12, mbit(100), 20).map(peer => ({ ...peer, stalls: { every: 10, lasts: 5 } }))
  const simulation = new Simulation({ ...film, peers })
  simulation.open(0, { byteRate: mbit(16) })
  expect(Math.max(...timeDeep(simulation, 45))).toBe(0)
})

test('until a viewer has the picture, a peer that lacks those pieces takes no share of the line', () => {
  const later = new Set(Array.from({ length: 500 }, (_, index) => 10 + index))
  const seek = peers => play(new Simulation({ ...film, downlink: mbit(16), peers }), 0, viewing).waited
  expect(seek([{ rate: 4e6 }, { rate: 4e6, pieces: later }])).toBeLessThan(seek([{ rate: 4e6 }]) + 0.1)
})

describe('on a 16/1 Mbit/s line with 0.8 s of buffer', () => {
  const dsl = greedy =>
    new Simulation({
      ...film,
      downlink: mbit(16),
      uplink: { rate: mbit(1), buffer: 0.8, greedy },
      peers: crowd(seededRandom(1), 8, mbit(50), 10)
    })

  function watch(simulation) {
    play(simulation, 0, viewing)
    const seeks = OFFSETS.map(offset => play(simulation, offset, viewing))
    return {
      seek: sum(seeks.map(({ waited }) => waited)) / seeks.length,
      stalled: sum(seeks.map(({ stalled }) => stalled))
    }
  }

  test('uploads that give way leave seeks short and play smooth', () => {
    const { seek, stalled } = watch(dsl(false))
    expect(seek).toBeLessThan(2)
    expect(stalled).toBe(0)
    expect(watch(dsl(true)).seek).toBeGreaterThan(seek + 0.5)
  })

  test('with the viewer’s buffer full, half of the uplink goes to peers, and the download keeps its rate', () => {
    const simulation = dsl(false)
    play(simulation, 0, { ...viewing, dwell: 30 })
    const before = simulation.uplink.uploaded
    expect(sum(rates(simulation, 60)) / mbit(16)).toBeGreaterThan(0.8)
    expect((simulation.uplink.uploaded - before) / 60 / mbit(1)).toBeGreaterThan(0.5)
  })
})

describe('a peer that chokes us', () => {
  test('is reminded while a viewer waits, so that a slot that comes free is ours', () => {
    const simulation = new Simulation({ ...film, peers: [{ rate: 5e6, fullUntil: 9 }] })
    expect(play(simulation, 0, viewing).waited).toBeLessThan(10 + REPEAT_INTEREST_MS / 1000)
    expect(interests(simulation)).toHaveLength(5)
  })

  test('is left in peace while nobody waits', () => {
    const simulation = new Simulation({ ...film, peers: [{ rate: 5e6, fullUntil: 9 }] })
    simulation.run(30)
    expect(interests(simulation)).toEqual([])
  })

  test('is asked for its allowed-fast pieces, and no others', () => {
    const pieces = new Set([3, 40, 41])
    const peers = [{ rate: 5e6, chokes: true, pieces, allowedFast: [3, 40, 50, 2 ** 32 - 1] }]
    const simulation = new Simulation({ ...film, peers })
    simulation.run(5)
    expect([...simulation.have]).toEqual([3, 40])
  })

  test('has its part of a due piece asked of another at once', () => {
    const peers = [{ rate: 1e6 }, { rate: 1e6, chokes: { every: 100, lasts: 99.7 } }]
    const seek = peers => play(new Simulation({ ...film, peers }), 0, viewing).waited
    expect(seek(peers)).toBeLessThan(seek(peers.slice(0, 1)))
  })
})

test.each([
  ['late is not told', { bitfieldAfter: 1 }, []],
  ['empty is told', { pieces: new Set() }, [{ interested: false }]]
])('a peer whose bitfield is %s that we want nothing', (_, script, expected) => {
  const simulation = new Simulation({ ...film, peers: [{ rate: 1e6, ...script }] })
  simulation.run(5)
  expect(interests(simulation)).toMatchObject(expected)
})
