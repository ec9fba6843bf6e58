import fs from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { isLocalHost } from '../../../src/net/local-hosts.js'
import { inOwnInternet } from '../../support/internet.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { makeTorrent } from '../../support/torrents.js'
import { appOf, basic, startTorrServer } from './setup.js'

const bytes = seededBytes(50_000)
const film = makeTorrent(bytes)
const hash = film.infoHash

async function withUsersOwn() {
  const started = await startTorrServer()
  fs.writeFileSync(join(started.dir, 'film.mkv'), bytes)
  return { ...started, own: await started.client.add(film.torrentFile()) }
}

test("a guest can neither see nor change the user's torrents", async () => {
  const { guest, client, own } = await withUsersOwn()
  const answers = await Promise.all([
    guest.torrents('get', { hash }),
    guest.torrents('set', { hash, title: 'x' }),
    guest.post('cache', { action: 'get', hash }),
    guest.post('viewed', { action: 'set', hash, file_index: 1 }),
    guest.get(`play/${hash}/1`),
    guest.get(`playlist?hash=${hash}`),
    guest.get(`stream?link=${hash}&play`),
    guest.torrents('add', { link: film.magnet({ trackers: ['unsupported://t.test'] }), title: 'x' }),
    guest.upload([film.torrentFile({ webSeeds: ['http://w.test/'] })])
  ])
  expect(answers.map(({ status }) => status)).toEqual([404, 404, 404, 404, 404, 404, 403, 403, 403])
  for (const action of ['drop', 'rem', 'wipe']) await guest.torrents(action, { hash })

  expect(await guest.hashes()).toEqual([])
  expect(client.torrents).toEqual([own])
  expect(own).toMatchObject({ paused: false, info: { trackers: [], webSeeds: [] } })
  expect(own.annotations).toEqual({ labels: [] })
})

test('one that the user has labelled, or added again when signed in, plays but is never stopped or deleted', async () => {
  const { guest, user, dir, own } = await withUsersOwn()
  for (const share of [() => own.annotate({ labels: ['torrserver'] }), () => user.torrents('add', { link: hash })]) {
    await share()
    expect((await guest.get(`play/${hash}/1`)).body).toEqual(bytes)
    for (const action of ['drop', 'rem']) await guest.torrents(action, { hash })
    expect([await guest.hashes(), own.state]).toEqual([[], 'seeding'])
    expect(fs.readFileSync(join(dir, 'film.mkv'))).toEqual(bytes)
  }
})

test("no link names a local file, and an app's torrent does not find the user's files", async () => {
  const { guest, user, client, dir } = await startTorrServer()
  const path = film.torrentPath()
  for (const link of [path, pathToFileURL(path).href]) {
    for (const app of [guest, user]) {
      expect((await app.torrents('add', { link })).status).toBe(400)
      expect((await app.get(`stream?link=${encodeURIComponent(link)}&stat`)).status).toBe(400)
    }
    expect((await guest.upload([Buffer.from(link)])).status).toBe(400)
  }
  expect(client.torrents).toEqual([])

  fs.writeFileSync(join(dir, 'film.mkv'), bytes)
  await guest.upload([film.torrentFile()])
  expect((await guest.get(`stream?link=${hash}&stat`)).json).toMatchObject({ stat: 3, loaded_size: 0 })
  await guest.torrents('rem', { hash })
  expect(fs.readFileSync(join(dir, 'film.mkv'))).toEqual(bytes)
})

test.each([
  ['a password', { password: 'secret' }],
  ['a proxy in front', { trustProxy: ['127.0.0.1'] }]
])('with %s, one who has not signed in may only play what an app has added', async (_, options) => {
  const swarm = await startSwarm(film)
  const { guest, user, url, client } = await startTorrServer(options)
  const other = '1'.repeat(40)
  await user.torrents('add', { link: swarm.magnet })
  for (const path of [`play/${hash}/1`, `stream?link=${encodeURIComponent(swarm.magnet)}&preload&play`])
    expect((await guest.get(path)).body).toEqual(bytes)
  for (const path of ['echo', `playlist?hash=${hash}`]) expect((await guest.get(path)).status).toBe(200)

  const refused = await Promise.all([
    ...['', `stream?link=${hash}&stat`, `stream?link=${other}&play`, `play/${other}/1`].map(path => guest.get(path)),
    guest.get('playlistall/all.m3u'),
    guest.torrents('list'),
    guest.upload([film.torrentFile()]),
    ...['viewed', 'cache', 'settings'].map(path => guest.post(path, { action: 'get', hash })),
    appOf(url, basic('wrong')).torrents('rem', { hash })
  ])
  for (const { status, headers } of refused)
    expect([status, headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Basic /)])
  expect(client.torrents).toHaveLength(1)
  expect((await guest.get('', { headers: { accept: 'text/html' } })).headers).not.toHaveProperty('www-authenticate')
})

test('it answers only to its own names', async () => {
  const { guest } = await startTorrServer()
  expect((await guest.get('echo', { headers: { host: 'other.test' } })).status).toBe(403)
})

test('local hosts are known in any spelling', () => {
  const local = `127.8.8.8 0.0.0.0 10.1.2.3 172.31.0.1 192.168.1.1 169.254.1.1 100.64.0.1 239.1.1.1 255.255.255.255
    :: ::1 ::ffff:10.0.0.1 ::ffff:7f00:1 64:ff9b::a00:1 fd00::1 fe80::1%eth0 fec0::1 ff02::1
    LOCALHOST localhost. a.localhost nas nas.local nas.lan a.home.arpa 2130706433 0x7f.1 127.1 127.0.0.0x1`
  const distant = '203.0.113.7 172.32.0.1 198.18.0.7 2001:db8::7 ::ffff:203.0.113.7 64:ff9b::cb00:7107 a.test 1337x.to'
  expect(local.split(/\s+/).filter(host => !isLocalHost(host))).toEqual([])
  expect(distant.split(' ').filter(isLocalHost)).toEqual([])
})

test("a guest's links reach public addresses and no local one, which a signed-in app's do reach", async () => {
  const { guest, restored, user, stranger } = await inOwnInternet(
    '../adapters/torrserver/scenarios.ts',
    'localAddresses'
  )
  expect(guest).toEqual({ urls: [403, 403, 403, 200], isWhole: true, reached: [] })
  expect(restored).toEqual([])
  expect(user).toEqual({
    urls: [200, 200, 200, 200],
    reached: ['announce', 'heard peer', 'redirected', 'seed', 'torrent', 'udp', 'ws', 'x.pe', 'xs']
  })
  expect(stranger).toBe(401)
})

test("an app's own player, which sends a Referer, is served", async () => {
  const { guest, own } = await withUsersOwn()
  own.annotate({ labels: ['torrserver'] })
  expect((await guest.get(`play/${hash}/1`, { headers: { referer: 'http://lampa.test/' } })).body).toEqual(bytes)
})
