import { describe, expect, test } from 'vitest'
import { Bitfield } from '../../src/common/bitfield.js'
import { Layout } from '../../src/metainfo/layout.js'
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
  })
})

describe('an audience', () => {
  function takingTurns(isNear = () => true) {
    const turns = new UploadTurns({ isNear })
    const peers = [{}, {}, {}]
    const served = (now, ranks = [30, 10, 20]) => ranks.map((rank, at) => turns.holdTime(peers[at], rank, now) === 0)
    served(0)
    return served
  }

  test('is served two at a time by rank, and the others seldom, or when one of the two goes quiet', () => {
    const served = takingTurns()
    const times = Array.from({ length: 160 }, (_, step) => 100 + 100 * step)
    const answers = times.map(now => served(now))
    expect(answers.every(([, second, third]) => second && third)).toBe(true)
    expect(times.filter((_, step) => answers[step][0])).toEqual([8100, ...times.slice(150, 158)])
    expect(served(16_900, [30, 10])).toEqual([true, true])
  })

  test('is all served while those two leave the uplink idle', () => {
    expect(takingTurns(() => false)(100)).toEqual([true, true, true])
  })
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
