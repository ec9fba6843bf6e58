import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runCli } from '../../support/cli.js'
import { open } from '../../support/http.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { appOf, basic, startTorrServer } from './setup.js'

const episodes = {
  'e10.mkv': seededBytes(90_000, 1),
  'e2.mkv': seededBytes(80_000, 2),
  'e1 #é.mkv': seededBytes(70_000)
}
const show = makeTorrent({ ...episodes, 'Notes.html': '<script>' }, { name: 'show' })
const hash = show.infoHash
const urlsIn = (playlist: string) => playlist.split('\n').filter(line => line.startsWith('http://'))

async function withShow(fields = {}) {
  const swarm = await startSwarm(show)
  const started = await startTorrServer({ peers: swarm.addresses })
  const added = await started.guest.torrents('add', { link: show.magnet(), ...fields })
  await until(async () => (await started.guest.torrents('get', { hash })).json.file_stats)
  return { ...started, swarm, added, app: started.guest }
}

test('is taken for a TorrServer by the checks of Lampa, TorrServe and Kodi', async () => {
  const { guest } = await startTorrServer({ client: { limits: { upload: 2048 } } })
  // Kodi's add-on reads what follows the first dot as an integer, and TorrServe wants over 131 for categories.
  expect((await guest.get('echo')).text).toMatch(/^MatriX\.136\.playhead-\d/)
  expect((await guest.get('')).status).toBe(200)
  const settings = await guest.post('settings', { action: 'get' })
  expect(settings.json).toMatchObject({ CacheSize: 2 ** 26, UploadRateLimit: 2, DownloadRateLimit: 0 })
  expect(settings.headers['access-control-allow-origin']).toBe('*')
  expect((await guest.get('torrents', { method: 'OPTIONS' })).headers).toMatchObject({
    'access-control-allow-headers': expect.stringContaining('Authorization'),
    'access-control-allow-private-network': 'true'
  })
  // Lampa would otherwise ask for streams that TorrServer's own transcoder makes.
  expect((await guest.get('gst/echo')).status).toBe(404)
})

test('numbers the files from 1 in natural order, and fetches nothing until one is played', async () => {
  const notes = { title: '[LAMPA] Show', poster: 'http://p.test/a.jpg', category: 'tv', data: '{"lampa":true}' }
  const { app, added, swarm } = await withShow(notes)
  expect(added.json).toMatchObject({ hash, ...notes })
  // Kodi's add-on writes its keys with capitals.
  expect((await app.post('torrents', { action: 'get', Hash: hash.toUpperCase(), title: null })).json).toMatchObject({
    ...notes,
    name: 'show',
    stat: 3,
    torrent_size: show.length,
    file_stats: [
      { id: 1, path: 'show/Notes.html', length: 8 },
      { id: 2, path: 'show/e1 #é.mkv', length: 70_000 },
      { id: 3, path: 'show/e2.mkv', length: 80_000 },
      { id: 4, path: 'show/e10.mkv', length: 90_000 }
    ]
  })
  expect(swarm.asked).toEqual([])

  const part = await app.get(`stream/any%.mkv?link=${hash}&index=3&play`, { headers: { range: 'bytes=10-19' } })
  expect([part.status, part.body]).toEqual([206, episodes['e2.mkv'].subarray(10, 20)])
  expect((await app.get(`play/${hash}/4`)).body).toEqual(episodes['e10.mkv'])
  expect((await app.get(`play/${hash}/1`)).headers['content-security-policy']).toContain('sandbox')
})

test('has no list of files while there is no metadata', async () => {
  const { guest } = await startTorrServer()
  const { json } = await guest.torrents('add', { link: `${show.magnet()}&dn=Named` })
  expect(json).toMatchObject({ title: 'Named', stat: 1 })
  expect(json).not.toHaveProperty('file_stats')
  expect((await guest.post('cache', { action: 'get', hash })).json).toEqual({})
})

test('`set` replaces the title, poster and category, and keeps the data unless it has some', async () => {
  const { app } = await withShow({ title: 'A', poster: 'p', category: 'tv', data: 'kept' })
  await app.torrents('add', { link: hash, title: '', poster: 'q' })
  expect((await app.torrents('list')).json).toMatchObject([{ title: 'A', poster: 'q', category: 'tv' }])
  expect((await app.torrents('set', { hash, category: 'movie' })).status).toBe(200)
  expect((await app.torrents('list')).json).toMatchObject([
    { title: 'show', poster: '', category: 'movie', data: 'kept' }
  ])
})

test('playlists lead to the films, from an index or from the last one opened', async () => {
  const { app, url } = await withShow({ title: 'Two\nlines', category: 'tv' })
  const all = urlsIn((await app.get(`stream/?link=${hash}&m3u`)).text)
  expect(all).toHaveLength(3)
  expect(all[0]).toBe(`${url}stream/e1%20%23%C3%A9.mkv?link=${hash}&index=2&play`)
  expect((await app.get(all[1].slice(url.length))).body).toEqual(episodes['e2.mkv'])
  expect(urlsIn((await app.get(`playlist/show.m3u?hash=${hash}&fromlast`)).text)).toEqual(all.slice(1))
  expect(urlsIn((await app.get(`playlist?hash=${hash}&index=4`)).text)).toEqual(all.slice(2))

  const { text } = await app.get('playlistall/all.m3u?category=tv')
  expect(text).toContain('Two\ufffdlines')
  expect(urlsIn((await app.get(urlsIn(text)[0].slice(url.length))).text)).toEqual(all)
  expect(urlsIn((await app.get('playlistall/all.m3u?search=other')).text)).toEqual([])
})

test('/viewed has what was opened or set, with its time', async () => {
  const { app } = await withShow()
  const viewed = async (fields = { hash }) => (await app.post('viewed', { action: 'list', ...fields })).json
  await app.get(`play/${hash}/2`, { method: 'HEAD' })
  expect(await viewed()).toEqual([])
  await app.post('viewed', { action: 'set', hash, file_index: 4, timecode: 61.5 })
  await app.get(`play/${hash}/4`)
  await app.get(`play/${hash}/2`)
  const both = [
    { hash, file_index: 2, timecode: 0 },
    { hash, file_index: 4, timecode: 61.5 }
  ]
  expect([await viewed(), await viewed({})]).toEqual([both, both])
  await app.post('viewed', { action: 'rem', hash, file_index: 2 })
  expect(await viewed()).toEqual(both.slice(1))
  await app.post('viewed', { action: 'rem', hash, file_index: -1 })
  expect(await viewed()).toEqual([])
})

test('a preload outlasts its request, shows in `stat` and `/cache`, and a read keeps `drop` from stopping it', async () => {
  const film = makeTorrent(seededBytes(5_000_000), { pieceLength: 2 ** 18 })
  const swarm = await startSwarm(film, [{ chokes: true }])
  const { guest, url, client } = await startTorrServer({ peers: swarm.addresses })
  await guest.upload([film.torrentFile()])
  const stream = `stream/film.mkv?link=${film.infoHash}&index=1`
  const stat = async () => (await guest.get(`${stream}&stat`)).json

  const hangUp = new AbortController()
  const preloading = guest.get(`${stream}&preload`, { signal: hangUp.signal }).catch(() => 'hung up')
  await until(async () => (await stat()).stat === 2)
  hangUp.abort()
  expect(await preloading).toBe('hung up')
  expect(await stat()).toMatchObject({ stat: 2, preloaded_bytes: 0, preload_size: 2 ** 22 })
  swarm.peers[0].set({ chokes: false })
  await until(async () => (await stat()).stat === 3)
  expect(await stat()).toMatchObject({ preloaded_bytes: 2 ** 22, active_peers: 1, connected_seeders: 1 })

  swarm.peers[0].set({ chokes: true })
  await until(() => client.torrents[0].stats().peers.every(peer => peer.choking))
  await open(`${url}${stream}&play`, { headers: { range: `bytes=${2 ** 22}-` } })
  const cache = await until(async () => {
    const { json } = await guest.post('cache', { action: 'get', hash: film.infoHash })
    return json.Readers.length > 0 && json
  })
  expect(cache).toMatchObject({ PiecesCount: 20, Readers: [{ Reader: 16, End: 19 }], Torrent: { hash: film.infoHash } })
  expect(cache.Pieces[15]).toMatchObject({ Id: 15, Size: 2 ** 18, Completed: true })
  await guest.torrents('drop', { hash: film.infoHash })
  expect(client.torrents[0].paused).toBe(false)
})

test.each([2 ** 20, 6 * 2 ** 20])(
  'a preload ends as whole, though a window of %i bytes drops some of it',
  async size => {
    const film = makeTorrent(seededBytes(12_000_000), { pieceLength: 2 ** 16 })
    const swarm = await startSwarm(film)
    const { guest } = await startTorrServer({ peers: swarm.addresses, client: { maxStorage: size } })
    await guest.upload([film.torrentFile()])
    const stream = `stream?link=${film.infoHash}&index=1`
    await guest.get(`${stream}&preload`)
    await guest.get(`${stream}&play`, { headers: { range: 'bytes=5000000-' } })
    // Lampa opens its player only at 95%.
    expect((await guest.get(`${stream}&stat`)).json).toMatchObject({ stat: 3, preloaded_bytes: 2 ** 22 })
  }
)

test('`drop` stops a saved torrent until it is asked for, and `rem` deletes it with its data', async () => {
  const { app, client, dir } = await withShow({ save_to_db: true })
  await app.get(`play/${hash}/2`)
  await app.torrents('drop', { hash })
  expect((await app.torrents('list')).json).toMatchObject([{ stat: 5 }])
  expect((await app.get(`play/${hash}/4`)).body).toEqual(episodes['e10.mkv'])
  await until(() => fs.readdirSync(dir, { recursive: true }).length > 1)

  for (const action of ['rem', 'rem', 'drop']) expect((await app.torrents(action, { hash })).status).toBe(200)
  expect(client.torrents).toEqual([])
  expect(fs.readdirSync(dir, { recursive: true }).filter(name => name !== 'apps')).toEqual([])
})

test('an unsaved torrent is gone to apps once dropped, and only the last three are kept', async () => {
  const { guest, client } = await startTorrServer()
  const films = [1, 2, 3, 4, 5, 6].map(seed => makeTorrent(seededBytes(100, seed), { name: `${seed}.mkv` }))
  for (const [at, film] of films.entries()) {
    await guest.upload([film.torrentFile()], at === 0 ? { save: 'true' } : {})
    const { addedAt } = client.get(film.infoHash)
    await until(() => Date.now() > addedAt)
    await guest.torrents('drop', { hash: film.infoHash })
  }
  expect(await guest.hashes()).toEqual([films[0].infoHash])
  expect((await guest.torrents('get', { hash: films[5].infoHash })).status).toBe(404)
  expect(client.torrents.map(({ name }) => name)).toEqual(['1.mkv', '4.mkv', '5.mkv', '6.mkv'])
  await guest.torrents('wipe')
  expect(client.torrents).toEqual([])
})

test('/stream adds a link, even one escaped twice, and an upload may have several files', async () => {
  const swarm = await startSwarm(show)
  const { user } = await startTorrServer()
  const link = encodeURIComponent(encodeURIComponent(swarm.magnet))
  expect((await user.get(`stream?link=${link}&title=T&stat`)).json).toMatchObject({ title: 'T', stat: 3 })

  const film = makeTorrent(seededBytes(100))
  const { json } = await user.upload([film.torrentFile(), Buffer.from('junk'), show.torrentFile()], { title: 'Фильм' })
  expect(json).toMatchObject([{ hash: film.infoHash, title: 'Фильм', file_stats: [{ id: 1 }] }, { hash }])
})

test('bad requests name their fault, and add nothing', async () => {
  const { app, client } = await withShow()
  const form = type => ({ method: 'POST', headers: { 'content-type': type }, body: '--b\r\nContent-Disposition: x' })
  const refusals = [
    [app.get('torrents', { method: 'POST', body: '{' }), 400, /not valid JSON/],
    [app.torrents('explode'), 400, /"action"/],
    [app.torrents('get'), 400, /"hash"/],
    [app.torrents('get', { hash: '0'.repeat(40) }), 404, /add it first/],
    [app.torrents('add', { link: '' }), 400, /empty/],
    [app.torrents('add', { link: '1'.repeat(40), title: 'x'.repeat(2000) }), 400, /title/],
    [app.upload([Buffer.from('junk')]), 400, /not a torrent/],
    [app.upload([]), 400, /multipart/],
    [app.get('torrent/upload', form('text/plain')), 400, /multipart/],
    [app.get('torrent/upload', form('multipart/form-data; boundary=b')), 400, /multipart/],
    [app.get('stream?play'), 400, /link=/],
    [app.get(`stream?link=${hash}&play`), 400, /index=/],
    [app.get(`play/${hash}/0`), 404, /from 1 to 4/],
    [app.post('viewed', { action: 'set', hash, file_index: 5 }), 404, /from 1 to 4/],
    [app.post('settings', { action: 'set', sets: {} }), 403, /cannot change/],
    [app.get('shutdown'), 404, /does not have/]
  ]
  for (const [asking, status, message] of refusals)
    expect(await asking).toMatchObject({ status, json: { error: { message: expect.stringMatching(message) } } })
  expect(client.torrents).toHaveLength(1)
})

test(
  'the daemon takes it from a flag, a variable or its config, and keeps what apps set over a restart',
  { tags: 'slow' },
  async () => {
    const swarm = await startSwarm(show)
    const home = tempDir()
    async function start(args: string[], env = {}) {
      const daemon = runCli(['serve', '--port', '0', '--dir', 'films', ...args], { home, env })
      const [, url] = await until(() => /TorrServer's API is at (\S+);/.exec(daemon.stderr))
      return { daemon, url }
    }

    const first = await start(['--torrserver', '0', '--peer', swarm.addresses[0]])
    const guest = appOf(first.url)
    await guest.torrents('add', { link: show.magnet(), title: 'Kept', poster: 'p.jpg', save_to_db: true })
    expect((await guest.get(`play/${hash}/3`)).body).toEqual(episodes['e2.mkv'])
    await guest.post('viewed', { action: 'set', hash, file_index: 3, timecode: 30 })
    first.daemon.child.kill('SIGTERM')
    expect(await first.daemon.exited).toMatchObject({ code: 0 })

    fs.writeFileSync(join(home, 'config.toml'), 'torrserver = 0')
    const second = await start(['--config', 'config.toml'], { PLAYHEAD_TORRSERVER_PASSWORD: 'пароль: 1' })
    expect((await appOf(second.url).torrents('list')).status).toBe(401)
    const user = appOf(second.url, basic('пароль: 1'))
    expect((await user.torrents('list')).json).toMatchObject([{ title: 'Kept', poster: 'p.jpg' }])
    await until(async () => (await user.torrents('get', { hash })).json.file_stats)
    expect((await user.post('viewed', { action: 'list', hash })).json).toEqual([{ hash, file_index: 3, timecode: 30 }])
    await user.torrents('rem', { hash })
    expect(fs.readdirSync(join(home, 'films'), { recursive: true })).toEqual(['playhead-apps'])
  }
)
