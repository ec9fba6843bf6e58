import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { Choker, ROUND_MS, UPLOAD_SLOTS } from '../../src/swarm/upload/choker.js'
import { Throttle } from '../../src/swarm/upload/throttle.js'
import { seededBytes } from '../support/random.js'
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
