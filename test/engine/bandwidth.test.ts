import { describe, expect, test, vi } from 'vitest'
import { BandwidthPriority } from '../../src/engine/bandwidth/priority.js'
import { Risk } from '../../src/engine/bandwidth/risk.js'
import { Throttle } from '../../src/swarm/upload/throttle.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const BLOCK = 16384
/** In blocks a second. */
const RATE = 200
const ROUND_TRIP_MS = 100
const STEP_MS = 5

/** Torrents behind one modem, on a virtual clock. Blocks leave its queue in order, at RATE. */
class Household {
  bandwidth = new BandwidthPriority()
  now = 1000
  queue = []
  #credit = 0
  #torrents = []

  constructor(rate = RATE) {
    this.rate = rate
  }

  /** `swarm` is in blocks a second. A torrent at risk asks by deadline. */
  add({ risk = Risk.none, swarm = 2 * RATE } = {}) {
    const torrent = { risk, swarm, asked: [], open: 0, blocks: 0, freeAt: 0, gaveWay: 0, seeks: 0 }
    torrent.share = this.bandwidth.join({
      risk: () => torrent.risk,
      seeks: () => torrent.seeks,
      openRequests: () => torrent.open,
      downloaded: () => torrent.blocks * BLOCK,
      giveWay: () => torrent.gaveWay++,
      keepQueuesShort() {},
      resetRateEstimates() {}
    })
    this.#torrents.push(torrent)
    return torrent
  }

  /** Gives the share of RATE that each torrent had. */
  run(seconds) {
    const before = this.#torrents.map(({ blocks }) => blocks)
    for (const end = this.now + 1000 * seconds; this.now < end; this.now += STEP_MS) {
      this.#torrents.forEach(torrent => this.#plan(torrent))
      this.#credit = Math.min(this.#credit, 1) + (this.rate * STEP_MS) / 1000
      for (; this.#credit >= 1 && this.queue.length > 0; this.#credit--) {
        const torrent = this.queue.shift()
        torrent.open--
        torrent.blocks++
      }
    }
    return this.#torrents.map(({ blocks }, index) => (blocks - before[index]) / seconds / RATE)
  }

  #plan(torrent) {
    const { share, asked, swarm } = torrent
    for (; asked[0] <= this.now; asked.shift()) this.queue.push(torrent)
    const allowed = share.allowance(this.now)[torrent.risk >= Risk.lowBuffer ? 'total' : 'background']
    const wanted = Math.ceil((1.5 * Math.min(swarm, RATE) * ROUND_TRIP_MS) / 1000) - torrent.open
    const blocks = Math.max(0, Math.min(wanted, allowed))
    for (let block = 0; block < blocks; block++) {
      torrent.freeAt = Math.max(torrent.freeAt + 1000 / swarm, this.now + ROUND_TRIP_MS)
      asked.push(torrent.freeAt)
    }
    torrent.open += blocks
    share.spend(blocks)
    if (wanted > blocks) share.retryAt(this.now)
  }
}

const sum = shares => shares.reduce((total, share) => total + share, 0)

describe.each([
  ['the line', () => new Household()],
  [
    'a download limit',
    () => {
      const home = new Household(100 * RATE)
      home.bandwidth.limit.set(RATE * BLOCK, home.now)
      return home
    }
  ]
])('when %s is what holds them back', (_, household) => {
  function busy(films) {
    const home = household()
    const watched = films.map(film => home.add(film))
    for (let other = 0; other < 5; other++) home.add()
    return { home, watched }
  }

  test('a film at risk has nearly all of it, and the others take it back', () => {
    const { home, watched } = busy([{}])
    home.run(5)
    watched[0].risk = Risk.waiting
    home.run(1)
    expect(home.run(60)[0]).toBeGreaterThan(0.9)

    Object.assign(watched[0], { risk: Risk.seek, swarm: 0 })
    home.run(2)
    expect(sum(home.run(20).slice(1))).toBeGreaterThan(0.85)
  })

  test.each([0, 0.1, 0.4])('a film whose swarm gives %d of it leaves the rest to the others', share => {
    const { home } = busy([{ risk: Risk.waiting, swarm: share * RATE }])
    home.run(15)
    const [film, ...others] = home.run(60)
    expect(film).toBeGreaterThanOrEqual(0.85 * share)
    expect(sum(others)).toBeGreaterThan(0.7 * (1 - share))
  })

  test('two films at risk are not held back for each other', () => {
    const { home } = busy([0, 1].map(() => ({ risk: Risk.waiting, swarm: 0.5 * RATE })))
    home.run(2)
    for (const film of home.run(30).slice(0, 2)) expect(film).toBeGreaterThan(0.42)
  })
})

test('the others cancel once for a film that waits at every piece, and again after it has been safe or has jumped', () => {
  const home = new Household()
  const film = home.add({ swarm: 0 })
  const other = home.add()
  const live = (...risks) => risks.forEach(risk => ((film.risk = risk), home.run(8)))
  live(Risk.seek, Risk.waiting, Risk.lowBuffer, Risk.waiting)
  expect(other.gaveWay).toBe(1)
  live(Risk.seek, Risk.waiting)
  expect(other.gaveWay).toBe(2)
  film.seeks++
  live(Risk.waiting)
  expect(other.gaveWay).toBe(3)
})

test("the modem's queue is kept short while someone watches, and only then", () => {
  const home = new Household()
  const film = home.add({ swarm: 0 })
  for (let other = 0; other < 5; other++) home.add()
  const longestQueueMs = () => {
    home.run(3)
    return Math.max(...Array.from({ length: 300 }, () => (home.run(0.1), (1000 * home.queue.length) / RATE)))
  }
  expect(longestQueueMs()).toBeGreaterThan(500)
  film.risk = Risk.seek
  expect(longestQueueMs()).toBeLessThan(150)
  film.share.leave()
  film.risk = Risk.none
  expect(longestQueueMs()).toBeGreaterThan(500)
})

test('the uploads of a film at risk go first, and the others keep a turn', () => {
  vi.useFakeTimers()
  try {
    const throttle = new Throttle(40 * BLOCK)
    const sent = { film: 0, others: 0 }
    for (const who of ['others', 'others', 'others', 'others', 'film']) {
      const proceed = () => {
        sent[who]++
        setTimeout(() => throttle.take(BLOCK, proceed, who === 'film' ? 'urgent' : 'normal'), 1)
      }
      throttle.take(BLOCK, proceed, who === 'film' ? 'urgent' : 'normal')
    }
    vi.advanceTimersByTime(10_000)
    expect(sent.film / sent.others).toBeCloseTo(7, 0)
  } finally {
    vi.useRealTimers()
  }
})

describe('on real wires', () => {
  async function join(client, name, peers, options) {
    const bytes = seededBytes(16 * 1024 * 1024)
    const swarm = await startSwarm(makeTorrent(bytes, { name, pieceLength: 4 * BLOCK }), peers)
    const torrent = await client.add(swarm.magnet, options)
    return { bytes, swarm, torrent }
  }

  test("a seek cancels another torrent's requests, which go on although the film never comes", async () => {
    const client = quietClient()
    const film = await join(client, 'film', [{ withholds: true }], { select: 'none' })
    await until(() => film.torrent.stats().peers.some(({ choking }) => !choking))
    const other = await join(client, 'other', [{ withholds: true, rtt: 0.2 }])
    const [peer] = other.swarm.peers
    await until(() => peer.asked.length > 0)
    expect(peer.cancelled).toEqual([])

    const reasons = new Set()
    other.torrent.on('debug', ({ action, reason }) => action === 'cancel' && reasons.add(reason))
    const stream = film.torrent.files[0].createReadStream({ start: 5_000_000 }).resume()
    await until(() => peer.cancelled.length > 0)
    expect([...reasons]).toEqual(['seek'])

    peer.set({ withholds: false, rtt: 0 })
    await until(() => other.torrent.stats().verifiedBytes > 500_000)
    expect(film.torrent.stats().verifiedBytes).toBe(0)
    stream.destroy()
    await other.torrent.done()
  })

  test('two films that are read at once under a limit both arrive whole', async () => {
    const client = quietClient({ limits: { download: 4_000_000 } })
    const films = [await join(client, 'a', [{}]), await join(client, 'b', [{}])]
    const range = { start: 3_000_000, end: 4_000_000 }
    const read = async ({ torrent }) => Buffer.concat(await torrent.files[0].createReadStream(range).toArray())
    for (const bytes of await Promise.all(films.map(read))) {
      expect(bytes.equals(films[0].bytes.subarray(range.start, range.end + 1))).toBe(true)
    }
  })
})
