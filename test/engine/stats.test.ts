import { once } from 'node:events'
import { expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { added, PIECE, range } from './setup.js'

test('a torrent is seeding only when files are selected and complete, and otherwise rests as idle', async () => {
  const files = { a: seededBytes(2 * PIECE, 'a'), b: seededBytes(2 * PIECE, 'b') }
  const { torrent } = await added({ files, select: 'none' })
  expect(torrent.stats()).toMatchObject({ state: 'idle', progress: 0 })

  const states = []
  torrent.on('state', state => states.push(state))
  const reaches = state => until(() => states.at(-1) === state)
  torrent.select([0])
  await reaches('seeding')
  torrent.select('none')
  await reaches('idle')
  torrent.select([0])
  await reaches('seeding')
  torrent.setOnlyAhead(true)
  torrent.select('all')
  await reaches('idle')
  expect(states).toEqual(['downloading', 'seeding', 'idle', 'seeding', 'idle'])
})

test('events tell a download from start to end', async () => {
  const swarm = await startSwarm(makeTorrent(seededBytes(4 * PIECE), { pieceLength: PIECE }))
  const client = quietClient()
  const heard = {}
  client.on('torrent', torrent => {
    for (const event of ['state', 'ready', 'piece', 'progress', 'done', 'peerConnect', 'close']) {
      torrent.on(event, value => (heard[event] ??= []).push(value))
    }
  })
  const torrent = await client.add(swarm.magnet, { order: 'sequential' })
  const left = once(torrent, 'peerDisconnect')
  await torrent.done()
  swarm.peers[0].leave()
  const peer = { address: swarm.peers[0].address, transport: 'tcp' }
  expect(await left).toEqual([peer])
  await until(() => heard.state.includes('seeding'))
  await client.close()

  expect(heard).toEqual({
    state: ['checking', 'downloading', 'seeding', 'closed'],
    ready: [undefined],
    peerConnect: [peer],
    piece: range(0, 4),
    progress: range(1, 4).map(pieces => ({
      wantedBytes: 4 * PIECE,
      verifiedBytes: pieces * PIECE,
      progress: pieces / 4
    })),
    done: [undefined],
    close: [undefined]
  })
})

test('the debug event gives each decision and its reason', async () => {
  const { torrent, swarm } = await added({ pieces: 2, peers: [{ withholds: true }], select: 'none' })
  const decisions = []
  torrent.on('debug', decision => decisions.push(decision))
  const first = { piece: 1, offset: 0, peer: swarm.peers[0].address }
  torrent.setPieceDeadline(1, 0)
  await until(() => decisions.length > 0)
  torrent.resetPieceDeadline(1)
  await until(() => decisions.some(({ action }) => action === 'cancel'))
  expect(decisions[0]).toEqual({ action: 'request', reason: 'deadline', ...first })
  expect(decisions).toContainEqual({ action: 'cancel', reason: 'unwanted', ...first })
})

test('stats show totals, peers, readers, trackers and timings, and survive JSON', async () => {
  const held = new Set(range(0, 10))
  const { torrent, file, swarm } = await added({ peers: [{ rtt: 0.05, pieces: held }] })
  await once(
    file.createReadStream({ bitrate: 8 * PIECE }).on('error', () => {}),
    'readable'
  )
  await until(() => torrent.stats().verifiedBytes === 10 * PIECE)

  const stats = JSON.parse(JSON.stringify(torrent.stats()))
  const [{ position, bufferedBytes, bufferedSeconds }] = stats.readers
  expect(stats).toMatchObject({
    state: 'downloading',
    downloaded: 10 * PIECE,
    wasted: 0,
    peers: [{ address: swarm.peers[0].address, transport: 'tcp', progress: 0.25, downloaded: 10 * PIECE, queue: 0 }],
    trackers: [{ url: swarm.trackerUrl, state: 'working', peers: 1 }],
    forecast: { fileIndex: 0, outlook: 'unavailable', pieces: 30 }
  })
  expect(stats.downloadRate).toBeGreaterThan(0)
  expect(stats.peers[0].roundTrip).toBeGreaterThanOrEqual(45)
  expect(position + bufferedBytes).toBe(10 * PIECE)
  expect(bufferedSeconds).toBeCloseTo(bufferedBytes / PIECE)
  expect(stats.timings.firstPeer).toBeLessThan(stats.timings.metadata)
  expect(stats.timings.metadata).toBeLessThan(stats.timings.firstByte)
})

test('a swarm slower than the film is forecast as a wait', async () => {
  const { torrent, file } = await added({ pieces: 400, peers: [{ rate: 4 * PIECE }] })
  file
    .createReadStream({ bitrate: 8 * 40 * PIECE })
    .on('error', () => {})
    .resume()
  await until(() => torrent.stats().forecast?.outlook === 'wait')
  expect(torrent.stats().forecast.seconds).toBeGreaterThan(30)
})
