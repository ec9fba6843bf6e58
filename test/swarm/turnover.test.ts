// @module-tag slow
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Turnover } from '../../src/swarm/peers/turnover.js'
import { quietClient } from '../support/client.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

/** Peers share the line in proportion to what each could send. Gives the total rate of each three seconds. */
function simulate(connected: number[], untried: number[], line: number) {
  const join = (most: number) => ({ most, downloaded: 0, isSeed: true })
  const peers = connected.map(join)
  const waiting = untried.map(most => ({ most, rate: undefined }))
  const turnover = new Turnover()
  return Array.from({ length: 200 }, (_, round) => {
    const offered = peers.reduce((sum, { most }) => sum + most, 0)
    for (const peer of peers) peer.downloaded += 3 * peer.most * Math.min(1, line / offered)
    turnover.review(peers, true, 3000 * round)
    for (let at; (at = waiting.findIndex(({ rate }) => turnover.isWorthTrying(rate))) >= 0;) {
      const leaving = turnover.take(3000 * round)
      peers[peers.indexOf(leaving)] = join(waiting.splice(at, 1)[0].most)
      waiting.push({ most: leaving.most, rate: turnover.rateOf(leaving) })
    }
    return Math.min(line, offered)
  })
}

test('finds the fast peers behind many slow ones', () => {
  expect(simulate(Array(4).fill(10), [...Array(12).fill(10), 1000, 1000], Infinity).at(-1)).toBe(2020)
})

test('never gives up more than one share in ten, or one peer, whatever the newcomers are like', () => {
  const rates = (least, minLength) => fc.array(fc.integer({ min: least, max: 1000 }), { minLength, maxLength: 40 })
  const property = fc.property(rates(1, 2), rates(0, 0), (connected, untried) => {
    const offered = connected.reduce((sum, rate) => sum + rate)
    const kept = connected.toSorted((a, b) => a - b).slice(Math.max(1, Math.floor(connected.length / 10)))
    // So a line that the other peers can fill stays full.
    expect(Math.min(...simulate(connected, untried, Infinity))).toBeGreaterThanOrEqual(kept.reduce((a, b) => a + b))
    expect(Math.min(...simulate(connected, untried, offered / 2))).toBe(offered / 2)
  })
  fc.assert(property, { seed: 1, numRuns: 100 })
})

test('at the connection limit, a slow peer makes way for an untried fast one', async () => {
  const swarm = await startSwarm(makeTorrent(Buffer.alloc(20_000_000, 1)), Array(3).fill({ rate: 30_000 }))
  const torrent = await quietClient({ maxPeers: 3 }).add(swarm.magnet)
  await until(() => torrent.stats().peers.length === 3)
  let most = 0
  torrent.on('peerConnect', () => (most = Math.max(most, torrent.stats().discovery.connected)))
  const fast = await swarm.addPeer()
  torrent.addPeer(fast.address)
  await torrent.done()
  expect(fast.sent.length).toBeGreaterThan(swarm.sent.length / 2)
  expect(most).toBe(3)
})
