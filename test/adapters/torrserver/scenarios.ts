// It runs in an internet of its own: see access.test.ts.
import http from 'node:http'
import net from 'node:net'
import { quietClient } from '../../support/client.js'
import { httpTrackerOn, ip, setUpInternet, startNameServer, udpServer } from '../../support/internet.js'
import { listen } from '../../support/ports.js'
import { seededBytes } from '../../support/random.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { startTorrServer } from './setup.js'

const HOME = '192.168.7.7'
const SITE = '198.18.0.10'

/** Stand-ins for the services of a home network, which note what reaches them. */
async function startHome(torrentFile: Buffer) {
  const reached = new Set<string>()
  const web = http.createServer((request, response) => {
    const [name] = /\w+/.exec(request.url)
    reached.add(name)
    response.writeHead(name === 'torrent' ? 200 : 404).end(torrentFile)
  })
  await listen(web, HOME, 80)
  for (const [port, name] of Object.entries({ 7001: 'x.pe', 7002: 'heard peer' })) {
    const peer = net.createServer(socket => reached.add(name) && socket.destroy())
    await listen(peer, HOME, Number(port))
  }
  await udpServer(HOME, 7003, () => void reached.add('udp'))
  return reached
}

export async function localAddresses() {
  setUpInternet()
  ip(`address add ${HOME}/32 dev lo`)
  await startNameServer({ 'home.test': [HOME], 'site.test': [SITE] })
  const bytes = seededBytes(100_000)
  const film = makeTorrent(bytes)
  const other = makeTorrent(seededBytes(100, 2), { name: 'other.mkv' }).torrentFile()
  const reached = await startHome(other)

  const site = http.createServer((request, response) => {
    if (request.url === '/torrent') response.end(other)
    else response.writeHead(302, { location: `http://home.test${request.url.slice('/to'.length)}` }).end()
  })
  await listen(site, SITE, 80)
  await httpTrackerOn(SITE, 81, [
    [HOME, 7002],
    [SITE, 6881]
  ])
  const seeder = quietClient({ dir: await film.onDisk(), peerHost: SITE, peerPort: 6881 })
  await seeder.add(film.torrentFile())

  const urls = [`http://${HOME}/torrent`, 'http://home.test/torrent', 'http://site.test/to/torrent']
  const trackers = [
    'http://home.test/announce',
    'http://site.test/to/redirected',
    'udp://home.test:7003',
    'ws://home.test/ws'
  ]
  const sources = { trackers: [...trackers, 'http://site.test:81/'], webSeeds: ['http://site.test/to/seed'] }
  const link = `${film.magnet({ ...sources, peers: [`${HOME}:7001`, 'home.test:7001'] })}&xs=http://home.test/xs`
  const stateDir = tempDir()
  const { guest, user, client } = await startTorrServer({ client: { peerHost: undefined, remember: true, stateDir } })
  async function addAll(app) {
    const statuses = []
    for (const url of [...urls, 'http://site.test/torrent'])
      statuses.push((await app.torrents('add', { link: url })).status)
    await app.torrents('add', { link })
    return statuses
  }
  const allRefused = torrent =>
    until(() => torrent.stats().trackers.filter(({ state }) => state === 'failed').length === trackers.length)

  // The user goes first, so that there are open connections and cached answers for a guest's torrent to reuse.
  const asUser = { urls: await addAll(user) }
  await user.get(`play/${film.infoHash}/1`)
  await until(() => reached.size === 9).catch(() => undefined)
  asUser.reached = [...reached].sort()
  await user.torrents('wipe')
  reached.clear()

  const asGuest = {
    urls: await addAll(guest),
    isWhole: (await guest.get(`play/${film.infoHash}/1`)).body.equals(bytes)
  }
  await allRefused(client.get(film.infoHash))
  asGuest.reached = [...reached]
  const stranger = await guest.get('', { localAddress: '198.18.0.99' })

  await client.close()
  const again = quietClient({ peerHost: undefined, remember: true, stateDir })
  await again.restore()
  await allRefused(again.get(film.infoHash))
  return { guest: asGuest, restored: [...reached], user: asUser, stranger: stranger.status }
}
