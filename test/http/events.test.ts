import { Writable } from 'node:stream'
import { expect, test, vi } from 'vitest'
import { PlayheadError } from '../../src/common/errors.js'
import { KiB } from '../../src/common/units.js'
import { TorrentFile } from '../../src/engine/api/torrent-file.js'
import { EventListener } from '../../src/http/api/event-feed.js'
import { LIMITS } from '../../src/http/limits.js'
import { onCleanup } from '../support/cleanup.js'
import { ask, listenToEvents, open, serveTorrent, startServer } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const content = makeTorrent({ 'a.bin': seededBytes(64 * KiB, 1), 'b.bin': seededBytes(64 * KiB, 2) })

test('the list comes whole at first, and then only what changes', async () => {
  const { root, client } = await serveTorrent(content, { peers: [], add: { paused: true } })
  const { named } = await listenToEvents(`${root}api/events`)
  await until(() => named('torrents').length > 0)
  expect(named('torrents')).toMatchObject([{ all: true, changed: [{ infoHash: content.infoHash }], removed: [] }])

  const other = await client.add(makeTorrent({ other: 'other' }).torrentFile(), { paused: true })
  await until(() => named('torrents').length > 1)
  await other.remove()
  await until(() => named('torrents').at(-1).removed.includes(other.infoHash))
  const later = named('torrents').slice(1)
  expect(new Set(later.flatMap(({ changed }) => changed.map(({ infoHash }) => infoHash)))).toEqual(
    new Set([other.infoHash])
  )
  expect(later.some(({ all }) => all)).toBe(false)
})

test("a watched torrent's files and pieces follow the download", async () => {
  const { root, api } = await serveTorrent(content)
  const { named } = await listenToEvents(`${root}api/events?torrent=${content.infoHash}&file=1`)
  await until(() => named('pieces').length > 0)
  expect(named('pieces')[0]).toMatchObject({ first: 2, states: 'mm' })
  expect(named('files')[0].changed).toHaveLength(2)

  await ask(api, { method: 'PATCH', json: { select: [1] } })
  await until(() => named('pieces').at(-1).states === 'hh')
  expect(named('files').at(-1).changed).toEqual([{ index: 1, priority: 4, verifiedBytes: 64 * KiB }])
  expect(named('stats').at(-1).peers).toHaveLength(1)
})

test('a warning stays one event, whatever its text', async () => {
  const { root, torrent } = await serveTorrent(content)
  const { named } = await listenToEvents(`${root}api/events`)
  const message = 'refused\n\nevent: status\ndata: {}'
  torrent.emit('warning', new PlayheadError('TRACKER_FAILED', message))
  await until(() => named('warning').length > 0)
  expect(named('warning')).toEqual([{ infoHash: content.infoHash, code: 'TRACKER_FAILED', message }])
})

test('the timer and the hooks are removed with the last listener', async () => {
  const { root, client, torrent } = await serveTorrent(content, { peers: [], add: { paused: true } })
  const hooks = () => [client, torrent].flatMap(source => source.eventNames().flatMap(name => source.listeners(name)))
  const timers = () => process.getActiveResourcesInfo().filter(resource => resource === 'Timeout').length
  await ask(`${root}api/status`)
  const before = { hooks: hooks().length, timers: timers() }

  const { response } = await listenToEvents(`${root}api/events`)
  expect(hooks().length).toBeGreaterThan(before.hooks)
  response.destroy()
  await until(() => hooks().length === before.hooks)
  await until(() => timers() <= before.timers)
})

test('each torrent is polled once for all listeners', async () => {
  const { root, torrent } = await serveTorrent(content, { peers: [] })
  const listeners = await Promise.all([1, 2, 3, 4].map(() => listenToEvents(`${root}api/events`)))
  await until(() => listeners.every(({ named }) => named('status').length > 0))
  const stats = vi.spyOn(torrent, 'overview')
  const updates = () => listeners[0].named('status').length
  const before = updates()
  await until(() => updates() > before && stats.mock.calls.length > 0)
  expect(stats.mock.calls.length).toBeLessThan(listeners.length * (updates() - before))
})

test('nothing queues for a slow listener, which still learns the outcome', () => {
  let text = ''
  const held = []
  const output = new Writable({
    highWaterMark: 1,
    write(chunk, _, done) {
      text += chunk
      held.push(done)
    }
  })
  const drain = () => {
    while (held.length > 0) held.shift()()
  }
  const listener = new EventListener(output, {})
  const snapshot = (...hashes) => ({ status: {}, summaries: new Map(hashes.map(hash => [hash, { infoHash: hash }])) })

  listener.update(snapshot('first'))
  const queued = output.writableLength
  for (let step = 0; step < 100; step++) {
    listener.update(snapshot(`passing ${step}`))
    listener.warn({ code: 'NETWORK', message: 'passing' })
  }
  expect(output.writableLength).toBe(queued)

  drain()
  listener.update(snapshot('last'))
  drain()
  expect(text).not.toContain('passing')
  expect(text).toContain('{"all":false,"changed":[{"infoHash":"last"}],"removed":["first"]}')
})

test('the number of listeners is limited', async () => {
  const { eventListeners } = LIMITS
  onCleanup(() => Object.assign(LIMITS, { eventListeners }))
  LIMITS.eventListeners = 1
  const { root } = await startServer()
  expect((await open(`${root}api/events`)).statusCode).toBe(200)
  expect(await ask(`${root}api/events`)).toMatchObject({
    status: 503,
    headers: { 'retry-after': '2' },
    json: { error: { code: 'BUSY' } }
  })
})

test('while nothing changes, an update looks at no file and gathers the details of no other torrent', async () => {
  const { root, client } = await serveTorrent(content, { peers: [] })
  const other = await client.add(makeTorrent({ other: 'other' }).torrentFile())
  const { named } = await listenToEvents(`${root}api/events?torrent=${content.infoHash}`)
  await until(() => named('pieces').length > 0)
  const [stats, progress] = [vi.spyOn(other, 'stats'), vi.spyOn(TorrentFile.prototype, 'verifiedBytes', 'get')]
  onCleanup(() => progress.mockRestore())
  const updates = named('status').length
  other.annotate({ labels: ['a'] })
  other.pause()
  await until(() => named('status').length > updates && named('torrents').at(-1).changed[0].labels.length > 0)
  expect([stats.mock.calls.length, progress.mock.calls.length]).toEqual([0, 0])
})
