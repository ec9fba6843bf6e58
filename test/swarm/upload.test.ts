import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { allowedFastSet } from '../../src/swarm/upload/allowed-fast.js'
import { UploadCongestion } from '../../src/swarm/upload/congestion.js'
import { Choker, ROUND_MS, UPLOAD_SLOTS } from '../../src/swarm/upload/choker.js'
import { Throttle } from '../../src/swarm/upload/throttle.js'
import { seededBytes, seededRandom } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { smallTorrent, startNode } from './node.js'
import { ID, message, RawPeer } from './raw-peer.js'

const BLOCK = 16384
const torrent = smallTorrent()

describe('on a virtual clock', () => {
  beforeEach(() =>
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] })
  )
  afterEach(() => vi.useRealTimers())

  function crowd(rates: number[]) {
    const choker = new Choker()
    const leechers = rates.map(downloadRate => ({
      downloadRate,
      choked: true,
      rounds: 0,
      setChoked(choked) {
        this.choked = choked
      }
    }))
    for (const leecher of leechers) choker.add(leecher)
    const play = rounds => {
      for (let round = 0; round < rounds; round++) {
        vi.advanceTimersByTime(ROUND_MS)
        const served = leechers.filter(({ choked }) => !choked)
        expect(served).toHaveLength(UPLOAD_SLOTS)
        for (const leecher of served) leecher.rounds++
      }
      return leechers.map(({ rounds }) => rounds)
    }
    return { choker, leechers, play }
  }

  test('a free slot is given at once, and no timer runs while nobody waits', () => {
    const { choker, leechers } = crowd(Array(UPLOAD_SLOTS + 1).fill(0))
    expect(leechers.map(({ choked }) => choked)).toEqual([...Array(UPLOAD_SLOTS).fill(false), true])
    choker.remove(leechers[0])
    expect(leechers.at(-1).choked).toBe(false)
    expect(vi.getTimerCount()).toBe(0)
  })

  test.each([9, 12, 16, 20, 50])('slots go round evenly among %i leechers', count => {
    expect(crowd(Array(count).fill(0)).play(count)).toEqual(Array(count).fill(UPLOAD_SLOTS))
  })

  test('those who give keep their slots, and the rest still get turns', () => {
    const rounds = crowd([...Array(10).fill(0), 1, 2, 3, 4, 5, 6, 7, 8]).play(12)
    expect(rounds).toEqual([...Array(12).fill(2), ...Array(6).fill(12)])
  })

  test('those that have what we want come before those that do not', () => {
    const { leechers, play } = crowd(Array(16).fill(0))
    for (const leecher of leechers.slice(10)) leecher.isInteresting = true
    expect(play(5)).toEqual([...Array(10).fill(1), ...Array(6).fill(5)])
  })

  test('uploads are paced only while more than a trickle is being downloaded', () => {
    const throttle = new Throttle(Infinity)
    const sentAtOnce = () => {
      let sent = 0
      for (let peer = 0; peer < 100; peer++) throttle.take(BLOCK, () => sent++)
      return sent
    }
    expect(sentAtOnce()).toBe(100)
    throttle.congestion.recordDelay(0, performance.now())
    expect(sentAtOnce()).toBe(100)
    for (let block = 0; block < 10; block++) throttle.congestion.recordDelay(0, performance.now())
    expect(sentAtOnce()).toBeLessThan(2)
    vi.advanceTimersByTime(11_000)
    expect(sentAtOnce()).toBe(100)
  })

  test('the limit holds over ten seconds, is shared evenly, and can be changed', () => {
    const throttle = new Throttle(0)
    const sent = [0, 0, 0]
    sent.forEach((_, index) => {
      const proceed = () => {
        sent[index] += BLOCK
        setTimeout(() => throttle.take(BLOCK, proceed), 1)
      }
      throttle.take(BLOCK, proceed)
    })
    for (const limit of [0, 100_000, 5_000_000, 50_000, 0]) {
      throttle.setLimit(limit)
      sent.fill(0)
      vi.advanceTimersByTime(10_000)
      for (const bytes of sent) expect(Math.abs(bytes - (10 * limit) / 3)).toBeLessThanOrEqual(limit / 3)
    }
  })
})

describe('congestion control', () => {
  /** Gives the rate after some seconds in which every block has this delay. */
  function clocked() {
    const congestion = new UploadCongestion()
    let now = 0
    return (seconds, delay) => {
      for (const end = now + 1000 * seconds; now < end; now += 10) {
        congestion.recordUpload(Math.min(1e9, congestion.rate(now)) / 100)
        congestion.recordDelay(delay(congestion.rate(now)), now)
      }
      return congestion.rate(now)
    }
  }

  test('reaches the rate of a fast uplink', () => {
    expect(clocked()(15, () => 20)).toBeGreaterThan(12.5e6)
  })

  test('follows an uplink down to a twentieth, and up again', () => {
    const run = clocked()
    const uplink = capacity => rate => (rate > capacity && rate < Infinity ? 800 : 20)
    expect(run(30, uplink(2e6))).toBeGreaterThan(1e6)
    expect(run(15, uplink(1e5))).toBeLessThan(1.1e5)
    expect(run(40, uplink(2e6))).toBeGreaterThan(1e6)
  })

  test.each([1, 2, 4])('is soon back at speed after a delay of %d s that does not return', seconds => {
    const run = clocked()
    run(1, () => 20)
    expect(run(seconds, () => 500)).toBeLessThan(50_000)
    expect(run(15, () => 20)).toBeGreaterThan(1e6)
  })

  /** Gives the rate after each burst of a seed that sends every 500 ms, with delays as seen from libtorrent. */
  function behindLimiter(blocksPerBurst, queueAt: (rate: number) => number = () => 0) {
    const congestion = new UploadCongestion()
    const next = seededRandom(blocksPerBurst)
    return Array.from({ length: 120 }, (_, burst) => {
      const now = 500 * burst
      const rate = Math.min(1e9, congestion.rate(now))
      const delay = burst === 0 || next() < 0.1 ? 0 : next() < 0.8 ? 500 : 1000
      congestion.recordUpload(rate / 2)
      for (let block = 0; block < blocksPerBurst; block++) congestion.recordDelay(delay + queueAt(rate), now)
      return congestion.rate(now)
    })
  }

  test.each([2, 5, 12])('does not take the pauses of a seed that sends %d blocks at a time for a queue', blocks => {
    expect(Math.min(...behindLimiter(blocks).slice(24))).toBeGreaterThan(2 * blocks * BLOCK)
  })

  test('still gives way to a queue that is longer than those pauses explain', () => {
    const rates = behindLimiter(5, rate => (rate > 1e5 && rate < 1e9 ? 3000 : 0))
    expect(Math.max(...rates.slice(30))).toBeLessThan(1.5e5)
  })

  test('does not keep giving way to a delay that is not its own', () => {
    const run = clocked()
    const before = run(5, () => 20)
    expect(run(20, () => 500)).toBeGreaterThan(before / 2)
  })
})

describe('allowed fast', () => {
  test('is the set of the example in BEP 6', () => {
    expect([...allowedFastSet('80.4.4.200', 'aa'.repeat(20), 1313, 9)]).toEqual([
      1059, 431, 808, 1217, 287, 376, 1188, 353, 508
    ])
  })

  test('lets a newcomer without a slot fetch those pieces, twice at most, and no others', async () => {
    const seed = await startNode(torrent, { start: 'seed' })
    const join = () => RawPeer.dial(seed.network.port, torrent).send(message(ID.interested))
    for (let slot = 0; slot < UPLOAD_SLOTS; slot++) await join().gets(ID.unchoke)
    const raw = join()
    await raw.sync()
    const allowed = raw.all(ID.allowedFast).map(body => body.readUInt32BE())
    expect(allowed).toEqual([...allowedFastSet('127.0.0.1', torrent.infoHash, torrent.pieceCount, 5)])

    const piece = allowed.find(index => index < torrent.pieceCount - 1)
    const other = [0, 1, 2, 3, 4, 5].find(index => !allowed.includes(index))
    for (let count = 1; count <= (2 * torrent.piece(piece).length) / BLOCK; count++) {
      const body = await raw.send(message(ID.request, piece, 0, BLOCK)).gets(ID.piece, count)
      expect(body.subarray(8)).toEqual(torrent.piece(piece).subarray(0, BLOCK))
    }
    await raw.send(message(ID.request, piece, 0, BLOCK), message(ID.request, other, 0, BLOCK)).sync()
    expect(raw.all(ID.reject).map(body => body.readUInt32BE())).toEqual([piece, other])
  })
})

test('a limit of 0 lets metadata and our own requests through, and raising it starts the upload', async () => {
  const seed = await startNode(torrent, { start: 'seed' }, { uploadLimit: 0 })
  const leecher = await startNode(torrent, { start: 'magnet', peers: [seed.address] }, { uploadLimit: 0 })
  await until(() => leecher.infoBytes)
  expect(seed.bytesRead).toBe(0)
  const raisedAt = performance.now()
  seed.network.setUploadLimit(400_000)
  expect(await leecher.completes()).toBe(true)
  expect(performance.now() - raisedAt).toBeGreaterThan(490)
})

test('a request is refused while choked, for a missing piece, and once cancelled', async () => {
  const seed = await startNode(torrent, { start: 'seed' })
  seed.have.delete(2)
  const raw = RawPeer.dial(seed.network.port, torrent)
  const request = piece => message(ID.request, piece, 0, BLOCK)
  raw.send(request(1), message(ID.interested), request(2), request(3), message(ID.cancel, 3, 0, BLOCK), request(4))
  expect((await raw.gets(ID.piece)).subarray(8)).toEqual(torrent.piece(4).subarray(0, BLOCK))
  expect(raw.all(ID.reject).map(body => body.readUInt32BE())).toEqual([1, 2, 3])
})

test('a request of ours is behind few of our blocks, and a peer that does not answer is still served', async () => {
  const node = await startNode(torrent, { start: 'seed', fetches: false })
  node.have.delete(6)
  const raw = RawPeer.dial(node.network.port, torrent).send(message(ID.have, 6), message(ID.unchoke))
  const peer = await node.unchokedBy()
  const askedAt = performance.now()
  peer.request(6, 0, torrent.piece(6).length)
  const blocks = Array.from({ length: 8 }, (_, index) => message(ID.request, index >> 1, (index % 2) * BLOCK, BLOCK))
  await raw.send(message(ID.interested), ...blocks).gets(ID.piece, 8)
  // Four go at once, and each of the rest is held for 250 ms.
  expect(performance.now() - askedAt).toBeGreaterThan(990)
})

test('a peer that asks and never reads is read for only as far as its socket holds, and then dropped', async () => {
  const large = makeTorrent(seededBytes(2 ** 25, 1), { pieceLength: 2 ** 20 })
  const seed = await startNode(large, { start: 'seed' })
  const raw = RawPeer.dial(seed.network.port, large).send(message(ID.interested))
  await raw.gets(ID.unchoke)
  raw.socket.pause()
  const everything = Array.from({ length: 2048 }, (_, index) =>
    message(ID.request, index >> 6, (index % 64) * BLOCK, BLOCK)
  )
  await until(() => raw.send(...everything, ...everything, ...everything) && seed.peers.size === 0)
  expect(seed.bytesRead).toBeLessThan(large.length / 2)
})
