// When trackers are announced to, and with what, on a virtual clock.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { Timers } from '../../src/common/timers.js'
import { netError } from '../../src/net/failure.js'
import { Pacer } from '../../src/swarm/pacer.js'
import { TrackerList } from '../../src/swarm/trackers/tracker-list.js'
import { LastingRefusal, Refusal } from '../../src/swarm/trackers/tracker.js'

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }))
afterEach(() => vi.useRealTimers())

const pass = (seconds: number) => vi.advanceTimersByTimeAsync(1000 * seconds)
const down = () => Promise.reject(new Error('down'))
const silence = (signal: AbortSignal) => new Promise((_, reject) => signal.addEventListener('abort', reject))

/** `answer` gets the number of the announce, its line of the log, and its signal. */
function torrents(need: string, answer, { count = 1, tiers = undefined, families = [4], minIntervalMs = 0 } = {}) {
  const start = performance.now()
  const log = []
  const totals = { uploaded: 0, downloaded: 0 }
  const stopDeadline = new AbortController()
  const pacer = new Pacer({ concurrency: 8, gapMs: 20 })
  const hosts = {}
  const tracker = (name, family) => ({
    minIntervalMs,
    async announce({ event, uploaded }, signal, onSent) {
      const line = { name, family, event, uploaded, second: Math.floor((performance.now() - start) / 1000) }
      onSent()
      return { peers: [], interval: 1800, ...(await answer(log.push(line), line, signal)) }
    }
  })
  const pool = {
    stopDeadline: stopDeadline.signal,
    hostOf: url => (hosts[url] ??= { retryAt: 0 }),
    open: url => families.map(family => ({ tracker: tracker(new URL(url).host, family), pacer }))
  }
  const timers = new Timers()
  const owner = { timers, need: () => need, describe: () => totals, found() {}, switched: vi.fn(), warn: vi.fn() }
  const urls = (tiers ?? [['a']]).map(tier => tier.map(name => `http://${name}/`))
  const all = Array.from({ length: count }, () => new TrackerList(pool, owner))
  for (const list of all) {
    list.set(urls.flat())
    if (tiers) list.makePrivate(urls)
    list.start()
  }
  const column = key => log.map(line => line[key])
  return { list: all[0], log, owner, totals, stopDeadline, column, seconds: () => column('second') }
}

test('`started` is repeated with growing waits until it gets through, with one warning', async () => {
  const { column, owner, seconds } = torrents('data', attempt => (attempt < 9 ? down() : {}))
  await pass(2000)
  expect(seconds()).toEqual([0, 1, 3, 7, 15, 31, 63, 123, 183, 1983])
  expect(column('event')).toEqual([...Array(9).fill('started'), undefined])
  expect(owner.warn).toHaveBeenCalledOnce()
})

test('a torrent that needs peers asks again early, but not before the least interval', async () => {
  const eager = torrents('peers', () => ({}))
  const curbed = torrents('peers', () => ({ minInterval: 150 }))
  const udp = torrents('peers', () => ({ interval: 1 }), { minIntervalMs: 60_000 })
  await pass(400)
  expect(eager.seconds()).toEqual([0, 5, 15, 35, 75, 155, 275, 395])
  expect(curbed.seconds()).toEqual([0, 150, 300])
  expect(udp.seconds()).toEqual([0, 60, 120, 180, 240, 300, 360])
})

test('1,000 idle torrents announce fifty a second, and then share one timer', async () => {
  const { seconds } = torrents('nothing', () => ({}), { count: 1000 })
  await pass(60)
  expect(seconds()).toEqual(Array.from({ length: 1000 }, (_, index) => Math.floor(index / 50)))
  expect(vi.getTimerCount()).toBe(1)
})

test.each([
  ['refuses', 'peers', new Refusal('HTTP 502'), [0, 17, 72, 189, 394, 711, 1166, 1783, 2588, 3605]],
  ['is down, for an idle torrent,', 'nothing', new Error('down'), [0, 17, 72, 189, 394, 711, 1166, 1783, 2588, 3605]],
  ['gives a reason', 'peers', new LastingRefusal('Unregistered torrent'), [0, 1800, 3600]]
])('a tracker that %s is left alone for as long as by libtorrent', async (_, need, error, expected) => {
  const { seconds } = torrents(need, () => Promise.reject(error))
  await pass(4000)
  expect(seconds()).toEqual(expected)
})

test('each announce comes when the stats said that it would, and the user can bring one forward', async () => {
  const answers = [() => Promise.reject(new Refusal('busy', 600_000)), down, () => ({ interval: 90, minInterval: 120 })]
  const answer = (_, { family }) => (family === 6 ? Promise.reject(netError('ENODATA')) : (answers.shift()?.() ?? {}))
  const { list, log } = torrents('nothing', answer, { families: [4, 6] })
  const announces = () => log.filter(({ family }) => family === 4).length
  const secondsTo = key => (list.stats()[0][key] - Date.now()) / 1000
  await pass(0)
  expect(secondsTo('nextAnnounceAt')).toBeCloseTo(600, 0)
  await pass(100)
  expect(secondsTo('lastAnnounceAt')).toBeCloseTo(-100, 0)
  list.tell('force')
  await pass(0.1)
  expect(announces()).toBe(2)
  for (const count of [2, 3, 4]) {
    await pass(secondsTo('nextAnnounceAt') - 0.5)
    expect(announces()).toBe(count)
    await pass(1)
    expect(announces()).toBe(count + 1)
  }
})

describe('editing the list', () => {
  const events = log => log.map(({ name, event }) => `${name} ${event}`)

  test('tells the old tracker before the new one, and leaves the others alone', async () => {
    const { list, log } = torrents('nothing', () => new Promise(resolve => setTimeout(resolve, 1000, {})))
    list.set(['http://a/', 'http://b/'])
    await pass(5)
    list.set(['http://c/', 'http://b/'])
    await pass(5)
    expect(events(log)).toEqual(['a started', 'b started', 'a stopped', 'c started'])
    expect(log[3].second).toBe(6)
  })

  test("lets a private torrent leave a tracker that refuses it, and gives a replacement its predecessor's turn", async () => {
    const answer = (_, { name }) => (name === 'a' ? Promise.reject(new LastingRefusal('no')) : {})
    const { list, log } = torrents('nothing', answer, { tiers: [['a']] })
    await pass(5)
    list.set(['http://a/', 'http://b/', 'http://c/'])
    await pass(5)
    list.set(['http://a/', 'http://d/', 'http://c/'])
    await pass(5)
    // As whenever its tracker is lost, the search starts again from the first tier.
    expect(events(log)).toEqual(['a started', 'b started', 'b stopped', 'a started', 'd started'])
  })
})

describe('a wait that a tracker asks for', () => {
  test.each([
    [600_000, [0, 600]],
    [Infinity, [0]]
  ])('of %d ms outlasts a pause and a change of network', async (waitMs, expected) => {
    const { list, seconds } = torrents('peers', () => Promise.reject(new Refusal('busy', waitMs)))
    await pass(10)
    await list.stop()
    list.start()
    list.tell('moved')
    await pass(1000)
    expect(seconds()).toEqual(expected)
  })

  test('holds for every torrent when it is meant for the host', async () => {
    const busy = attempt => (attempt === 1 ? Promise.reject(new Refusal('HTTP 429', 0, 300_000)) : {})
    const { seconds } = torrents('nothing', busy, { count: 3 })
    await pass(400)
    expect(seconds().map(second => Math.floor(second / 10))).toEqual([0, 30, 30, 30])
  })

  test('holds back news, but no event', async () => {
    const { list, log } = torrents('nothing', () => ({ minInterval: 100 }))
    await pass(1)
    list.tell('update')
    await pass(149)
    list.tell('completed')
    await pass(1)
    expect(log).toMatchObject([{ second: 0 }, { second: 100 }, { second: 150, event: 'completed' }])
  })
})

describe('stopping', () => {
  async function stopAtSilentTracker() {
    const scene = torrents('nothing', (attempt, _, signal) => (attempt === 1 ? {} : silence(signal)))
    await pass(1)
    const stopped = vi.fn()
    scene.list.stop().then(stopped)
    await pass(4.9)
    expect([stopped.mock.calls.length, scene.log.at(-1).event]).toEqual([0, 'stopped'])
    return { ...scene, stopped }
  }

  test('waits five seconds for a tracker that was working', async () => {
    const { stopped } = await stopAtSilentTracker()
    await pass(0.1)
    expect(stopped).toHaveBeenCalled()
  })

  test('ends the wait when told to', async () => {
    const { stopped, stopDeadline } = await stopAtSilentTracker()
    stopDeadline.abort()
    await pass(0)
    expect(stopped).toHaveBeenCalled()
  })

  test('waits less than a second for one that has never answered', async () => {
    const { list } = torrents('data', (_attempt, _line, signal) => silence(signal))
    const stopped = vi.fn()
    list.stop().then(stopped)
    await pass(0.9)
    expect(stopped).toHaveBeenCalled()
  })

  test('and starting at once is `stopped` with the totals, then `started` from 0', async () => {
    const { list, log, totals } = torrents('nothing', () => ({}))
    await pass(1)
    totals.uploaded = 500
    list.stop()
    list.start()
    await pass(1)
    totals.uploaded = 570
    await list.stop()
    expect(log.map(({ event, uploaded }) => `${event} ${uploaded}`)).toEqual([
      'started 0',
      'stopped 500',
      'started 0',
      'stopped 70'
    ])
  })
})

describe('IPv6', () => {
  test('is left alone while the tracker has no such address', async () => {
    const answer = (_, { family }) => (family === 6 ? Promise.reject(netError('ENODATA')) : {})
    const { list, column, owner } = torrents('data', answer, { families: [6, 4] })
    await pass(1000)
    expect(column('family')).toEqual([6, 4])
    expect(list.stats()).toMatchObject([{ state: 'working', message: undefined }])
    expect(owner.warn).not.toHaveBeenCalled()
  })

  test('that comes up late does not set the totals back to 0', async () => {
    const answer = (_, { family, second }) => (family === 6 && second < 10 ? down() : {})
    const { list, log, totals } = torrents('data', answer, { families: [4, 6] })
    await pass(8)
    totals.uploaded = 500
    list.tell('update')
    await pass(20)
    expect(log.at(-1)).toMatchObject({ family: 6, event: undefined, uploaded: 500 })
  })
})

describe('a private torrent', () => {
  test('tries the whole of a tier before the next, and stays with the tracker that answers', async () => {
    const { column, owner } = torrents('data', (_, { name }) => (name === 'c' ? {} : down()), {
      tiers: [['a', 'b'], ['c'], ['d']]
    })
    await pass(4000)
    expect(column('name').join('')).toMatch(/^(ab|ba)ccc$/)
    expect(owner.switched).not.toHaveBeenCalled()
  })

  test('goes back to the first tier when its tracker fails, drops its peers, and counts no byte twice', async () => {
    const isUp = { a: false, b: true, c: true }
    const { list, log, owner, totals } = torrents('data', (_, { name }) => (isUp[name] ? {} : down()), {
      tiers: [['a'], ['b'], ['c']]
    })
    await pass(1)
    totals.uploaded = 500
    await pass(1800)
    Object.assign(isUp, { a: true, b: false })
    await pass(1801)
    totals.uploaded = 570
    await list.stop()
    expect(log.map(({ name, event, uploaded }) => `${name} ${event ?? 'update'} ${uploaded}`)).toEqual([
      'a started 0',
      'b started 0',
      'b update 500',
      'b update 500',
      'b stopped 500',
      'a started 0',
      'a stopped 70'
    ])
    expect(owner.switched).toHaveBeenCalledOnce()
  })

  test('does not hammer its trackers when all are down', async () => {
    const { log } = torrents('peers', down, { tiers: [['a'], ['b']] })
    await pass(200)
    expect(log.filter(({ name }) => name === 'a').map(({ second }) => second)).toEqual([
      0, 1, 3, 7, 15, 31, 63, 123, 183
    ])
  })

  test('does not wait long for a silent tracker when there is another', async () => {
    const answer = (_, { name }, signal) => (name === 'a' ? silence(signal) : {})
    const { log } = torrents('peers', answer, { tiers: [['a'], ['b']] })
    await pass(7)
    expect(log.at(-1)).toMatchObject({ name: 'b', event: 'started', second: 6 })
  })
})
