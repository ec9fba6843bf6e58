// A viewer in a namespace of its own, whose ordinary interface is captured. Each export runs in an internet of its own.
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import express from 'express'
import { CLI_PATH } from '../support/cli.js'
import { dhtNodeOn, httpTrackerOn, ip, setUpInternet, startNameServer, udpTrackerOn } from '../support/internet.js'
import { libtorrentSeeder } from '../support/libtorrent.js'
import { listen } from '../support/ports.js'
import { Program, run } from '../support/program.js'
import { PASSWORD, proxyUrl, startProxy } from '../support/proxies.js'
import { seededBytes, sha1 } from '../support/random.js'
import { homeEnv, tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const film = makeTorrent(seededBytes(1_500_000))
const WORLD = '198.51.100.100'
const WORLD_6 = '2001:db8:2::100'
const PROXY_PORT = 1080
/** Neighbour discovery and multicast listener reports, which the kernel sends by itself. */
const CHATTER = 'arp or icmp6 or ip6 protochain 58'

/** Joins the viewer to the world's bridge. The lower metric wins. */
function plugIn(pid: number, name: string, subnet: number, metric: number) {
  ip(`link add ${name} type veth peer name ${name} netns ${pid}
    address replace 198.51.100.${4 * subnet + 1}/30 dev world
    address replace 2001:db8:${subnet + 10}::1/64 dev world nodad
    link set ${name} master world up`)
  ip(
    `address add 198.51.100.${4 * subnet + 2}/30 dev ${name}
    address add 2001:db8:${subnet + 10}::2/64 dev ${name} nodad
    link set ${name} up
    route add default via 198.51.100.${4 * subnet + 1} metric ${metric}
    route add default via 2001:db8:${subnet + 10}::1 metric ${metric}`,
    pid
  )
}

/** Every kind of host that playhead talks to, each by name, and each with a record of what reached it. */
async function startWorld() {
  setUpInternet()
  // Without multicast, the bridge says nothing by itself. Without the filter, it takes packets from any link.
  ip(`link add world type bridge mcast_snooping 0
    address add ${WORLD}/32 dev world
    address add ${WORLD_6}/128 dev world nodad
    link set world up`)
  const zone = Object.fromEntries(['site', 'tracker', 'router', 'mirror'].map(name => [`${name}.test`, [WORLD]]))
  await startNameServer({ ...zone, 'tracker6.test': [WORLD_6] })
  const seed = [WORLD, 6881]
  const seen = {
    http: await httpTrackerOn(WORLD, 80, [seed]),
    http6: await httpTrackerOn(WORLD_6, 80),
    udp: [],
    dht: [],
    dht6: [],
    web: 0
  }
  const record = list => packet => list.push(packet)
  void (await udpTrackerOn(WORLD, 6969, [seed])).on('message', record(seen.udp))
  void (await dhtNodeOn(WORLD, 7000, [seed])).on('message', record(seen.dht))
  void (await dhtNodeOn(WORLD_6, 7000)).on('message', record(seen.dht6))
  const trackers = [
    'http://tracker.test/announce',
    'http://tracker6.test/',
    'udp://tracker.test:6969',
    'ws://tracker.test:81'
  ]
  const torrentFile = film.torrentFile({ trackers, webSeeds: ['http://mirror.test:8080/missing/'] })
  const site = express()
    .get('/film.torrent', (_, response) => response.end(torrentFile))
    .use((_, response) => response.status(404).end(void seen.web++))
  await listen(http.createServer(site), WORLD, 8080)

  const holder = new Program('unshare', ['--net', 'sh', '-c', 'echo ready && exec sleep 1000'])
  await holder.waitFor(/ready/)
  const { pid } = holder.child
  ip('link set lo up', pid)
  plugIn(pid, 'eth', 0, 100)
  await libtorrentSeeder(film, { rate: 400_000, settings: { listen_interfaces: `${WORLD}:6881` } })
  return { pid, seen, enter: [`--net=/proc/${pid}/ns/net`] }
}

/** Gives the function that ends the capture, and lists each packet that left by the ordinary interface against the rule. */
async function capture(enter: string[], allowed = CHATTER) {
  const args = ['tcpdump', '-Z', 'root', '-l', '-n', '--immediate-mode', '-Q', 'out', '-i', 'eth', `not (${allowed})`]
  const tcpdump = new Program('nsenter', [...enter, ...args])
  await tcpdump.waitFor(/listening on/, 'stderr')
  return async () => (await tcpdump.stop()).stdout.split('\n').filter(Boolean)
}

/** Streams with every default on: the DHT, local discovery, port mapping, uTP and WebRTC. */
function watch(enter: string[], flags: string[], env = {}) {
  const home = tempDir()
  const args = [
    'http://site.test:8080/film.torrent',
    '--port',
    '8888',
    '--dht-bootstrap',
    'router.test:7000',
    '--dht-bootstrap',
    `[${WORLD_6}]:7000`,
    '--verbose'
  ]
  const cli = new Program('nsenter', [...enter, process.execPath, CLI_PATH, ...args, ...flags], {
    cwd: home,
    env: { ...homeEnv(home), ...env }
  })
  const get = (route: string, ...more: string[]) =>
    run('nsenter', [...enter, 'curl', '-sSf', ...more, `http://127.0.0.1:8888/${route}`])
  const route = async () => JSON.parse(await get('api/status')).route
  const pieces = () => cli.stderr.split('verified piece').length - 1
  return {
    cli,
    route,
    untilMorePieces: (before = pieces()) => until(() => pieces() > before),
    untilDown: () => until(async () => (await route()).problem && route()),
    /** A verified piece is still served. */
    async servesWhatItHolds() {
      const start = Number(/verified piece (\d+)/.exec(cli.stderr)[1]) * film.pieceLength
      await get('', '-r', `${start}-${start + 99}`, '-o', path.join(home, 'part'))
      return fs.readFileSync(path.join(home, 'part')).equals(film.read(start, 100))
    },
    async playsWholeFilm() {
      await get('', '-o', path.join(home, 'film'))
      return sha1(fs.readFileSync(path.join(home, 'film'))).equals(sha1(film.read(0, film.length)))
    }
  }
}

const warningsOf = (cli: Program) =>
  cli.stderr.split('\n').filter(line => /Turned off|does not carry UDP, so/.test(line))

export async function throughProxy(kind) {
  const { enter, seen } = await startWorld()
  const host = '198.51.100.1'
  const proxy = await startProxy(kind, host, PROXY_PORT)
  // Dante picks a port for each UDP relay, and nothing else listens on its address.
  const toProxy =
    kind === 'dante'
      ? `dst host ${host} and (tcp port ${PROXY_PORT} or (udp and not port 5351))`
      : `dst host ${host} and tcp port ${PROXY_PORT}`
  const leaks = await capture(enter, `${CHATTER} or (${toProxy})`)
  const viewer = watch(enter, [], { PLAYHEAD_PROXY: proxyUrl(kind, host, PROXY_PORT) })
  await viewer.cli.url()
  await viewer.untilMorePieces()
  const up = await viewer.route()

  await proxy.crash()
  const down = await viewer.untilDown()
  const servesWhileDown = await viewer.servesWhatItHolds()
  // Time for the port mapper, and for any retry to go another way.
  await sleep(3000)
  const dhtBefore = seen.dht.length
  await startProxy(kind, host, PROXY_PORT)
  const plays = await viewer.playsWholeFilm()
  if (kind === 'dante') await until(() => seen.dht.length > dhtBefore)
  const { stdout, stderr } = await viewer.cli.stop()
  const udpAnnounces = seen.udp.filter(packet => packet.length >= 98)
  return {
    leaks: await leaks(),
    up,
    down,
    servesWhileDown,
    plays,
    warnings: warningsOf(viewer.cli),
    showsWay: stderr.includes(`via ${up.proxy}`),
    showsPassword: JSON.stringify([stdout, stderr, up, down]).includes(PASSWORD),
    reached: { http: seen.http.length > 0, web: seen.web > 0, udp: udpAnnounces.length > 0, dht: seen.dht.length > 0 },
    ports: [...new Set([...seen.http.map(({ port }) => port), ...udpAnnounces.map(packet => packet.readUInt16BE(96))])],
    announcedOnDht: seen.dht.some(packet => packet.includes('announce_peer'))
  }
}

/** `metric` puts the VPN's default route before the ordinary one, or after it. */
export async function throughVpn(metric: number) {
  const { pid, enter, seen } = await startWorld()
  const leaks = await capture(enter)
  const viewer = watch(enter, ['--interface', 'vpn', '--dns', '198.18.0.53'])
  await viewer.cli.waitFor(/interface vpn is down or missing/, 'stderr')
  plugIn(pid, 'vpn', 1, metric)
  await viewer.cli.url()
  await viewer.untilMorePieces()
  const up = await viewer.route()
  await until(() => seen.http6.length > 0 && seen.udp.length > 0 && seen.dht.length > 0 && seen.web > 0)
  await until(() => seen.dht6.length > 0)

  // The worst kind of drop: the routes go and the address stays, so the kernel would send by the ordinary interface.
  ip('link set vpn down', pid)
  const down = await viewer.untilDown()
  const servesWhileDown = await viewer.servesWhatItHolds()
  await sleep(3000)
  ip('link delete vpn', pid)
  const dhtBefore = seen.dht.length
  plugIn(pid, 'vpn', 2, metric)
  const plays = await viewer.playsWholeFilm()
  await until(() => seen.dht.length > dhtBefore)
  await viewer.cli.stop()
  const sources = [...new Set([...seen.http, ...seen.http6].map(({ from }) => from))].sort()
  return { leaks: await leaks(), up, down, servesWhileDown, plays, sources, warnings: warningsOf(viewer.cli) }
}

export async function withNoSetting() {
  const { enter } = await startWorld()
  const leaks = await capture(enter, `${CHATTER} or (dst host 198.51.100.1 and tcp port ${PROXY_PORT})`)
  const viewer = watch(enter, [])
  await viewer.cli.url()
  await viewer.untilMorePieces()
  await viewer.cli.stop()
  return leaks()
}
