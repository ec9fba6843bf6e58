import http from 'node:http'
import { expect, test } from 'vitest'
import { chart } from '../../bench/streaming/chart.js'
import { meanRatio, parseResults, ratioToBest } from '../../bench/streaming/figures.js'
import { drain } from '../../bench/streaming/player.js'
import { markdown } from '../../bench/streaming/report.js'
import { seekFloor } from '../../bench/streaming/trial.js'
import { listen } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'

const results = {
  a: { playhead: { seek: 1 }, quick: { seek: 4 }, slow: { seek: 9 }, broken: { error: 'ended' } },
  b: { playhead: { seek: 2 }, quick: { seek: 3 }, slow: { seek: 2 } },
  bulk: { playhead: { megabytesPerSecond: 300 }, quick: { megabytesPerSecond: 200 }, slow: { megabytesPerSecond: 50 } }
}

test('ratios are to the best rival of each scenario', () => {
  expect(ratioToBest(results.a, 'seek')).toBe(0.25)
  expect(ratioToBest(results.bulk, 'megabytesPerSecond')).toBe(1.5)
  expect(meanRatio(results, 'seek')).toBeCloseTo(0.5)
})

test('a scenario that playhead failed is not left out of the mean', () => {
  expect(meanRatio({ ...results, c: { playhead: { error: 'ended' }, quick: { seek: 1 } } }, 'seek')).toBeUndefined()
})

test('tables and the chart come from saved JSON', () => {
  const saved = parseResults(JSON.stringify(results))
  expect(markdown(saved)).toMatch(/\| geometric mean +\| 0\.50 \| +1\.50 \|/)
  expect(markdown(saved)).toContain('broken (failed)')
  expect(chart(saved).match(/class="(ours|rival)"/g)).toHaveLength(6)
})

test('the floor counts whole pieces, the round trip and the downlink', () => {
  const peers = [{ rate: 4000, rtt: 0.1 }, { silent: true }]
  const scenario = { length: 1e6, pieceLength: 1000, byteRate: 500, seeks: 1, dwell: 1, peers }
  expect(seekFloor(scenario, 0)).toBeCloseTo(0.35)
  expect(seekFloor(scenario, 1)).toBeCloseTo(0.6)
  expect(seekFloor({ ...scenario, downlink: 1000 }, 0)).toBeCloseTo(1.1)
})

test('the player notices one wrong bit', async () => {
  const bytes = seededBytes(100_000)
  const film = makeTorrent(bytes)
  const url = `http://127.0.0.1:${await listen(http.createServer((_, response) => response.writeHead(206).end(bytes)))}`
  expect((await drain({ url, film })).bytes).toBe(100_000)
  bytes[99_999] ^= 1
  await expect(drain({ url, film })).rejects.toThrow('wrong bytes')
})
