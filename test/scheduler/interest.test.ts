import { expect, test } from 'vitest'
import { IDLE_INTEREST_MS } from '../../src/scheduler/interest.js'
import { Simulation } from '../support/simulator/simulation.js'

const IDLE_S = IDLE_INTEREST_MS / 1000
const interests = simulation => simulation.decisions.filter(({ action }) => action === 'interest')

function withNothingChosen() {
  const simulation = new Simulation({ length: 2 ** 22, pieceLength: 2 ** 18, peers: [{ rate: 1e6 }] })
  simulation.scheduler.setBackground(false)
  return simulation
}

test('interest lasts while a file is chosen, and between one read and the next', () => {
  const simulation = withNothingChosen()
  for (const piece of [0, 1]) {
    simulation.run(IDLE_S - 1)
    simulation.change(scheduler => scheduler.addDeadline({ piece, at: simulation.now }))
  }
  simulation.run(2)
  expect([...simulation.have]).toEqual([0, 1])
  expect(interests(simulation)).toEqual([])
})

test('a torrent that goes on wanting nothing gives up its slots', () => {
  const simulation = withNothingChosen()
  simulation.run(IDLE_S + 1)
  expect(interests(simulation)).toMatchObject([{ interested: false }])
  expect(simulation.scheduler.plan(simulation.now).wakeAt).toBe(Infinity)
})
