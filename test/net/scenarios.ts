// Each export runs in an internet of its own: see internet.test.ts.
import fs from 'node:fs'
import path from 'node:path'
import { systemCode } from '../../src/common/errors.js'
import { Net } from '../../src/net/net.js'
import { CLI_PATH, LOOPBACK_FLAGS, runCli } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { dhtNodeOn, httpTrackerOn, ip, setUpInternet, startNameServer, udpTrackerOn } from '../support/internet.js'
import { libtorrentSeeder } from '../support/libtorrent.js'
import { Program } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { homeEnv, tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const torrent = makeTorrent(seededBytes(200_000))
const SEED = ['198.18.0.10', 6881]
const SEED_6 = ['2001:db8:1::1', 6881]

function seedOn([host, port], content = torrent, options = {}) {
  const listen_interfaces = `${host.includes(':') ? `[${host}]` : host}:${port}`
  return libtorrentSeeder(content, { ...options, settings: { listen_interfaces } })
}

async function download(source, options = {}) {
  const added = await quietClient({ peerHost: undefined, ...options }).add(source)
  await added.done()
  return added.stats()
}

export async function names() {
  setUpInternet({ hosts: '198.18.0.2 other Listed.Test # pinned.test\n0.0.0.0 blocked.test', search: 'home.test' })
  const questions = await startNameServer({
    'both.test': ['198.18.0.3', '198.18.0.4', '2001:db8:1::3'],
    'listed.test': ['198.18.0.99'],
    'v4-only-answers.test': ['198.18.0.5'],
    'nas.local': ['198.18.0.6'],
    'nas.home.test': ['198.18.0.7'],
    'nas.office.home.test': ['198.18.0.8']
  })
  const net = new Net()
  const { signal } = new AbortController()
  const lookup = (name, options = {}) => net.lookup(name, { signal, ...options }).catch(systemCode)
  const cancel = new AbortController()
  const silent = Array.from({ length: 30 }, (_, index) => lookup(`silent${index}.test`, { signal: cancel.signal }))
  const hosts = ['Both.test.', 'listed.test', 'blocked.test', 'pinned.test', 'v4-only-answers.test']
  const found = {}
  for (const name of [...hosts, 'nas.local', 'nas', 'nas.office', 'app.localhost']) found[name] = await lookup(name)
  const again = await lookup('both.test', { family: 4 })
  cancel.abort()
  return {
    found,
    again,
    silent: [...new Set(await Promise.all(silent))],
    asked: questions.filter(one => one.endsWith(' both.test'))
  }
}

export async function deadTrackerNames() {
  setUpInternet()
  await startNameServer({ 'live.test': ['198.19.0.1', '198.18.0.2'] })
  await seedOn(SEED)
  await httpTrackerOn('198.18.0.2', 80, [SEED])
  const dead = ['udp', 'http', 'https', 'udp', 'wss', 'udp'].map(
    (scheme, index) => `${scheme}://silent${index}.test:99/a`
  )
  const magnet = torrent.magnet({ trackers: [...dead, 'http://live.test/announce'] })
  const { trackers } = await download(magnet)
  const { code, signal } = await runCli(['download', magnet]).exited
  return { states: trackers.map(({ state }) => state), code, signal }
}

export async function dhtRouterByName() {
  setUpInternet()
  await startNameServer({ 'router.test': ['2001:db8:1::2', '198.19.0.1', '198.18.0.2'] })
  await Promise.all([seedOn(SEED), dhtNodeOn('198.18.0.2', 6881, [SEED])])
  const { progress } = await download(torrent.infoHash, {
    dht: { bootstrap: ['silent.test:6881', 'router.test:6881'] }
  })
  return progress
}

export async function dualStackTracker(scheme) {
  setUpInternet()
  await startNameServer({ 'tracker.test': ['198.19.0.1', '198.18.0.1', '2001:db8:1::1'] })
  const serve = scheme === 'udp' ? udpTrackerOn : httpTrackerOn
  await Promise.all([seedOn(SEED_6), serve('198.18.0.1', 6969, [['198.19.0.2', 1]]), serve(SEED_6[0], 6969, [SEED_6])])
  const client = quietClient({ peerHost: undefined })
  const added = await client.add(torrent.magnet({ trackers: [`${scheme}://tracker.test:6969/announce`] }))
  await added.done()
  await until(() => added.stats().trackers[0].peers === 2)
  return added.stats().trackers
}

export async function silentAddresses(count) {
  setUpInternet()
  const silent = Array.from({ length: count }, (_, index) => [`198.19.${1 + (index >> 7)}.${1 + (index & 127)}`, 6881])
  await Promise.all([seedOn(SEED), httpTrackerOn('198.18.0.2', 80, [...silent, SEED])])
  return (await download(torrent.magnet({ trackers: ['http://198.18.0.2/announce'] }))).discovery
}

/** The viewer has a namespace of its own, with a Wi-Fi link and a cable to this one. */
export async function movingToCable(wifi: 'lost' | 'stays') {
  setUpInternet()
  const film = makeTorrent(seededBytes(3_000_000))
  // libtorrent listens only on the device that has its address.
  ip('link add world type bridge\naddress add 198.51.100.100/32 dev world\nlink set world up')
  const seed = ['198.51.100.100', 6881]
  const announces = await httpTrackerOn('198.18.0.2', 80, [seed])
  const viewer = new Program('unshare', ['--net', 'sh', '-c', 'echo ready && exec sleep 1000'])
  await viewer.waitFor(/ready/)
  const { pid } = viewer.child
  for (const [index, link] of ['wifi', 'cable'].entries()) {
    ip(`link add ${link} type veth peer name ${link} netns ${pid}
      address add 198.51.100.${4 * index + 1}/30 dev world
      link set ${link} master world up`)
    ip(`address add 198.51.100.${4 * index + 2}/30 dev ${link}\nlink set ${link} up`, pid)
  }
  ip('link set lo up\nroute add default via 198.51.100.1 metric 600', pid)

  await seedOn(seed, film, { rate: 400_000 })
  const home = tempDir()
  const args = ['download', film.magnet({ trackers: ['http://198.18.0.2/announce'] }), '--verbose', ...LOOPBACK_FLAGS]
  const cli = new Program('nsenter', [`--net=/proc/${pid}/ns/net`, process.execPath, CLI_PATH, ...args], {
    cwd: home,
    env: homeEnv(home)
  })
  await cli.waitFor(/verified piece/, 'stderr')
  // As behind another NAT: nothing comes back to the old address.
  ip('route add blackhole 198.51.100.2/32')
  ip(`route add default via 198.51.100.5 metric 100${wifi === 'lost' ? '\nlink set wifi down' : ''}`, pid)
  const { code } = await cli.exited
  return {
    code,
    isWhole: fs.readFileSync(path.join(home, 'film.mkv')).equals(film.read(0, film.length)),
    announces: announces.map(({ event, from }) => `${event} from ${from}`),
    peerIds: new Set(announces.map(({ peerId }) => peerId)).size
  }
}

/** Several dead magnets at once, since each takes twenty seconds. */
export async function verdicts() {
  setUpInternet()
  await startNameServer({ 'tracker.test': ['198.18.0.2'], 'router.test': ['198.18.0.2'], 'far.test': ['198.19.0.1'] })
  await Promise.all([httpTrackerOn('198.18.0.2', 80), dhtNodeOn('198.18.0.2', 6881)])
  const magnet = (...trackers) => torrent.magnet({ trackers })
  const verdictOf = async (router, source) => {
    const added = await quietClient({ peerHost: undefined, dht: { bootstrap: [`${router}:6881`] } }).open(source)
    return until(() => added.stats().discovery.verdict)
  }
  const dead = magnet('http://tracker.test/announce', 'udp://gone.test:6969')
  const daemon = runCli(['serve', '--port', '0'])
  const api = `${await daemon.url()}api/torrents`
  await fetch(api, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ source: dead })
  })
  const [nobody, noNames, noUdp, command] = await Promise.all([
    verdictOf('router.test', dead),
    verdictOf('silent.test', magnet('http://silent1.test/announce', 'udp://silent2.test:6969')),
    verdictOf('far.test', magnet('udp://far.test:6969')),
    runCli(['download', dead, '--timeout', '23s']).exited
  ])
  const stats = await (await fetch(`${api}/${torrent.infoHash}/stats`)).json()
  return { nobody, noNames, noUdp, command, api: stats.discovery.verdict }
}
