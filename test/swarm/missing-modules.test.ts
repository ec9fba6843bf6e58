import { expect, test, vi } from 'vitest'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { Member, smallTorrent, startNode } from './node.js'

// Packages are looked for where there are none.
vi.mock('node:module', async importOriginal => {
  const { createRequire } = await importOriginal()
  return {
    createRequire: () => Object.assign(createRequire('/'), { resolve: () => createRequire('/').resolve('./none') })
  }
})

test('a missing native module is one warning, and TCP carries on', async () => {
  const torrent = smallTorrent()
  const { ws } = await startTracker()
  const seed = await startNode(torrent, { start: 'seed' })
  const options = { utp: true, webRtc: { iceServers: [] } }
  const node = await startNode(torrent, { trackers: [ws], peers: ['127.0.0.1:1', seed.address] }, options)
  const other = new Member(node.network, smallTorrent(2), { trackers: [ws, `${ws}/other`], peers: ['127.0.0.1:1'] })
  expect(await node.completes()).toBe(true)
  await until(
    () => other.swarm.stats().discovery.failed && other.swarm.stats().trackers.every(({ state }) => state === 'failed')
  )
  expect(node.network.warnings.map(({ code, message }) => `${code} ${message.split(' ')[0]}`).sort()).toEqual([
    'TRANSPORT_MISSING WebRTC',
    'TRANSPORT_MISSING uTP'
  ])
  expect([...node.warnings, ...other.warnings]).toEqual([])
})
