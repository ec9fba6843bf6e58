import { describe, expect, test } from 'vitest'
import { sum } from '../../bench/statistics.js'
import { seekFloor } from '../../bench/streaming/trial.js'
import { DEFAULT_SCENARIOS, crowd, mbit } from '../../bench/streaming/scenarios.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'
import { seededRandom } from '../support/random.js'
import { Simulation } from '../support/simulator/simulation.js'
import { play } from '../support/simulator/viewer.js'

// Times here are virtual, so they are the same on every machine.

const film = { length: GiB, pieceLength: MiB }
const small = { length: 4 * MiB, pieceLength: 256 * KiB }
const viewing = { byteRate: mbit(8), dwell: 4 }
const range = (first, count) => Array.from({ length: count }, (_, index) => first + index)
const requests = simulation => simulation.decisions.filter(({ action }) => action === 'request')
const complete = simulation => simulation.until(() => simulation.have.isFull)

function throughput(simulation, seconds) {
  const sent = () => simulation.peers.reduce((sum, peer) => sum + peer.sent.length * 16 * KiB, 0)
  const before = sent()
  simulation.run(seconds)
  return (sent() - before) / seconds
}

describe('queues', () => {
  test.each([
    ['slow and near', { rate: 40_000, rtt: 0.02 }],
    ['fast and far', { rate: 10e6, rtt: 0.3 }],
    ['limited in bursts', { rate: 500_000, rtt: 0.05, burstsEvery: 0.45 }]
  ])('fill a link that is %s', (_, script) => {
    const simulation = new Simulation({ ...film, peers: [script] })
    simulation.run(5)
    expect(throughput(simulation, 18) / script.rate).toBeGreaterThan(0.93)
  })

  test('hold little more than a round trip', () => {
    const simulation = new Simulation({ ...film, peers: [{ rate: 2e6, rtt: 0.1 }] })
    simulation.run(5)
    const seconds = (simulation.scheduler.peers.get(0).queue.length * 16 * KiB) / 2e6
    expect(seconds).toBeGreaterThan(0.1)
    expect(seconds).toBeLessThan(0.17)
  })

  test('grow to a new peer’s full rate within a second', () => {
    const simulation = new Simulation({ ...film, peers: [{ rate: 10e6, rtt: 0.05 }] })
    simulation.run(1)
    expect(throughput(simulation, 0.5)).toBeGreaterThan(9e6)
  })

  test('start shorter for each of a crowd than for a lone peer', () => {
    const askedInARoundTrip = count => {
      const simulation = new Simulation({ ...film, peers: Array(count).fill({ rate: 20_000, rtt: 0.2 }) })
      simulation.until(() => simulation.peers[0].asked.length > 0)
      simulation.run(0.2)
      return simulation.peers[0].asked.length
    }
    expect(askedInARoundTrip(60)).toBeLessThanOrEqual(2)
    expect(askedInARoundTrip(1)).toBeGreaterThanOrEqual(8)
  })

  test('stop at reqq', () => {
    const simulation = new Simulation({ ...film, peers: [{ rate: 10e6, rtt: 0.2, reqq: 10 }] })
    let deepest = 0
    simulation.run(3, () => (deepest = Math.max(deepest, simulation.scheduler.peers.get(0)?.queue.length ?? 0)))
    expect(deepest).toBe(10)
  })

  test.each([
    [300_000, 0.15],
    [4e6, 0.15],
    [4e6, 0.4]
  ])('keep a link of %d B/s busy when its round trip swells to %d s', (rate, rtt) => {
    const simulation = new Simulation({ ...film, peers: [{ rate, rtt: 0.05 }] })
    simulation.run(5)
    simulation.peers[0].rtt = rtt
    simulation.run(5)
    expect(throughput(simulation, 30) / rate).toBeGreaterThan(0.85)
  })
})

describe('a reader', () => {
  test('gets an urgent piece from all the fast peers at once, while a slow one works further on', () => {
    const simulation = new Simulation({
      ...film,
      peers: [{ rate: 2e6 }, { rate: 2e6 }, { rate: 2e6 }, { rate: 20_000 }]
    })
    simulation.run(5)
    play(simulation, 500 * MiB, viewing)
    const askedFor = piece => simulation.peers.filter(peer => peer.asked.some(block => block.piece === piece))
    expect(askedFor(500).map(peer => peer.id)).toEqual([0, 1, 2])
    expect(simulation.peers[3].sent.some(({ piece }) => piece > 500 && piece < 560)).toBe(true)
  })

  test('gets a piece that only the slowest peer has', () => {
    const others = new Set(range(1, 15))
    const simulation = new Simulation({ ...small, peers: [{ rate: 5e6, pieces: others }, { rate: 100_000 }] })
    simulation.open(0).wait(0)
    expect(simulation.until(() => simulation.have.has(0))).toBeLessThan(3.2)
  })

  test('is not held up by a peer that takes requests and sends nothing', () => {
    const start = peers => play(new Simulation({ ...film, peers }), 0, viewing).waited
    const honest = { rate: 3e6, rtt: 0.1 }
    expect(start([honest, { withholds: true, rtt: 0.01 }])).toBeLessThan(start([honest]) + 0.1)
  })

  test('has a frozen peer’s blocks asked of another, and the loser cancelled', () => {
    const simulation = new Simulation({
      ...film,
      peers: [{ rate: 1e6 }, { rate: 1e6, stalls: { every: 100, lasts: 97 } }]
    })
    const { stalled } = play(simulation, 0, { byteRate: 900_000, dwell: 10 })
    const hedges = requests(simulation).filter(({ reason, at }) => reason === 'hedge' && at > 3000)
    expect(stalled).toBe(0)
    expect(hedges.length).toBeGreaterThan(0)
    for (const { piece, offset } of hedges) {
      expect(simulation.decisions).toContainEqual(expect.objectContaining({ action: 'cancel', peer: 1, piece, offset }))
    }
  })

  test('among very slow peers keeps the request that is under way', () => {
    const peers = [24, 16, 12].map(rate => ({ rate: rate * KiB, burstsEvery: 0.45 }))
    const simulation = new Simulation({ length: MiB, pieceLength: 16 * KiB, peers })
    simulation.open(0).wait(0)
    expect(simulation.until(() => simulation.have.has(0))).toBeLessThan(1.5)
    expect(simulation.decisions).not.toContainEqual(expect.objectContaining({ piece: 0, reason: 'too slow' }))
  })

  test('that seeks has the old requests cancelled, and the half-built piece kept', () => {
    const simulation = new Simulation({
      length: GiB,
      pieceLength: 4 * MiB,
      priority: 0,
      peers: [{ rate: 2e6, rtt: 0.1 }]
    })
    const old = simulation.open(0)
    old.wait(0)
    simulation.run(1.5)
    const seekAt = simulation.now
    simulation.change(scheduler => scheduler.letLinger(old))
    simulation.open(500 * MiB).wait(seekAt)
    simulation.run(0.5)

    const since = simulation.decisions.filter(({ at }) => at >= seekAt)
    expect(since[0]).toMatchObject({ action: 'cancel', reason: 'seek', piece: 0 })
    expect(new Set(since.filter(({ action }) => action === 'request').map(({ piece }) => piece))).toEqual(
      new Set([125])
    )
    expect(simulation.scheduler.ledger.partials.get(0).received).toBeGreaterThan(100)
  })

  test('that seeks again and again keeps half-built pieces within the budget', () => {
    const simulation = new Simulation({ length: GiB, pieceLength: 4 * MiB, peers: [{ rate: 2e6 }] })
    for (const piece of range(0, 30)) {
      const window = simulation.open(8 * piece * 4 * MiB)
      simulation.run(0.5)
      expect(simulation.scheduler.ledger.partials.has(8 * piece)).toBe(true)
      expect(simulation.scheduler.ledger.partials.size * 4 * MiB).toBeLessThanOrEqual(32 * MiB)
      simulation.change(scheduler => scheduler.removeWindow(window))
    }
  })

  test('with a full window leaves the swarm to the rarest pieces', () => {
    const common = new Set(range(0, 100))
    const peers = [{ rate: 4e6 }, { rate: 1e6, pieces: common, chokes: true }]
    const simulation = new Simulation({ length: 200 * MiB, pieceLength: MiB, peers })
    simulation.open(0, { readAhead: { bytes: 10 * MiB } }).wait(0)
    simulation.until(() => simulation.verified.length >= 30)
    expect(simulation.verified.slice(0, 10)).toEqual(range(0, 10))
    expect(simulation.verified.slice(10).filter(piece => common.has(piece))).toEqual([])
  })

  test('watches for an hour without a stall', { tags: 'slow' }, () => {
    const peers = crowd(seededRandom(1), 4, mbit(3), 10)
    const simulation = new Simulation({ length: 900 * MiB, pieceLength: MiB, peers, tickMs: 20 })
    expect(play(simulation, 0, { byteRate: mbit(2), dwell: 3600 }).stalled).toBe(0)
  })
})

describe('without a deadline', () => {
  test('priority 0 is fetched only for a reader or a deadline', () => {
    const simulation = new Simulation({ ...small, priority: 0, peers: [{ rate: 5e6 }] })
    simulation.change(scheduler => scheduler.addDeadline({ piece: 9, at: 0 }))
    simulation.open(0, { end: 300 * KiB })
    simulation.run(5)
    expect([...simulation.have]).toEqual([0, 1, 9])
  })

  test('a far deadline waits its turn behind rarer pieces', () => {
    const simulation = new Simulation({
      ...small,
      peers: [{ rate: 1e6 }, { chokes: true, rtt: 0.01, pieces: new Set([3]) }]
    })
    simulation.change(scheduler => scheduler.addDeadline({ piece: 3, at: 600_000 }))
    complete(simulation)
    expect(simulation.verified.at(-1)).toBe(3)
  })

  test('a prefetch comes after the window and before the rest', () => {
    const simulation = new Simulation({ ...small, peers: [{ rate: 1e6 }] })
    simulation.change(scheduler => scheduler.addDeadline({ piece: 12, at: Infinity }))
    simulation.open(0, { readAhead: { bytes: MiB } }).wait(0)
    complete(simulation)
    expect(simulation.verified.slice(0, 5)).toEqual([0, 1, 2, 3, 12])
  })

  test('strict order starts a piece only when the last is verified', () => {
    const simulation = new Simulation({ ...small, peers: [{ rate: 1e6 }, { rate: 2e6 }] })
    simulation.change(scheduler => scheduler.setOrder('strict'))
    simulation.until(() => {
      expect(simulation.scheduler.ledger.partials.size).toBeLessThanOrEqual(1)
      return simulation.have.isFull
    })
    expect(simulation.verified).toEqual(range(0, 16))
  })

  test('a frozen peer does not hold up the last pieces', () => {
    const simulation = new Simulation({
      ...small,
      peers: [{ rate: 2e6 }, { rate: 2e6, stalls: { every: 100, lasts: 99.5 } }]
    })
    expect(complete(simulation)).toBeLessThan(3)
  })

  test('a request that the only peer loses is made again', () => {
    let lost = 0
    const simulation = new Simulation({
      ...small,
      peers: [{ rate: 1e6, loses: ({ offset }) => offset === 0 && lost++ < 3 }]
    })
    complete(simulation)
    expect(requests(simulation)).toHaveLength(256 + 3)
  })

  test('a finished torrent loses interest, and asks for no wake-up', () => {
    const simulation = new Simulation({ ...small, peers: [{ rate: 5e6 }] })
    complete(simulation)
    simulation.run(1)
    expect(simulation.decisions.at(-1)).toMatchObject({ action: 'interest', interested: false })
    expect(simulation.scheduler.plan(simulation.now).wakeAt).toBe(Infinity)
  })
})

describe('bad data', () => {
  test.each([
    ['the fastest', 3],
    ['a slow', 0]
  ])('from %s peer gets that one alone banned, at little cost to the start', (_, badSender) => {
    const peers = [0.3e6, 1e6, 2e6, 3e6].map((rate, id) => ({ rate, corrupts: id === badSender }))
    const simulation = new Simulation({ ...film, peers })
    expect(play(simulation, 0, viewing).waited).toBeLessThan(2)
    expect(simulation.peers.filter(peer => peer.banned).map(peer => peer.id)).toEqual([badSender])
  })

  test.each([
    ['a slow', 0, 0.25],
    ['the fastest', 3, 1.5]
  ])('from %s peer does not have a large piece fetched again by one peer alone', (_, badSender, mostRepeats) => {
    const peers = [0.3e6, 1e6, 2e6, 3e6].map((rate, id) => ({ rate, corrupts: id === badSender }))
    const simulation = new Simulation({ length: 16 * MiB, pieceLength: 16 * MiB, peers })
    simulation.open(0)
    complete(simulation)
    expect(sum(simulation.peers.map(peer => peer.sent.length)) / 1024 - 1).toBeLessThan(mostRepeats)
    expect(simulation.peers.filter(peer => peer.banned).map(peer => peer.id)).toEqual([badSender])
  })

  test('from two peers that contradict the good ones gets both banned', () => {
    const peers = [0.3e6, 1e6, 2e6, 3e6].map((rate, id) => ({ rate, corrupts: id >= 2 }))
    const simulation = new Simulation({ ...small, peers })
    complete(simulation)
    expect(simulation.peers.filter(peer => peer.banned).map(peer => peer.id)).toEqual([2, 3])
  })
})

test.each([
  ['mixed', 1.3],
  ['thin', 1.2],
  ['rough', 1.7],
  ['uhd', 1.25]
])('seeks in the %s scenario take under %d times what the swarm’s rate allows', { tags: 'slow' }, (name, factor) => {
  const scenario = DEFAULT_SCENARIOS[name](seededRandom(name))
  const simulation = new Simulation(scenario)
  play(simulation, 0, scenario)
  const offsets = [700e6, 200e6, 900e6, 400e6, 300e6, 800e6]
  const seeks = offsets.map(offset => play(simulation, offset, scenario))

  const floors = offsets.map(offset => seekFloor(scenario, offset))
  expect(sum(seeks.map(({ waited }) => waited)) / sum(floors)).toBeLessThan(factor)
  expect(sum(seeks.map(({ stalled }) => stalled))).toBe(0)
  expect(simulation.repeatedShare).toBeLessThan(0.05)
})
