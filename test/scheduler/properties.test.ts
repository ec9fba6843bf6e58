// @module-tag slow
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { Simulation } from '../support/simulator/simulation.js'

// The simulation itself throws at any request to a peer that chokes, lacks the piece or has a full queue.

const PIECES = 12
const piece = fc.nat(PIECES - 1)
const seconds = (min, max) => fc.integer({ min: 10 * min, max: 10 * max }).map(tenths => tenths / 10)
const cycle = fc.record({ every: seconds(2, 4), lasts: seconds(0.1, 0.9), phase: seconds(0, 3) })
const link = {
  rate: fc.integer({ min: 50_000, max: 3e6 }),
  rtt: fc.integer({ min: 1, max: 300 }).map(ms => ms / 1000),
  fast: fc.boolean(),
  reqq: fc.constantFrom(1, 4, 500)
}
// One fault at most: two that take turns could leave it no moment to send in.
const honestPeer = fc.oneof(
  fc.record(link),
  fc.record({ ...link, chokes: cycle }),
  fc.record({ ...link, stalls: cycle })
)
const anyPeer = fc.record(
  {
    ...link,
    chokes: fc.oneof(cycle, fc.boolean()),
    stalls: fc.oneof(cycle, fc.boolean()),
    pieces: fc.uniqueArray(piece).map(pieces => new Set(pieces)),
    leavesAt: seconds(0, 4),
    returnsAt: seconds(1, 6),
    corrupts: fc.constantFrom(true, false, ({ offset }) => offset === 0),
    withholds: fc.boolean(),
    allowedFast: fc.uniqueArray(piece),
    turnWait: seconds(0, 0.3)
  },
  { requiredKeys: Object.keys(link) }
)
const action = fc.record({
  kind: fc.constantFrom('open', 'linger', 'close', 'deadline', 'reset deadline', 'priority', 'lose', 'order'),
  piece,
  value: fc.nat(7),
  after: seconds(0, 0.5)
})
const story = fc.record({
  peers: fc.tuple(honestPeer, fc.array(anyPeer, { maxLength: 5 })).map(([honest, others]) => [honest, ...others]),
  pieceLength: fc.constantFrom(16 * KiB, 40 * KiB, 128 * KiB),
  priority: fc.constantFrom(0, 4),
  actions: fc.array(action, { maxLength: 12 })
})

function tell({ peers, pieceLength, priority, actions }) {
  const simulation = new Simulation({ length: PIECES * pieceLength - 1000, pieceLength, peers, priority, tickMs: 10 })
  const { windows, deadlines } = simulation.scheduler.demand
  for (const { kind, piece, value, after } of actions) {
    const [window] = windows
    const [deadline] = deadlines.sorted
    simulation.change(scheduler => {
      if (kind === 'open') simulation.open(piece * pieceLength, { readAhead: { bytes: (1 + value) * pieceLength } })
      if (kind === 'linger' && window) scheduler.letLinger(window)
      if (kind === 'close' && window) scheduler.removeWindow(window)
      if (kind === 'deadline') scheduler.addDeadline({ piece, at: [0, 500, 5000, 1e6, Infinity][value % 5] })
      if (kind === 'reset deadline' && deadline) scheduler.removeDeadline(deadline)
      if (kind === 'priority') scheduler.setPriority(piece, value)
      if (kind === 'lose') scheduler.pieceLost(piece)
      if (kind === 'order') scheduler.setOrder(['rarest', 'sequential', 'strict'][value % 3])
    })
    simulation.run(after, () => checkState(simulation))
  }
  return simulation
}

/** Every live request is in one queue and on one missing block, and belongs to a peer that is still here. */
function checkState({ scheduler }) {
  const queued = [...scheduler.peers.values()].flatMap(peer => peer.queue)
  const live = new Set(queued.filter(request => request.forgetAt === undefined))
  for (const partial of scheduler.ledger.partials.values()) {
    const free = partial.blocks.filter(block => block.sender === undefined && block.requests.length === 0)
    if (free.length !== partial.unrequested) throw new Error(`piece ${partial.index} miscounts its free blocks`)
    for (const request of partial.blocks.flatMap(block => block.requests)) {
      if (!live.delete(request)) throw new Error(`piece ${partial.index} is reserved for a request that is gone`)
    }
  }
  if (live.size > 0) throw new Error('a live request belongs to no block')
}

const options = { seed: 20, numRuns: 300 }

test('every wanted piece completes while one honest peer has it, and no honest peer is banned', () => {
  const property = fc.property(story, story => {
    const simulation = tell(story)
    const { scheduler } = simulation
    simulation.until(() => {
      checkState(simulation)
      return !scheduler.wantsData
    }, 300)
    for (let index = 0; index < PIECES; index++) {
      const wanted = scheduler.pieces.priorityOf(index) > 0 || scheduler.demand.inAnyWindow(index)
      if (wanted) expect(simulation.have.has(index)).toBe(true)
    }
    expect(scheduler.demand.deadlines.sorted).toEqual([])
    expect(simulation.peers.filter(peer => peer.banned && !peer.script.corrupts)).toEqual([])
  })
  fc.assert(property, options)
})

test('nothing stays requested once the readers and deadlines have left', () => {
  const property = fc.property(story, story => {
    const simulation = tell({ ...story, priority: 0, actions: story.actions.filter(({ kind }) => kind !== 'priority') })
    const { demand, peers } = simulation.scheduler
    simulation.change(scheduler => {
      for (const window of [...demand.windows]) scheduler.removeWindow(window)
      for (const deadline of [...demand.deadlines.sorted]) scheduler.removeDeadline(deadline)
    })
    const before = simulation.decisions.length
    simulation.run(0.01)
    expect([...peers.values()].filter(peer => peer.liveRequests > 0)).toEqual([])
    simulation.run(1)
    expect(simulation.decisions.slice(before).filter(({ action }) => action === 'request')).toEqual([])
  })
  fc.assert(property, options)
})

test('nothing stays reserved or counted once the peers have left', () => {
  const property = fc.property(story, story => {
    const simulation = tell(story)
    const { ledger, pieces } = simulation.scheduler
    for (const peer of simulation.peers) peer.banned = true
    simulation.run(0.02)
    for (const partial of ledger.partials.values())
      expect(partial.unrequested + partial.received).toBe(partial.blocks.length)
    for (let index = 0; index < PIECES; index++) expect(pieces.availability.of(index)).toBe(0)
  })
  fc.assert(property, options)
})
