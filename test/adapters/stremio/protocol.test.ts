import { setMaxListeners } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { connect } from 'node:net'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test, vi } from 'vitest'
import { MAX_TORRENTS } from '../../../src/adapters/stremio/cache.js'
import { HttpClient } from '../../../src/net/http-client.js'
import { makeRar } from '../../support/archives.js'
import { open } from '../../support/http.js'
import { listen } from '../../support/ports.js'
import { seededBytes } from '../../support/random.js'
import { makeTorrent } from '../../support/torrents.js'
import { startTracker } from '../../support/tracker.js'
import { until } from '../../support/until.js'
import { startStremio } from './setup.js'

const SRT = '1\n00:00:01,000 --> 00:00:02,500\nCafé\n'
const bytesOf = name => seededBytes(100_000, name)
const filmNamed = name => makeTorrent(bytesOf(name), { name })
const query = fields => String(new URLSearchParams(fields))

/** Which of these films' bytes are in the folder. What is not selected lies in a hidden one. */
function heldIn(dir, names) {
  const paths = fs.readdirSync(dir, { recursive: true }).map(path => join(dir, path))
  const files = paths.filter(path => fs.statSync(path).isFile()).map(path => fs.readFileSync(path))
  return names.filter(name => files.some(bytes => bytes.includes(bytesOf(name).subarray(0, 1000))))
}

/** Only the date moves, so peers and timers go on as they were. */
function skipAhead(milliseconds) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + milliseconds, shouldAdvanceTime: true })
  onTestFinished(() => void vi.useRealTimers())
}

test('finds an episode by its numbers, counts padding as add-ons do, and selects nothing', async () => {
  const names = ['Show.S02E01.mkv', '_____padding_file_0', 'Show.S01E02.mkv', 'Show.S01E01.mkv']
  const files = names.map(name => [name, name.startsWith('_') ? Buffer.alloc(31_072) : bytesOf(name)])
  const content = makeTorrent(Object.fromEntries(files))
  const hash = content.infoHash
  const { get, create, client } = await startStremio([content])
  expect((await get(`${hash}/0/stats.json`)).json).toBeNull()

  const guess = async guessFileIdx => (await create(hash, { guessFileIdx })).json.guessedFileIdx
  expect(await guess(false)).toBeUndefined()
  expect(await guess({})).toBe(3)
  expect(await guess({ season: 2, episode: 1 })).toBe(0)
  expect(await guess({ season: 1, episode: 2 })).toBe(2)

  const part = await get(`${hash.toUpperCase()}/2`, { headers: { range: 'bytes=10-19' } })
  expect([part.status, part.body]).toEqual([206, bytesOf(names[2]).subarray(10, 20)])
  expect((await get(`${hash}/-1`)).body.equals(bytesOf(names[3]))).toBe(true)
  await get(`${hash}/2`)
  const { json: stats } = await get(`${hash}/2/stats.json`)
  expect(stats).toMatchObject({ streamName: names[2], streamLen: 100_000, streamProgress: 1 })
  expect((await get(`${hash}/stats.json`)).json.files.map(file => file.name)).toEqual(names.with(1, '31072'))
  for (const path of [`${hash}/1`, `${hash}/4`, `${hash}/x`, 'nonsense/0']) expect((await get(path)).status).toBe(404)
  expect((await create(hash, { peerSearch: 7 })).status).toBe(400)
  expect(client.get(hash).stats().wantedBytes).toBe(0)
})

test('plays the film in an archive, and gives its OpenSubtitles hash', async () => {
  // Its 16,384 hashed words are each 2^64 - 1, so the sum is the length less that many.
  const film = Buffer.alloc(200_000, 0xff).fill(1, 65_536, 200_000 - 65_536)
  const content = makeTorrent(makeRar({ 'film.mkv': film }, { volumeSize: 90_000 }))
  const { get, create, url } = await startStremio([content])
  const path = `${content.infoHash}/${(await create(content.infoHash, { guessFileIdx: {} })).json.guessedFileIdx}`
  expect((await get(path)).body.equals(film)).toBe(true)
  expect((await get(`opensubHash?${query({ videoUrl: url + path })}`)).json).toEqual({
    error: null,
    result: { size: 200_000, hash: '000000000002cd40' }
  })
})

test('says what it is, and changes no setting', async () => {
  const { get, url } = await startStremio([], { cacheSize: 1234 })
  expect((await get('settings')).json).toMatchObject({ baseUrl: url.slice(0, -1), values: { cacheSize: 1234 } })
  expect((await get('settings', { method: 'POST', json: { cacheSize: 1 } })).status).toBe(403)
})

test('a URL leads to no local file or address', async () => {
  const requests = []
  const site = http.createServer((request, response) => response.end(requests.push(request.url) && SRT))
  const port = await listen(site)
  const tracker = await startTracker()
  const content = filmNamed('film.mkv')
  const { get, client, dir } = await startStremio([content])
  const file = join(dir, 'own.srt')
  fs.writeFileSync(file, SRT)

  const routes = ['subtitles.vtt?from', 'opensubHash?videoUrl', 'hlsv2/probe?mediaURL', 'hlsv2/a/master.m3u8?mediaURL']
  const statuses = url =>
    Promise.all(routes.map(async route => (await get(`${route}=${encodeURIComponent(url)}`)).status))
  for (const url of [file, pathToFileURL(file).href, '']) expect(await statuses(url)).toEqual([400, 400, 400, 400])
  const local = `http://127.0.0.1:${port}/a.srt`
  for (const url of [local, `http://localhost:${port}/a.srt`, `${local}/../subtitles.vtt?from=${local}`])
    expect(await statuses(url)).toEqual([403, 422, 422, 422])

  // A stream's URL is only read for the hash and the index.
  const stream = `http://127.0.0.1:${port}/${content.infoHash}/0?${query({ tr: `tracker:${tracker.http}` })}`
  expect((await get(`opensubHash?${query({ videoUrl: stream })}`)).json.result.size).toBe(100_000)
  const torrent = client.get(content.infoHash)
  expect(torrent.trackerUrls).toEqual([tracker.http])
  await until(() => JSON.stringify(torrent.trackers).includes('local'))
  expect([requests, tracker.announces]).toEqual([[], []])
})

test('converts the subtitles of a public site, and passes on nothing else', async () => {
  const pages = { '/a.srt': Buffer.from(`\ufeff${SRT}`, 'utf16le'), '/page': 'a secret' }
  const site = http.createServer(({ url }, response) => response.writeHead(pages[url] ? 200 : 404).end(pages[url]))
  const port = await listen(site)
  const { get, client } = await startStremio([])
  // No public address is within a test's reach.
  const asIfPublic = new HttpClient(async () => connect(port, '127.0.0.1'))
  vi.spyOn(client, 'publicHttp', 'get').mockReturnValue(asIfPublic)
  const from = url => get(`subtitles.vtt?${query({ from: url })}`)

  const webVtt = 'WEBVTT\n\n00:00:01.000 --> 00:00:02.500\nCafé\n\n'
  expect((await from('http://subtitles.test/a.srt')).text).toBe(webVtt)
  expect((await from('http://subtitles.test/subtitles.vtt?from=http://subtitles.test/a.srt')).text).toBe(webVtt)
  expect(await from('http://subtitles.test/page')).toMatchObject({
    status: 422,
    text: expect.not.stringMatching(/secret/)
  })
  expect(await from('http://subtitles.test/gone')).toMatchObject({ status: 502, text: expect.stringMatching(/404/) })
})

test("the user's own torrent plays only once it is labelled, and is not changed", async () => {
  const content = filmNamed('own.mkv')
  const hash = content.infoHash
  const { get, create, app } = await startStremio([content])
  const { handle } = await app.add(content.torrentFile(), { select: 'none' })
  expect([(await get(`${hash}/0`)).status, (await create(hash)).status]).toEqual([403, 403])
  expect((await get(`${hash}/stats.json`)).json).toBeNull()

  await handle.change({ annotations: { labels: ['stremio'] } })
  expect((await get(`${hash}/0?tr=udp://127.0.0.1:1`)).body.equals(bytesOf('own.mkv'))).toBe(true)
  expect([handle.torrent.trackerUrls, handle.torrent.stats().wantedBytes]).toEqual([[], 0])
  expect(await handle.positions.list()).toEqual([])
})

test('clears what has been idle longest, and nothing that the user has kept', { tags: 'slow' }, async () => {
  const names = ['added.mkv', 'selected.mkv', 'own.mkv', 'old.mkv', 'new.mkv']
  const contents = names.map(filmNamed)
  const [added, selected, own, old, latest] = contents.map(content => content.infoHash)
  const { get, app, client, cacheDir, close } = await startStremio(contents, { cacheSize: 150_000 })
  await app.add(own, { select: 'none', annotations: { labels: ['stremio', 'cached'] } })
  for (const { infoHash } of contents) await get(`${infoHash}/0`)
  await app.add(added)
  await app.find(selected).change({ select: 'all' })

  skipAhead(61_000)
  await until(() => client.get(latest).paused)
  expect(client.get(old)).toBeUndefined()
  expect(heldIn(cacheDir, names)).toEqual(['added.mkv', 'selected.mkv', 'new.mkv'])
  expect([added, selected, own].map(hash => client.get(hash).paused)).toEqual([false, false, false])
  expect(client.get(added).stats().wantedBytes).toBe(100_000)
  expect(client.get(selected).annotations.labels).toEqual(['stremio'])

  await get(`${latest}/0`)
  expect(client.get(latest).paused).toBe(false)
  skipAhead(8 * 24 * 3600_000)
  await until(() => !client.get(latest))
  await close()
  expect(heldIn(cacheDir, names)).toEqual(['added.mkv', 'selected.mkv'])
  expect(client.torrents.map(torrent => torrent.infoHash).sort()).toEqual([added, selected, own].sort())
})

test('holds no more than so many torrents, however many are asked for at once', async () => {
  const { get, url, client } = await startStremio([])
  const hashOf = n => String(n + 1).padStart(40, '0')
  const leaving = new AbortController()
  setMaxListeners(0, leaving.signal)
  const ask = (n, signal?) => open(`${url}${hashOf(n)}/0`, { signal })
  const waiting = Array.from({ length: MAX_TORRENTS + 1 }, (_, n) => ask(n, leaving.signal).catch(() => undefined))
  expect((await Promise.race(waiting)).statusCode).toBe(503)
  expect(client.torrents).toHaveLength(MAX_TORRENTS)

  leaving.abort()
  await until(async () => {
    ask(99).catch(() => undefined)
    return (await get(`${hashOf(99)}/stats.json`)).json
  })
  expect(client.torrents).toHaveLength(MAX_TORRENTS)
})

test('a tracker that is unusable, or spelt another way, does not add the torrent anew for each range', async () => {
  const content = filmNamed('film.mkv')
  const { get, app } = await startStremio([content])
  const add = vi.spyOn(app, 'add')
  const path = `${content.infoHash}/0?tr=nonsense&${query({ tr: 'http://127.0.0.1:1/a b' })}`
  for (const range of ['bytes=0-9', 'bytes=10-19']) expect((await get(path, { headers: { range } })).status).toBe(206)
  expect(add).toHaveBeenCalledOnce()
})
