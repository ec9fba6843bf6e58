import { once } from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { expect, test, vi } from 'vitest'
import { Alarm } from '../../src/common/timers.js'
import { Activity } from '../../src/engine/manage/activity.js'
import { Queue } from '../../src/engine/manage/queue.js'
import { StateFile } from '../../src/storage/state/state-file.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const film = (seed: number) => makeTorrent(seededBytes(200_000, seed), { name: `film ${seed}` })

/** Each call closes the last client, and gives the next with the same folders. */
function restarts() {
  const folders = { dir: tempDir(), stateDir: tempDir(), remember: true }
  let client
  async function restart(options = {}) {
    await client?.close()
    const warnings = []
    client = quietClient({ ...folders, ...options }).on('warning', warning => warnings.push(warning))
    await Promise.all((await client.restore()).map(torrent => torrent.ready()))
    return { client, warnings, settings: await client.settings() }
  }
  return Object.assign(restart, folders)
}

test('a queued torrent asks for nothing until its turn, unless it is watched', async () => {
  const swarms = await Promise.all([1, 2, 3].map(seed => startSwarm(film(seed), [{ chokes: seed === 1 }])))
  const client = quietClient({ activeDownloads: 1 })
  const torrents = []
  for (const swarm of swarms) torrents.push(await client.add(swarm.magnet))
  const [, second, third] = torrents
  expect(torrents.map(({ state, queued, paused }) => [state, queued, paused])).toEqual([
    ['downloading', false, false],
    ['idle', true, false],
    ['idle', true, false]
  ])

  const player = third.files[0].createReadStream({ end: 9, linger: true, readAhead: { bytes: 1 } })
  await player.toArray()
  expect(third.queued).toBe(false)
  await third.done()
  expect([second.queued, swarms[1].asked]).toEqual([true, []])

  swarms[0].peers[0].set({ chokes: false })
  await second.done()
})

test('a download that stalls makes room, and takes its slot back when data comes', () => {
  const [first, second, third] = [1, 2, 3].map(() => ({ received: 0, isWatched: false }))
  const queue = new Queue()
  const at = (seconds: number) => [...queue.review([first, second, third], 1, seconds * 1000).values()].join(' ')
  expect(at(0)).toBe('active queued queued')
  first.received += 16_384
  expect(at(59)).toBe('active queued queued')
  expect(at(60)).toBe('stalled active queued')
  second.received += 1_000_000
  expect(at(500)).toBe('stalled active queued')
  first.received += 1_000_000
  expect(at(501)).toBe('active queued queued')
  // The time in the queue does not count against the second.
  expect(at(900)).toBe('stalled active queued')
})

test('only seeding counts towards its times, and an upload ends the idle time', () => {
  const torrent = { state: 'downloading', sentAt: -Infinity, receivedAt: -Infinity }
  const activity = new Activity(undefined, torrent, 0)
  function at(seconds: number, changes = {}) {
    Object.assign(torrent, changes)
    activity.update(torrent, seconds * 1000)
    return [activity.times.secondsDownloading, activity.times.secondsSeeding, activity.times.secondsIdle]
  }
  expect(at(10, { state: 'seeding', receivedAt: 10_000 })).toEqual([10, 0, 0])
  expect(at(30, { state: 'paused', sentAt: 25_000 })).toEqual([10, 20, 5])
  expect(at(100, { state: 'seeding' })).toEqual([10, 20, 5])
  expect(at(101)).toEqual([10, 21, 6])
})

test('a torrent stops at its limit, stays stopped, and starts again for its next episode or when resumed', async () => {
  const files = { e1: seededBytes(65_536, 1), e2: seededBytes(65_536, 2) }
  const [season, other] = await Promise.all([startSwarm(makeTorrent(files)), startSwarm(film(1))])
  const restart = restarts()
  const first = await restart({ seedTime: 0 })
  const exempt = await first.client.add(other.torrentFile)
  exempt.setSeedLimits({ seedIdleTime: 3600 })
  await exempt.done()
  const stopping = await first.client.add(season.torrentFile, { select: [0] })
  await until(() => stopping.finished)
  expect([stopping.state, exempt.state]).toEqual(['paused', 'seeding'])
  const { secondsSeeding } = exempt.activity()

  const { client } = await restart({ seedTime: 0 })
  const [kept, torrent] = client.torrents
  expect(kept.activity().secondsSeeding).toBeGreaterThanOrEqual(secondsSeeding)
  expect([torrent.state, torrent.finished]).toEqual(['paused', true])
  expect(await torrent.files[1].read()).toEqual(files.e2)
  await until(() => torrent.finished)

  torrent.resume()
  expect([torrent.state, torrent.seedLimits.seedTime.mode, torrent.seedLimits.seedRatio.mode]).toEqual([
    'seeding',
    'off',
    'default'
  ])
})

test("a read-only torrent that lacks pieces stops at a limit of its own, and not at the client's", async () => {
  const files = { a: seededBytes(65_536, 1), b: seededBytes(65_536, 2) }
  const dir = await makeTorrent({ a: files.a }).onDisk()
  const client = quietClient({ seedTime: 0 })
  const partial = await client.add(makeTorrent(files).torrentFile(), { dir, readOnly: true })
  const whole = await client.seed(join(dir, 'files/a'))
  await until(() => whole.finished)
  expect([partial.state, partial.finished]).toEqual(['idle', false])
  partial.setSeedLimits({ seedTime: 0 })
  await until(() => partial.finished)
})

test("a read-only torrent with no file selected does not stop at the client's time limit", async () => {
  const dir = await film(1).onDisk()
  const client = quietClient({ seedTime: 0 })
  const unselected = await client.add(film(1).torrentFile(), { dir, readOnly: true, select: 'none' })
  const whole = await client.add(film(2).torrentFile(), { dir: await film(2).onDisk(), readOnly: true })
  await until(() => whole.finished)
  expect([unselected.state, unselected.finished]).toEqual(['idle', false])
})

test(
  'a torrent with data but no file selected has a true ratio, and stops at the limit',
  { tags: 'slow' },
  async () => {
    const client = quietClient({ seedRatio: 1 })
    const add = async (seed: number, options = {}) =>
      client.add(film(seed).torrentFile(), { dir: await film(seed).onDisk(), select: 'none', ...options })
    const empty = await add(1, { dir: tempDir() })
    empty.setSeedLimits({ seedRatio: 0 })
    const seeds = { 2: await add(2), 3: await add(3, { readOnly: true }) }
    const [leecher, peers] = [quietClient(), [`127.0.0.1:${client.stats().peerPort}`]]
    for (const seed of [2, 3]) await (await leecher.add(film(seed).torrentFile(), { peers })).done()
    await until(() => seeds[2].finished && seeds[3].finished)
    expect([seeds[2].activity().ratio, seeds[3].activity().ratio, empty.finished]).toEqual([1, 1, false])
  }
)

test('a finished torrent whose file has been moved away, as Sonarr does, is not fetched again', async () => {
  const swarm = await startSwarm(film(1))
  const restart = restarts()
  const torrent = await (await restart({ seedRatio: 0 })).client.add(swarm.torrentFile)
  await until(() => torrent.finished)
  fs.rmSync(join(restart.dir, torrent.files[0].path))

  const [restored] = (await restart({ seedRatio: 0 })).client.torrents
  // The first round of planning is what would start it.
  await setImmediate()
  expect([restored.finished, restored.stats().missingFiles]).toEqual([true, [0]])
  await restored.fetchMissing()
  await restored.done()
})

test('labels, notes, limits and the order of the queue outlast a restart, and go with their torrent', async () => {
  const restart = restarts()
  const { client, settings } = await restart()
  await settings.change({ activeDownloads: 1 })
  for (const seed of [1, 2, 3]) await client.add(film(seed).torrentFile())
  const last = client.torrents[2]
  last.setQueuePosition(0)
  last.annotate({ labels: [' tv ', 'tv', 'é'], title: 'A title', appData: '{}' })
  last.annotate({ appData: '' })
  last.setSeedLimits({ seedRatio: 1.5 })
  expect(() => last.annotate({ title: 'lost', labels: ['a,b'] })).toThrow('A label must be')
  expect(() => last.setSeedLimits({ seedRatio: 9, seedTime: -1 })).toThrow('seedTime must be')

  const { client: next } = await restart()
  expect(next.torrents.map(torrent => [torrent.queuePosition, torrent.queued])).toEqual([
    [1, true],
    [2, true],
    [0, false]
  ])
  expect(next.torrents[2].annotations).toEqual({ labels: ['tv', 'é'], title: 'A title' })
  expect(next.torrents[2].seedLimits.seedRatio).toEqual({ mode: 'on', amount: 1.5 })
  await next.torrents[2].remove()
  const again = await next.add(film(3).torrentFile())
  expect([again.annotations, again.queuePosition, next.torrents[0].queued]).toEqual([{ labels: [] }, 2, false])
})

test('between a saved setting and an option, the later change wins', async () => {
  const restart = restarts()
  const uploadWith = async (upload?: number) => (await restart({ limits: { upload } })).client.limits.upload
  await (await restart({ limits: { upload: 100 } })).settings.change({ uploadLimit: Infinity })
  expect([await uploadWith(100), await uploadWith(200), await uploadWith(100)]).toEqual([Infinity, 200, 100])

  await (await restart({ limits: { upload: 100 } })).settings.change({ uploadLimit: 50 })
  expect([await uploadWith(), await uploadWith(Infinity), await uploadWith()]).toEqual([50, Infinity, Infinity])
  const { client } = await restart()
  client.setLimits({ upload: 1 })
  expect(await uploadWith()).toBe(Infinity)
})

test('a damaged file is set aside each time, and a client without `remember` leaves the files alone', async () => {
  const restart = restarts()
  const path = join(restart.stateDir, 'settings.json')
  const damages = ['{"version":1,"chosen":{"seedRatio":-1}}', '{"vers']
  for (const damage of damages) {
    fs.writeFileSync(path, damage)
    const { warnings, settings } = await restart()
    expect(warnings.map(({ code }) => code)).toEqual(['STATE_DAMAGED'])
    await settings.change({ seedRatio: 3 })
  }
  expect(['.damaged', '.2.damaged'].map(suffix => fs.readFileSync(path + suffix, 'utf8'))).toEqual(damages)

  const passing = await quietClient({ stateDir: restart.stateDir }).settings()
  expect(passing.get('seedRatio').value).toBe(Infinity)
  await passing.change({ seedRatio: 4 })
  expect((await restart()).settings.get('seedRatio').value).toBe(3)
})

test('the peer port is kept, has a stand-in while it is taken, and comes back', async () => {
  // An address of its own, where no other test can take the port between two runs.
  const peerHost = '127.0.18.1'
  const restart = restarts()
  const { client } = await restart({ peerHost })
  await client.add(film(1).torrentFile())
  const { peerPort } = client.stats()
  await client.close()

  const squatter = net.createServer().listen(peerPort, peerHost)
  onCleanup(() => void squatter.close())
  await once(squatter, 'listening')
  const displaced = await restart({ peerHost })
  const standIn = displaced.client.stats().peerPort
  expect(standIn).not.toBe(peerPort)
  expect(displaced.warnings).toMatchObject([
    { code: 'PORT_IN_USE', message: expect.stringContaining(String(peerPort)) }
  ])
  expect((await restart({ peerHost })).client.stats().peerPort).toBe(standIn)
  await expect(restart({ peerHost, peerPort })).rejects.toMatchObject({ code: 'PORT_IN_USE' })

  await once(squatter.close(), 'close')
  expect((await restart({ peerHost })).client.stats().peerPort).toBe(peerPort)
})

test('a start, or a change to every torrent, makes few rounds of the queue and one write of it', async () => {
  const restart = restarts()
  const first = await restart({ activeDownloads: 2 })
  const sources = Array.from({ length: 40 }, (_, number) => makeTorrent({ a: `${number}` }, { name: `${number}` }))
  for (const source of sources) await first.client.add(source.torrentFile())
  const [rounds, writes] = [vi.spyOn(Queue.prototype, 'review'), vi.spyOn(StateFile.prototype, 'save')]
  onCleanup(() => vi.restoreAllMocks())
  // Those that time brings are left out.
  vi.spyOn(Alarm.prototype, 'by').mockImplementation(() => undefined)

  const { torrents } = (await restart({ activeDownloads: 2 })).client
  const running = () => torrents.filter(torrent => !torrent.queued).map(torrent => torrent.name)
  expect(running()).toEqual(['0', '1'])
  expect(rounds.mock.calls.length).toBeLessThan(20)

  for (const spy of [rounds, writes]) spy.mockClear()
  await Promise.all(
    torrents.map(torrent => {
      torrent.setSeedLimits({ seedRatio: 2 })
      torrent.setQueuePosition(0)
      return torrent.saved()
    })
  )
  expect([rounds.mock.calls.length, writes.mock.calls.length]).toEqual([1, 1])
  expect(running()).toEqual(['38', '39'])
  expect(torrents.map(torrent => torrent.queuePosition)).toEqual([...torrents.keys()].reverse())
})
