// @module-tag system
import http from 'node:http'
import { expect, test } from 'vitest'
import { drain, watch } from '../../bench/streaming/player.js'
import { seekFloor } from '../../bench/streaming/trial.js'
import { listen } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'

test('the floor counts whole pieces, the round trip and the downlink', () => {
  const peers = [{ rate: 4000, rtt: 0.1 }, { silent: true }]
  const scenario = { length: 1e6, pieceLength: 1000, byteRate: 500, seeks: 1, dwell: 1, peers }
  expect(seekFloor(scenario, 0)).toBeCloseTo(0.35)
  expect(seekFloor(scenario, 1)).toBeCloseTo(0.6)
  expect(seekFloor({ ...scenario, downlink: 1000 }, 0)).toBeCloseTo(1.1)
  expect(seekFloor({ ...scenario, line: { down: 1000 } }, 0)).toBeCloseTo(1.1)
})

test('the player notices one wrong bit', async () => {
  const bytes = seededBytes(100_000)
  const film = makeTorrent(bytes)
  const url = `http://127.0.0.1:${await listen(http.createServer((_, response) => response.writeHead(206).end(bytes)))}`
  expect((await drain({ url, film })).bytes).toBe(100_000)
  bytes[99_999] ^= 1
  await expect(drain({ url, film })).rejects.toThrow('wrong bytes')
})

test('the player says when its buffer was full', async () => {
  const bytes = seededBytes(400_000)
  const server = http.createServer((request, response) =>
    response.writeHead(206).end(bytes.subarray(parseInt(request.headers.range.slice(6))))
  )
  const stream = { url: `http://127.0.0.1:${await listen(server)}`, film: makeTorrent(bytes) }
  const scenario = { length: bytes.length, byteRate: 10_000, dwell: 0.05 }
  expect((await watch(stream, { ...scenario, playerBuffer: 1 }, [1000], 0)).buffered).toHaveLength(2)
  expect((await watch(stream, { ...scenario, playerBuffer: 41 }, [1000], 0)).buffered).toEqual([])
})
