import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { Visit } from '../../src/playback/probing.js'

const MiB = 1024 * 1024
const CHUNK = Buffer.alloc(MiB / 4)

beforeEach(() => vi.useFakeTimers({ toFake: ['performance'] }))
afterEach(() => vi.useRealTimers())

/** `swarmMs` is how long each chunk takes to come. */
function visitOf(swarmMs = 0, watchingBytes = undefined) {
  const streams = []
  const watched = []
  const file = {
    length: 1000 * MiB,
    async *createReadStream({ start, end, linger, readAhead }) {
      streams.push({ start, linger, ahead: readAhead?.bytes })
      for (let at = start; at <= end; at += CHUNK.length) {
        vi.advanceTimersByTime(swarmMs)
        yield CHUNK
      }
    }
  }
  const visit = new Visit(file, watchingBytes)
  async function take(from: number, to: number, playerMs = 0) {
    let length = 0
    for await (const chunk of visit.read({ start: from * MiB, end: to * MiB - 1, linger: true }, span =>
      watched.push(span)
    )) {
      length += chunk.length
      vi.advanceTimersByTime(playerMs)
    }
    expect(length).toBe((to - from) * MiB)
  }
  return { take, streams, watched }
}

test('looks here and there are not watching, however slow the swarm', async () => {
  const { take, streams, watched } = visitOf(2000)
  for (const from of [0, 990, 100, 0]) await take(from, from + 10)
  // What VLC takes for a thumbnail.
  await take(300, 325)
  expect(watched).toEqual([])
  expect(streams.some(({ linger }) => linger)).toBe(false)
})

test('a long run is watching, also in several requests, and goes on as a player', async () => {
  const { take, streams, watched } = visitOf()
  await take(0, 25)
  await take(25, 50)
  expect(watched).toEqual([{ start: 0, end: 40 * MiB - 1 }])
  expect(streams.at(-1)).toEqual({ start: 40 * MiB, linger: true })
})

test('reading at its own pace is watching, through seeks, until the device has been away', async () => {
  const { take, watched } = visitOf()
  await take(0, 2, 1000)
  await take(500, 501)
  vi.advanceTimersByTime(61_000)
  await take(0, 1)
  expect(watched).toEqual([{ start: 0, end: 1.25 * MiB - 1 }, undefined])
})

test('one long wait is not watching', async () => {
  const { take, watched } = visitOf()
  await take(0, 2)
  await take(2, 2.25, 30_000)
  await take(2.25, 4)
  expect(watched).toEqual([])
})

test('where only the pace tells, a long run is not watching, and its read-ahead grows with it', async () => {
  const { take, streams, watched } = visitOf(0, Infinity)
  await take(0, 900)
  expect(watched).toEqual([])
  expect(streams.map(({ start, ahead }) => [start / MiB, ahead / MiB])).toEqual([
    [0, 4],
    [32, 8],
    [64, 16],
    [128, 32],
    [256, 64]
  ])
})
