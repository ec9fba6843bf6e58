import { describe, expect, test } from 'vitest'
import { Bitfield } from '../../src/common/bitfield.js'
import { Layout } from '../../src/metainfo/layout.js'
import { REQUEST_TIMEOUT_MS } from '../../src/scheduler/peer-state.js'
import { SuperSeeder } from '../../src/swarm/upload/super-seeder.js'
import { UploadPeak } from '../../src/swarm/upload/upload-peak.js'
import { UploadTurns } from '../../src/swarm/upload/upload-turns.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { startNode } from './node.js'
import { bencode } from '../support/bencode.js'
import { extended, EXTENSION, ID, introduction, message, RawPeer } from './raw-peer.js'

const BLOCK = 16384
const SUGGEST = 13

describe('a seed with a full uplink', () => {
  function seed() {
    const meter = { current: 500_000, rate: () => meter.current, total: 0 }
    const peak = new UploadPeak(meter)
    peak.measure(-4000)
    meter.total = 4 * meter.current
    peak.measure(0)
    const layout = new Layout({ length: 100 * 32 * BLOCK, pieceLength: 32 * BLOCK, files: [] })
    const seeder = new SuperSeeder(layout, peak, () => {})
    const [first, second] = [0, 1].map(() => {
      const hidden = new Set()
      return {
        hidden,
        pieces: new Bitfield(100),
        canBeRefused: true,
        hide: hidden.add.bind(hidden),
        show: hidden.delete.bind(hidden)
      }
    })
    seeder.admits(first, 0, 1000)
    seeder.sent(first, 0, 1000)
    return { seeder, meter, first, second }
  }

  test('hides a piece that is going to another peer, until that has passed it on', () => {
    const { seeder, first, second } = seed()
    expect([seeder.admits(second, 0, 1100), seeder.admits(second, 1, 1100)]).toEqual([false, true])
    first.pieces.add(0)
    seeder.review(2000)
    expect([...second.hidden]).toEqual([0])
    seeder.gained(second, 0, 2500)
    expect(second.hidden.size).toBe(0)
  })

  test.each([
    ['the other peer stops asking for it', () => {}, 3100],
    ['the other peer leaves with it', ({ seeder, first }) => (first.pieces.add(0), seeder.remove(first)), 3100],
    ['it does not get it from the other peer', ({ first }) => first.pieces.add(0), 6500]
  ])('serves it after all if %s', (_, happen, by) => {
    const parts = seed()
    const { seeder, first, second } = parts
    seeder.admits(second, 0, 1100)
    happen(parts)
    for (let now = 1100; now <= by; now += 250) seeder.review(now)
    seeder.admits({ ...first, pieces: new Bitfield(100) }, 50, by)
    expect([second.hidden.size, seeder.admits(second, 0, by)]).toEqual([0, true])
  })

  test.each([
    ['has upload to spare', ({ meter }) => (meter.current = 100_000), 1100],
    ['has nobody else to serve', ({ first }) => first.pieces.add(0), 4000],
    ['cannot tell the peer', ({ second }) => (second.canBeRefused = false), 1100],
    [
      'would seem to have nothing left',
      ({ second }) => [...Array(97).keys()].map(at => second.pieces.add(at + 3)),
      1100
    ]
  ])('repeats a piece if it %s', (_, happen, now) => {
    const parts = seed()
    happen(parts)
    expect(parts.seeder.admits(parts.second, 0, now)).toBe(true)
  })

  test('says so with lt_donthave, a reject and a suggestion', async () => {
    const torrent = makeTorrent(seededBytes(40 * BLOCK), { pieceLength: 2 * BLOCK })
    const { network } = await startNode(torrent, { start: 'seed' })
    const [first, second] = [0, 1].map(() =>
      RawPeer.dial(network.port, torrent).send(introduction(), message(ID.interested))
    )
    await Promise.all([first.gets(ID.unchoke), second.gets(ID.unchoke)])
    await first.send(message(ID.request, 3, 0, BLOCK)).gets(ID.piece)
    await second.send(message(ID.request, 3, 0, BLOCK)).gets(ID.reject)
    expect(second.extensions(EXTENSION.lt_donthave).map(payload => payload.readUInt32BE())).toEqual([3])
    expect(second.all(SUGGEST).map(payload => payload.readUInt32BE())).toEqual([4])
    first.socket.destroy()
    expect((await second.gets(ID.have)).readUInt32BE()).toBe(3)
    await second.send(message(ID.request, 3, 0, BLOCK)).gets(ID.piece)
    // A playhead that is watching spares the seed by itself.
    const viewer = RawPeer.dial(network.port, torrent).send(introduction(), message(ID.interested))
    await viewer.send(extended(5, bencode({ piece: 3 }))).gets(ID.unchoke)
    await viewer.send(message(ID.request, 3, 0, BLOCK)).gets(ID.piece)
  })
})

describe('an audience', () => {
  /** Each peer asks for `blocks` more whenever `ask` is called. `sent` names the receiver of each block. */
  function takingTurns({ confirms = true } = {}) {
    const turns = new UploadTurns()
    const clock = { now: 0 }
    const sent = []
    const peer = (name, rank) => ({
      roundTrip: 50,
      confirms,
      requests: 0,
      ask(blocks) {
        this.requests += blocks
        this.pump()
      },
      pump() {
        while (this.requests > 0) {
          if (turns.holdTime(this, rank, clock.now) > 0) return
          this.requests--
          sent.push(name)
          turns.sent(this, BLOCK, clock.now)
        }
        turns.pass(this, clock.now)
      }
    })
    const peers = { a: peer('a', 10), b: peer('b', 20), c: peer('c', 30), d: peer('d', 40) }
    peers.d.ask(4)
    peers.c.ask(3)
    peers.b.ask(3)
    peers.a.ask(2)
    return { turns, clock, ...peers, taken: () => sent.splice(0).join('') }
  }

  test('shares one window, and each block that is confirmed makes room for the lowest rank', () => {
    const { turns, taken, a, d } = takingTurns()
    expect(taken()).toBe('ddddc')
    turns.confirmed(d, BLOCK, 100)
    expect(taken()).toBe('aa')
    turns.confirmed(d, BLOCK, 110)
    expect(taken()).toBe('')
    turns.confirmed(a, 0, 200)
    expect(taken()).toBe('bb')
    turns.remove(d, 210)
    expect(taken()).toBe('b')
  })

  test.each([
    ['that has frozen', true, 1500],
    ['of another program, which confirms nothing,', false, 200]
  ])('a peer %s holds the window only for a while', (_, confirms, timeout) => {
    const { clock, taken, a } = takingTurns({ confirms })
    const takenAt = now => ((clock.now = now), a.pump(), taken())
    taken()
    expect([takenAt(timeout - 1), takenAt(timeout).slice(0, 4)]).toEqual(['', 'aabb'])
  })

  test('a lone viewer is never held back', () => {
    const turns = new UploadTurns()
    const peer = { roundTrip: 50, confirms: true, pump: () => {} }
    const holdTimes = Array.from({ length: 500 }, () => (turns.sent(peer, BLOCK, 0), turns.holdTime(peer, 0, 0)))
    expect(Math.max(...holdTimes)).toBe(0)
  })

  test('the last in rank gets a block before its requests time out', () => {
    const turns = new UploadTurns()
    const [first, last] = [0, 1].map(() => ({ roundTrip: 50, confirms: true, pump: () => {} }))
    const times = Array.from({ length: REQUEST_TIMEOUT_MS / 250 }, (_, step) => 250 * step)
    const served = times.filter(now => turns.holdTime(first, 1, now) + turns.holdTime(last, 2, now) === 0)
    expect(served).toHaveLength(1)
  })
})

test('a viewer confirms the blocks that it gets, to a peer that offers to hear of them', async () => {
  const bytes = seededBytes(40 * BLOCK)
  const film = makeTorrent(bytes, { pieceLength: 2 * BLOCK })
  const client = quietClient()
  const torrent = await client.add(film.torrentFile())
  torrent.files[0]
    .createReadStream()
    .on('error', () => {})
    .resume()
  const port = await until(() => client.stats().peerPort)
  const seed = RawPeer.dial(port, film).send(introduction({ m: { ph_viewing: 9, ph_received: 10 } }))
  await until(() => seed.extensions(9)[0])
  await seed.send(message(ID.have, 0), message(ID.unchoke)).gets(ID.request)
  seed.send(message(ID.piece, 0, 0, bytes.subarray(0, BLOCK)))
  expect((await until(() => seed.extensions(10)[0])).toString()).toBe(`d5:bytesi${BLOCK}ee`)
})

test('a viewer says where it is, and unchokes another viewer that is past its slots', async () => {
  const film = makeTorrent(seededBytes(40 * BLOCK), { pieceLength: 2 * BLOCK })
  const client = quietClient()
  const torrent = await client.add(film.torrentFile())
  torrent.files[0]
    .createReadStream({ start: 10 * BLOCK })
    .on('error', () => {})
    .resume()
  const port = await until(() => client.stats().peerPort)
  const dial = () => RawPeer.dial(port, film).send(introduction({ m: { ph_viewing: 9 } }), message(ID.interested))
  await Promise.all(Array.from({ length: 8 }, () => dial().gets(ID.unchoke)))
  const viewer = dial()
  expect((await until(() => viewer.extensions(9)[0])).toString()).toMatch(/^d6:due_ini\d+e8:fetchingle5:piecei5e/)
  await viewer.sync()
  expect(viewer.all(ID.unchoke)).toHaveLength(0)
  await viewer.send(extended(5, bencode({ piece: 5, fetching: ['x', -1] }))).gets(ID.unchoke)
  await viewer.send(extended(5, bencode({}))).gets(ID.choke)
})
