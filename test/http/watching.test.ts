import { once } from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { gzipSync } from 'node:zlib'
import iconv from 'iconv-lite'
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { readFilmIndex } from '../../src/media/film-index.js'
import { generateFilm } from '../support/films.js'
import { ask, open, serveTorrent, startServer } from '../support/http.js'
import { Mpv } from '../support/players.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const PIECE = 16 * KiB
let film, season, single, index

beforeAll(async () => {
  const options = { container: 'mp4', duration: 200, bitrate: 400_000, keyframeEvery: 10, index: 'first' }
  film = fs.readFileSync(await generateFilm(options))
  season = makeTorrent({ 'Show.S01E01.mp4': film, 'Show.S01E02.mp4': film, 'Show.S01E03.mp4': film })
  single = makeTorrent(film, { name: 'film.mp4', pieceLength: PIECE })
  index = await readFilmIndex({ length: film.length, read: async (start, end) => film.subarray(start, end + 1) })
})

const save = (api, file, json) => ask(`${api}/files/${file}/position`, { method: 'PATCH', json })
const positions = async api => (await ask(`${api}/positions`)).json.positions

test('"Continue watching" follows a viewer through a season', async () => {
  const { api, root } = await serveTorrent(season)
  async function after(file, change) {
    await save(api, file, change)
    return (await ask(`${root}api/continue-watching`)).json.films.map(({ name, time }) => `${name} ${time}`)
  }

  expect(await after(0, { time: 2, duration: 200 })).toEqual([])
  expect(await after(0, { time: 60 })).toEqual(['Show.S01E01.mp4 60'])
  expect(await after(0, { time: 195 })).toEqual(['Show.S01E02.mp4 0'])
  expect(await after(1, { seen: true })).toEqual(['Show.S01E03.mp4 0'])
  expect(await after(1, { seen: false })).toEqual(['Show.S01E02.mp4 0'])
  expect(await after(1, { hidden: true })).toEqual([])
  expect(await after(0, { time: 30 })).toEqual(['Show.S01E01.mp4 30'])
  expect((await positions(api))[0]).toMatchObject({ fileIndex: 0, time: 30, duration: 200, seen: true })
  expect(await after(2, { seen: true })).toEqual(['Show.S01E01.mp4 30'])
  expect(await after(2, { time: 199, duration: 200 })).toEqual([])

  await ask(`${api}/files/2/position`, { method: 'DELETE' })
  expect((await positions(api)).map(({ fileIndex }) => fileIndex)).toEqual([0, 1])
})

test('a position from the past replaces nothing newer, and a wrong one is refused', async () => {
  const { api } = await serveTorrent(season)
  const timeAfter = async change => (await save(api, 0, change)).json.time
  expect(await timeAfter({ time: 50, updatedAt: 0 })).toBe(50)
  expect(await timeAfter({ time: 40, updatedAt: 0 })).toBe(50)
  expect(await timeAfter({ time: 70, updatedAt: 0 })).toBe(70)
  expect(await timeAfter({ time: 20 })).toBe(20)
  expect(await timeAfter({ time: 90, updatedAt: 0 })).toBe(20)

  for (const wrong of [{ time: -1 }, { time: '5' }, { watched: true }])
    expect((await save(api, 0, wrong)).status).toBe(400)
  expect((await save(api, 9, { time: 9 })).status).toBe(404)
  expect(await positions(api)).toMatchObject([{ time: 20 }])
})

test('positions outlast a restart, and go with their torrent', async () => {
  const stateDir = tempDir()
  async function start() {
    const { client, server, root } = await startServer({}, { stateDir })
    const add = () => client.add(season.torrentFile(), { select: 'none' })
    return { client, server, add, torrent: await add(), api: `${root}api/torrents/${season.infoHash}` }
  }
  const first = await start()
  await save(first.api, 1, { time: 61.5, duration: 200 })
  await first.server.close()
  await first.client.close()

  const { api, add, torrent, client } = await start()
  expect(await positions(api)).toMatchObject([{ fileIndex: 1, time: 61.5, duration: 200, seen: false }])
  await save(api, 2, { time: 10 })
  await torrent.remove()
  await add()
  expect(await positions(api)).toEqual([])
  await client.close()
  expect(fs.readdirSync(path.join(stateDir, 'positions'))).toEqual([])
})

test("a link's key opens no position", async () => {
  const { api, root, url } = await serveTorrent(season, { server: { token: 'secret' } })
  const { search } = new URL(url)
  expect((await ask(`${api}/positions${search}`)).status).toBe(401)
  expect((await ask(`${root}api/continue-watching${search}`)).status).toBe(401)
  expect((await ask(`${api}/files/0/position${search}`, { method: 'PATCH', json: { time: 9 } })).status).toBe(401)
})

test('mpv leaves a position', async () => {
  const { api, url } = await serveTorrent(single)
  const mpv = await Mpv.start(['--start=100'])
  await mpv.open(url)
  await until(async () => (await mpv.position()) > 111.5)
  const shown = await mpv.position()
  await mpv.command('stop')
  const { time } = await until(async () => (await positions(api))[0])
  expect(Math.abs(time - shown)).toBeLessThan(12)
})

test('of readers that take a whole file and stay connected, only a player leaves a position', async () => {
  const { api, root, urls, torrent } = await serveTorrent(season)
  const [now, skipped] = [performance.now.bind(performance), { ms: 0 }]
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped.ms)
  onTestFinished(() => clock.mockRestore())

  async function linger(file, headers, start = 0) {
    await ask(`${api}/files/${file}/film`)
    const { port, pathname } = new URL(urls[file])
    const socket = net.connect(Number(port), '127.0.0.1').resume()
    socket.write(`GET ${pathname} HTTP/1.1\r\nHost: localhost:${port}\r\nRange: bytes=${start}-\r\n${headers}\r\n\r\n`)
    await until(() => socket.bytesRead > torrent.files[file].length - start)
    return socket
  }
  const sockets = [
    await linger(0, 'User-Agent: curl/8.0'),
    await linger(0, 'User-Agent: VLC/3.0.20', film.length - 300 * KiB),
    await linger(1, `User-Agent: AppleCoreMedia/1.0\r\nReferer: ${root.replace('127.0.0.1', 'localhost')}`),
    await linger(2, 'User-Agent: VLC/3.0.20')
  ]
  skipped.ms = 60_000
  for (const socket of sockets) await once(socket.end(), 'close')
  await until(async () => (await positions(api)).some(({ fileIndex }) => fileIndex === 2))
  expect(await positions(api)).toMatchObject([{ fileIndex: 2, time: expect.toSatisfy(time => time >= 60) }])
})

const pieceOfKeyframe = time => Math.floor(index.keyframes.find(keyframe => keyframe.time >= time).offset / PIECE)

test('pointing fetches from the keyframe before, and a new place withdraws the old', async () => {
  const { api, swarm, torrent } = await serveTorrent(single)
  const point = time => ask(`${api}/files/0/film/prefetch`, { method: 'POST', json: { time } })
  const stateAt = async time => (await ask(`${api}/pieces`)).json.states[pieceOfKeyframe(time)]
  await ask(`${api}/files/0/film`)

  swarm.peers[0].set({ chokes: true })
  await until(() => torrent.stats().peers[0].choking)
  const first = point(58)
  await until(async () => (await stateAt(50)) === 'd')
  const second = point(128)
  expect((await first).status).toBe(204)
  swarm.peers[0].set({ chokes: false })
  expect((await second).status).toBe(204)
  expect(await Promise.all([50, 110, 120, 130, 140].map(stateAt))).toEqual(['m', 'm', 'h', 'h', 'm'])
})

test('a player that opens a film has its saved position fetched', async () => {
  const { api, url, torrent } = await serveTorrent(single, { server: { selectOnPlay: false } })
  await save(api, 0, { time: 155 })
  await open(url, { headers: { range: 'bytes=0-99' } })
  const start = pieceOfKeyframe(150) * PIECE
  await until(() => torrent.files[0].has({ start, end: start + 20 * PIECE }))
  expect(torrent.files[0].has({ start: start - 20 * PIECE, end: start - 20 * PIECE })).toBe(false)
})

test("a viewer's subtitle file comes back as WebVTT, or is refused by name", async () => {
  const { root } = await startServer()
  const convert = (name, body) => ask(`${root}api/subtitles?name=${name}`, { method: 'POST', body })
  const { json } = await convert(
    'Film.hr.srt',
    iconv.encode('1\r\n00:00:01,000 --> 00:00:02,500\r\nČađa\r\n', 'cp1250')
  )
  expect(json).toEqual({ language: 'hr', webVtt: expect.stringContaining('00:00:01.000 --> 00:00:02.500\nČađa') })
  for (const body of ['', 'A shopping list', film.subarray(0, 100_000)]) {
    expect((await convert('notes.txt', body)).json.error.message).toMatch(/^notes.txt holds no subtitles/)
  }
  expect((await convert('a.srt.gz', gzipSync('1\n00:00:01,000 --> 00:00:02,500\nHi\n'))).json.error.message).toMatch(
    /^a.srt.gz is an archive/
  )
})
