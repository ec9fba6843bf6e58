// What is the same for any television, against a kind that is only an object. DLNA's tests use a real renderer.
import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import { ALL_ROUTES } from '../../src/adapters/index.js'
import { App } from '../../src/app/app.js'
import { Casts } from '../../src/app/cast/casts.js'
import { findTargets, findTargetsNamed } from '../../src/app/cast/find-targets.js'
import { PlayState } from '../../src/app/cast/play-state.js'
import { Server } from '../../src/http/server.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { ask } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const NEVER = new AbortController().signal

/** Plays films of 100 s, and moves only when the test sets its `status`. */
function television(name: string, more = {}) {
  const set = {
    id: `id of ${name}`,
    name,
    address: `127.0.0.${name.length}`,
    calls: [],
    offer: undefined,
    status: { state: 'stopped' },
    connect: async () => ({
      host: '127.0.0.1:1',
      playsVideo: true,
      async load(offer) {
        set.offer = offer
        obey(`load ${offer.film.file.name}`, { state: 'playing', position: 0, duration: 100 })
      },
      setPaused: async paused => obey(paused ? 'pause' : 'resume', { state: paused ? 'paused' : 'playing' }),
      seek: async position => obey(`seek ${position}`, { position }),
      status: async () => set.status,
      stop: async () => obey('stop', { state: 'stopped' }),
      close: async () => obey('close', {}),
      ...more
    })
  }
  function obey(call: string, change) {
    set.calls.push(call)
    set.status = { ...set.status, ...change }
  }
  return set
}

const kindOf =
  (...sets) =>
  async () => ({ searchNetwork: async (_network, _signal, found) => sets.forEach(found) })
const scopeOf = kinds => ({ kinds, networks: { only: ['lo'] } })

async function startApp(...sets) {
  const episodes = { 'Show.S01E01.mkv': seededBytes(50_000, 1), 'Show.S01E02.mkv': seededBytes(50_000, 2) }
  const swarm = await startSwarm(makeTorrent(episodes))
  const app = new App(quietClient())
  app.castScope = scopeOf({ set: kindOf(...sets) })
  const server = new Server(app, ALL_ROUTES, {})
  onCleanup(() => server.close())
  const root = await server.listen({ port: 0 })
  const torrent = await app.client.add(swarm.torrentFile, { select: 'none' })
  const api = (path: string, method = 'GET', json?) => ask(`${root}api/${path}`, { method, json })
  const start = (set, fileIndex = 0) =>
    api('casts', 'POST', { renderer: set.id, infoHash: torrent.infoHash, fileIndex })
  const casts = async () => (await api('casts')).json.casts
  const reaches = (position: number) => until(async () => (await casts())[0]?.position === position)
  return { app, torrent, positions: app.handleOf(torrent).positions, api, start, casts, reaches }
}

describe('finding', () => {
  const [attic, den, denTwo] = ['Attic', 'Den', 'Den two'].map(name => television(name))
  const failing = async () => ({ searchNetwork: () => Promise.reject(new Error('no socket')) })
  const scope = scopeOf({ box: kindOf(denTwo, den, den), stick: kindOf(attic), broken: failing })

  test('every kind is asked, each target is listed once, and a kind that fails hides no other', async () => {
    expect(await findTargets(scope, NEVER)).toEqual([attic, den, denTwo])
  })

  test('a whole name or an address chooses one, and a part of a name all that it fits', async () => {
    const names = ['DEN', attic.address, 'two', 'de', '']
    const found = await Promise.all(names.map(name => findTargetsNamed(scope, name, NEVER)))
    expect(found).toEqual([[den], [attic], [denTwo], [den, denTwo], [attic, den, denTwo]])
    await expect(findTargetsNamed(scope, 'hall', NEVER)).rejects.toThrow(/called "hall".*"Attic" \(127.0.0.5\), "Den"/)
    const empty = scopeOf({ box: kindOf(), stick: kindOf() })
    await expect(findTargetsNamed(empty, '', NEVER)).rejects.toThrow('No television or other box or stick answered')
  })

  test('the one that is named ends the search of every kind', async () => {
    const endless = async () => ({ searchNetwork: (_, signal) => once(signal, 'abort') })
    expect(await findTargetsNamed(scopeOf({ endless, box: kindOf(den) }), 'den', NEVER)).toEqual([den])
  })
})

test('the API starts, controls and stops a target, which goes on from there the next time', async () => {
  const set = television('Den')
  const { api, start, casts, reaches, positions, torrent } = await startApp(set)
  const renderer = { id: set.id, name: 'Den', address: set.address }
  expect((await api('renderers')).json).toEqual({ renderers: [renderer] })
  const { json: cast } = await start(set)
  expect(cast).toMatchObject({ renderer, infoHash: torrent.infoHash, fileIndex: 0, name: 'Show.S01E01.mkv' })
  expect(torrent.files.map(file => file.priority)).toEqual([4, 0])

  const changed = await api(`casts/${cast.id}`, 'PATCH', { position: 40, paused: true })
  expect(changed.json).toMatchObject({ state: 'paused', position: 40, duration: 100 })
  expect((await api(`casts/${cast.id}`, 'DELETE')).status).toBe(204)
  expect(set.calls.splice(0)).toEqual(['load Show.S01E01.mkv', 'seek 40', 'pause', 'stop', 'close'])
  expect(await positions.get(0)).toMatchObject({ time: 40, duration: 100 })
  expect(await casts()).toEqual([])

  await start(set)
  await reaches(40)
  expect(set.calls).toEqual(['load Show.S01E01.mkv', 'seek 40'])
})

test('the end of an episode marks it as seen and starts the next, and the last one ends the cast', async () => {
  const set = television('Den')
  const { start, casts, reaches, positions } = await startApp(set)
  await start(set)
  for (const fileIndex of [0, 1]) {
    await until(async () => (await casts()).some(cast => cast.fileIndex === fileIndex && cast.state === 'playing'))
    set.status = { state: 'playing', position: 99 }
    await reaches(99)
    set.status = { state: 'stopped' }
  }
  await until(async () => (await casts()).length === 0)
  expect(set.calls).toEqual(['load Show.S01E01.mkv', 'load Show.S01E02.mkv', 'close'])
  expect(await positions.list()).toMatchObject([1, 0].map(fileIndex => ({ fileIndex, seen: true, time: 0 })))
})

test('told to start over, a cast does not seek to the saved place, and replaces it', async () => {
  const set = television('Den')
  const { app, torrent, reaches, positions } = await startApp(set)
  await positions.set(0, { time: 40, duration: 100 })
  await app.parts.get(Casts).open(set, { handle: app.handleOf(torrent), first: torrent.files[0], fromStart: true })
  await until(() => set.calls.length > 0)
  await reaches(0)
  set.status = { state: 'playing', position: 6 }
  await until(async () => (await positions.get(0)).time === 6)
  expect(set.calls).toEqual(['load Show.S01E01.mkv'])
})

test('a target has one cast at a time, and a cast ends with its torrent or the app', async () => {
  const [den, attic, hall] = ['Den', 'Attic', 'Hall'].map(name => television(name))
  const { start, casts, torrent } = await startApp(den, attic)
  const other = await startApp(hall)
  for (const [set, fileIndex] of [
    [den, 0],
    [attic, 0],
    [den, 1]
  ])
    await start(set, fileIndex)
  expect(den.calls).toEqual(['load Show.S01E01.mkv', 'stop', 'close', 'load Show.S01E02.mkv'])
  expect((await casts()).map(cast => `${cast.renderer.name} ${cast.fileIndex}`)).toEqual(['Attic 0', 'Den 1'])
  await torrent.remove()
  await until(async () => (await casts()).length === 0)
  await other.start(hall)
  await other.app.close()
  for (const set of [attic, hall]) expect(set.calls).toEqual(['load Show.S01E01.mkv', 'stop', 'close'])
})

test('a target that is off, plays no video, cannot fetch the film or cannot decode it is each explained', async () => {
  const [speaker, den] = [television('Speaker', { playsVideo: false }), television('Den')]
  const { app, start } = await startApp(speaker, den)
  expect((await start(television('Off'))).json.error.message).toContain('does not answer')
  expect((await start(speaker)).json.error.message).toContain('Speaker plays no video')
  expect(speaker.calls).toEqual(['close'])

  for (const [asks, message] of [
    [false, /never asked.*reach 127.0.0.1:1 /],
    [true, /could not play Show.S01E01.mkv/]
  ]) {
    const warned = once(app.client, 'warning')
    await start(den)
    if (asks) den.offer.viewing(NEVER)
    den.status = { state: 'stopped', hasFailed: true }
    expect((await warned)[0].message).toMatch(message)
  }
})

describe("a target's reports, a second apart, on a film of 100 s", () => {
  const playing = (position?: number, more = {}) => ({
    state: 'playing',
    hasOurFilm: true,
    position,
    duration: 100,
    ...more
  })
  const stopped = { state: 'stopped', position: 0 }
  const times = (count: number, report) => Array(count).fill(report)

  test.each([
    ['the end', [playing(0), playing(98), stopped], 'finished'],
    ['the end, by the clock', [...times(99, playing()), stopped], 'finished'],
    ['a stop', [playing(0), playing(50), stopped, stopped], 'stopped'],
    ["a stop while it still gives the last film's position", [playing(99), stopped, stopped], 'stopped'],
    ['a stop that was a seek', [playing(0), playing(5), stopped, playing(60)], undefined],
    ['another film', [playing(0), playing(1, { hasOurFilm: false })], 'taken'],
    ['silence', [playing(0), ...times(5, undefined)], 'vanished'],
    ['an error', [{ ...stopped, hasFailed: true }], 'failed'],
    ['no progress', times(15, playing(0, { duration: undefined })), 'failed'],
    ['no progress for want of bytes', times(60, playing(0, { duration: undefined })), undefined, true]
  ])('%s', (_, reports, ending, isStarved = false) => {
    const play = new PlayState({ duration: 100, isStarved, isAtEnd: true }, 0)
    const endings = reports.map((report, second) => play.report(report, second + 1))
    expect(endings).toEqual([...times(reports.length - 1, undefined), ending])
  })
})
