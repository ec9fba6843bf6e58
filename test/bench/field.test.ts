// @module-tag system
import { expect, test } from 'vitest'
import { meanViewer } from '../../bench/field/audience.js'
import { peerSpecs } from '../../bench/field/field.js'
import { AUDIENCE_SCENARIOS, FIELD_SCENARIOS } from '../../bench/field/scenarios.js'
import { uplinkShare } from '../../bench/field/uplink.js'
import { addressOf } from '../../bench/field/world.js'
import { planTrials } from '../../bench/streaming/plan.js'
import { draw } from '../../bench/streaming/trial.js'
import { sha1 } from '../support/random.js'

// If one of these changes, figures for that scenario can no longer be compared with earlier ones.
test.each([
  ['home', 'dcd739ff'],
  ['wifi', 'dd10b2b4'],
  ['dsl', '8f794941'],
  ['shared', '5504bb69'],
  ['crowded', '65fdc277'],
  ['choked', '3db344f8'],
  ['trackerless', 'e7d5f4e2'],
  ['utp', '82ac8dac'],
  ['clients', '3964f5b8'],
  ['transmission', '8cf93f4c'],
  ['rtorrent', '3882324f'],
  ['far', 'ee0094be'],
  ['few', '09946838']
])('seed 1 of %s keeps its peers and seeks', (name, digest) => {
  const { scenario, offsets } = draw({ scenario: name, seed: '1', make: FIELD_SCENARIOS[name] })
  expect(sha1(JSON.stringify([offsets, scenario.peers.map(addressOf)])).toString('hex', 0, 4)).toBe(digest)
})

test('dead addresses and other programs get no session, and a leecher knows other live peers', () => {
  const leecher = { rate: 2, rtt: 0.2, utpOnly: true, pieces: new Set([4]), knows: [0.1, 0.5] }
  expect(peerSpecs([{ silent: true }, { rate: 1, rtt: 0.05 }, leecher, { program: 'aria2' }])).toEqual([
    { address: '198.18.1.25', rate: 1, slots: 8, pex: true, tick: 100 },
    { address: '198.18.152.100', rate: 2, slots: 8, pex: true, tick: 100, pieces: [4], knows: ['198.18.1.25'] }
  ])
})

test('the uplink share counts only the time when the buffer was full', () => {
  const samples = [0, 900, 950, 1000, 1900].map((bytes, at) => ({ at, bytes }))
  expect(uplinkShare(samples, [{ from: 0.5, to: 3.5 }], 100)).toBe(0.5)
  expect(uplinkShare(samples, [], 100)).toBeUndefined()
})

test('groups and single scenarios can be mixed, and seeds run in turn', async () => {
  const plan = await planTrials({ clients: 'playhead,webtorrent', scenarios: 'field,dsl-long,home', seeds: '1,2' })
  expect(plan.map(trial => trial.seed).join('')).toBe('1'.repeat(28) + '2'.repeat(28))
  await expect(planTrials({ clients: 'playhead', scenarios: 'hom', seeds: '1' })).rejects.toThrow('no scenario "hom"')
})

test("an audience's variants keep its arrivals and its seeder's distance, and it has one more rival", async () => {
  const drawn = Object.entries(AUDIENCE_SCENARIOS).map(([scenario, make]) => {
    const { audience, peers } = draw({ scenario, seed: '1', make }).scenario
    return JSON.stringify([audience.map(viewer => viewer.arrives), peers.map(addressOf)])
  })
  expect(new Set(drawn).size).toBe(1)
  const plan = await planTrials({ scenarios: 'home,premiere', seeds: '1' })
  expect(plan.filter(trial => trial.client === 'libtorrent-rarest').map(trial => trial.scenario)).toEqual(['premiere'])
})

test('the halves of a mixed audience have their own figures, and share what was passed on', () => {
  const viewer = (start, uploaded) => ({ start, seeks: [], stalled: 1, downloaded: 10, uploaded, cpu: 1, peakMiB: 1 })
  const figures = meanViewer([{}, { client: 'libtorrent' }, {}], [viewer(2, 9), viewer(20, 0), viewer(4, 6)])
  expect(figures).toMatchObject({ start: 3, stalled: 1, othersWaited: 21, passedOnShare: 0.5 })
})
