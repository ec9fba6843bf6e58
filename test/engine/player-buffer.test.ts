// @module-tag slow
import { expect, test } from 'vitest'
import { Timeline } from '../../src/common/timeline.js'
import { PlayerBuffer } from '../../src/engine/read/readers.js'
import { until } from '../support/until.js'
import { added, PIECE } from './setup.js'

test('what a player holds drains as it plays, and a stall leaves no debt', () => {
  const timeline = Timeline.steady(100_000, 1000)
  const buffer = new PlayerBuffer(5000, 0)
  buffer.advance(15_000, timeline, 1000)
  expect([1000, 5000, 60_000].map(now => buffer.seconds(timeline, now))).toEqual([10, 6, 0])
  buffer.advance(18_000, timeline, 60_000)
  expect(buffer.seconds(timeline, 61_000)).toBe(2)
})

test('a player that takes all there is from a fast swarm is not told to wait', async () => {
  const { torrent, file } = await added({ pieces: 400, peers: [{ rate: 10 * PIECE }] })
  file.setTimeline([
    { time: 0, offset: 0 },
    { time: 4000, offset: file.length }
  ])
  file
    .createReadStream({ linger: true })
    .on('error', () => {})
    .resume()
  const { forecast } = await until(() => {
    const stats = torrent.stats()
    return stats.forecast && stats.readers[0].playerSeconds > 100 && stats.readers[0].bufferedBytes === 0 && stats
  })
  expect(forecast.outlook).toBe('smooth')
})
