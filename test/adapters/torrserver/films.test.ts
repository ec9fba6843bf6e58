import { once } from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import { expect, onTestFinished, test, vi } from 'vitest'
import { makeRar } from '../../support/archives.js'
import { generateFilm } from '../../support/films.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { makeV2Torrent } from '../../support/v2-torrents.js'
import { startTorrServer } from './setup.js'

const film = seededBytes(600_000)
const sample = { 'Sample/film-sample.mkv': seededBytes(20_000, 'sample') }
const volumes = (options = {}) => makeRar({ 'film.mkv': film }, { volumeSize: 250_000, ...options })
const idsIn = ({ text }) => [...text.matchAll(/&index=(\d+)&play$/gm)].map(([, id]) => Number(id))

async function uploaded(files, script = {}) {
  const content = makeTorrent(files, { name: 'Release', pieceLength: 2 ** 14 })
  const swarm = await startSwarm(content, [script])
  const started = await startTorrServer({ peers: swarm.addresses })
  const warnings = []
  started.client.on('warning', ({ message }) => warnings.push(message))
  const { json: added } = await started.guest.upload([content.torrentFile()])
  const hash = content.infoHash
  const fileStats = () => until(async () => (await started.guest.torrents('get', { hash })).json.file_stats)
  return { ...started, app: started.guest, swarm, hash, added, fileStats, warnings }
}

test('a film in RAR volumes is listed once its header has come, and plays like a file', async () => {
  const { app, swarm, hash, added, fileStats, client } = await uploaded({ ...volumes(), ...sample }, { chokes: true })
  expect(added.stat).toBe(1)
  expect(added).not.toHaveProperty('file_stats')
  swarm.peers[0].set({ chokes: false })
  expect((await fileStats()).slice(3)).toMatchObject([
    { id: 4, path: 'Release/film.rar' },
    { id: 5, path: 'Release/film.rar/film.mkv', length: film.length }
  ])
  expect(swarm.piecesAsked).toHaveLength(1)

  const stream = `stream/film.mkv?link=${hash}&index=5`
  const { json } = await app.get(`${stream}&preload`)
  expect(json).toMatchObject({ preloaded_bytes: film.length, preload_size: film.length })
  expect((await app.get(`${stream}&play`)).body.equals(film)).toBe(true)
  expect((await app.post('viewed', { action: 'list', hash })).json).toMatchObject([{ file_index: 5 }])
  expect(idsIn(await app.get(`playlist?hash=${hash}&fromlast`))).toEqual([5, 1])
  expect(client.get(hash).stats().wantedBytes).toBe(0)
})

test("/stream's status waits for the header, since JackTorr asks only once", { tags: 'slow' }, async () => {
  const { app, swarm, hash } = await uploaded(volumes(), { chokes: true })
  const asked = app.get(`stream?link=${hash}&stat`)
  for (let polls = 0; polls < 2; polls++) expect((await app.torrents('get', { hash })).json.stat).toBe(1)
  swarm.peers[0].set({ chokes: false })
  expect((await asked).json.file_stats.at(-1)).toMatchObject({ path: 'Release/film.rar/film.mkv' })
})

test(
  'an unsaved torrent is dropped once nothing has used it for a minute, and deleted after a day',
  { tags: 'slow' },
  async () => {
    const { app, swarm, hash, client } = await uploaded({ 'film.mkv': film }, { chokes: true })
    const [saved, unplayed] = ['saved', 'unplayed'].map(name => makeTorrent({ name }, { name }))
    await app.upload([saved.torrentFile()], { save: 'true' })
    // One that has failed cannot be paused, and must not keep the others from it.
    const { dir, annotations } = client.get(hash)
    const failed = await client.open(makeTorrent({ name: 'failed' }).torrentFile(), { dir, annotations, select: [9] })
    await until(() => failed.state === 'failed')
    await app.upload([unplayed.torrentFile()])
    const play = () => app.get(`stream/film.mkv?link=${hash}&index=1&play`)
    const playing = play()
    await until(() => client.get(hash).stats().readers.length > 0)
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true })
    onTestFinished(() => vi.useRealTimers())
    const after = (ms, condition) => until(() => (vi.setSystemTime(Date.now() + ms), condition()))

    await after(61_000, () => client.get(unplayed.infoHash).paused)
    const working = async () => (await app.hashes()).filter(each => each !== failed.infoHash)
    expect(await working()).toEqual([saved.infoHash, hash])
    swarm.peers[0].set({ chokes: false })
    await playing
    await after(61_000, () => client.get(hash).paused)
    expect(await working()).toEqual([saved.infoHash])
    expect((await play()).body.equals(film)).toBe(true)
    expect(await working()).toEqual([saved.infoHash, hash])
    await after(25 * 3600_000, () => client.torrents.length === 1)
    expect(client.get(saved.infoHash).paused).toBe(false)
  }
)

test("a link to a DVD's title plays before any list was asked for, and the title leads the playlist", async () => {
  const parts = [seededBytes(204_800, 1), seededBytes(102_400, 2)]
  const { app, hash } = await uploaded({ 'VIDEO_TS/VTS_01_1.VOB': parts[0], 'VIDEO_TS/VTS_01_2.VOB': parts[1] })
  expect((await app.get(`play/${hash}/3`)).body.equals(Buffer.concat(parts))).toBe(true)
  expect(idsIn(await app.get(`stream?link=${hash}&m3u`))).toEqual([3, 1, 2])
})

test('a compressed film gets no id, and one warning says why', async () => {
  const { fileStats, warnings } = await uploaded({ ...volumes({ marked: 'compressed' }), ...sample })
  expect([await fileStats(), await fileStats()].map(files => files.length)).toEqual([4, 4])
  expect(warnings).toEqual([expect.stringMatching(/compressed/)])
})

test("a disc image is in the playlist, where Kodi's add-on looks for its link", async () => {
  const { app, hash } = await uploaded({ 'film.iso': film, 'film.nfo': 'notes' })
  expect(idsIn(await app.get(`stream/?link=${hash}&m3u`))).toEqual([1])
})

test.each(['v2', 'hybrid'])('a %s torrent is known by the hash that its status gives', async format => {
  const content = await makeV2Torrent(format, { 'a.mkv': seededBytes(100), 'b.mkv': film })
  const { guest, client } = await startTorrServer()
  const { hash, file_stats } = (await guest.upload([content.torrentFile()])).json
  expect(file_stats.map(({ length }) => length)).toEqual([100, film.length])
  expect((await guest.get(`stream?link=${hash}&stat`)).json).toMatchObject({ hash, file_stats })
  expect((await guest.torrents('add', { link: hash })).json).toMatchObject({ hash, file_stats })
  expect(client.torrents).toHaveLength(1)
})

test("a player's position is estimated, unless its app has reported one", async () => {
  const episode = fs.readFileSync(await generateFilm({ container: 'mp4', duration: 200, index: 'first' }))
  const { app, url, hash, client, server } = await uploaded({ 'e1.mp4': episode, 'e2.mp4': episode })
  const times = async () => (await app.post('viewed', { action: 'list', hash })).json.map(({ timecode }) => timecode)
  const [now, skipped] = [performance.now.bind(performance), { ms: 0 }]
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped.ms)
  onTestFinished(() => clock.mockRestore())

  const torrent = client.get(hash)
  const sockets = []
  for (const file of torrent.files) {
    await server.app.handleOf(torrent).film(file).index()
    const { port, host } = new URL(url)
    const socket = net.connect(Number(port), '127.0.0.1').resume()
    socket.write(`GET /play/${hash}/${file.index + 1} HTTP/1.1\r\nHost: ${host}\r\nUser-Agent: Kodi/21\r\n\r\n`)
    await until(() => socket.bytesRead > file.length)
    sockets.push(socket)
  }
  skipped.ms = 60_000
  await app.post('viewed', { action: 'set', hash, file_index: 1, timecode: 42 })
  for (const socket of sockets) await once(socket.end(), 'close')
  await until(async () => (await times())[1] >= 60)
  expect((await times())[0]).toBe(42)
})
