// Each export runs in an internet of its own: see reach.test.ts.
import dgram from 'node:dgram'
import { once } from 'node:events'
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { unpackAddresses } from '../../src/net/address.js'
import { Dictionary } from '../../src/swarm/dictionary.js'
import { bencode } from '../support/bencode.js'
import { CLI_PATH } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { httpTrackerOn } from '../support/internet.js'
import { Libtorrent, libtorrentLeecher, libtorrentSeeder } from '../support/libtorrent.js'
import { addHome, type Home, setUpWorld, WORLD, WORLD_6 } from '../support/nat.js'
import { Program, run } from '../support/program.js'
import { homeEnv, tempDir } from '../support/temp.js'
import { until } from '../support/until.js'
import { smallTorrent, startNode } from '../swarm/node.js'

const torrent = smallTorrent()
const PORT = 6881
const listening = (...hosts) => hosts.map(host => `${net.isIPv6(host) ? `[${host}]` : host}:${PORT}`).join()

function playheadAt({ enter: [command, ...enter] }: Home, args: string[]) {
  const home = tempDir()
  const flags = ['--peer-port', `${PORT}`, '--no-lsd', ...(args.includes('--dht-bootstrap') ? [] : ['--no-dht'])]
  return new Program(command, [...enter, process.execPath, CLI_PATH, ...args, ...flags], {
    cwd: home,
    env: homeEnv(home)
  })
}

async function seedAt(home: Home, flags: string[], trackers = []) {
  return playheadAt(home, ['seed', torrent.torrentPath({ trackers }), '--dir', await torrent.onDisk(), ...flags])
}

async function takesTcp(host: string, port: number) {
  const socket = net.connect(port, host)
  const connecting = once(socket, 'connect', { signal: AbortSignal.timeout(1000) })
  return connecting.then(Boolean, () => false).finally(() => socket.destroy())
}

function dhtNode(...hosts: string[]) {
  return Libtorrent.start({ dht: [], dir: tempDir(), settings: { listen_interfaces: listening(...hosts) } })
}

/** The peers that the DHT node at `host` holds for the torrent. Undefined if it does not answer. */
async function announcedTo(host: string) {
  const socket = dgram.createSocket(net.isIPv6(host) ? 'udp6' : 'udp4')
  const a = { id: Buffer.alloc(20, 1), info_hash: Buffer.from(torrent.infoHash, 'hex') }
  socket.send(bencode({ t: 'aa', y: 'q', q: 'get_peers', ro: 1, a }), PORT, host)
  const [packet] = await once(socket, 'message', { signal: AbortSignal.timeout(1000) }).catch(() => [Buffer.alloc(0)])
  socket.close()
  const values = Dictionary.decode(packet)?.dictionary('r')?.strings('values')
  return values?.flatMap(value => unpackAddresses(value, net.isIPv6(host) ? 6 : 4))
}

/** A seed and a leecher in two homes know only a relay, which has no data and takes none. */
export async function meeting({ seed, relay, leecher, keepsPorts }) {
  setUpWorld()
  const homes = await Promise.all([addHome(1, { keepsPorts }), addHome(2)])
  const relayAddress = listening(WORLD)
  let relayStatus
  if (relay === 'libtorrent') {
    const settings = { listen_interfaces: relayAddress, close_redundant_connections: false }
    const session = await libtorrentLeecher(torrent.torrentPath(), { settings, uploadMode: true })
    relayStatus = () => session.status()
  } else {
    const node = await startNode(torrent, { fetches: false }, { host: WORLD, port: PORT, utp: true })
    relayStatus = () => ({ peers: node.peers.size, downloaded: node.downloaded })
  }
  const flags = ['--peer', relayAddress, '--no-port-mapping']
  const libtorrentIn = ({ enter, inside }: Home) => ({
    enter,
    peers: [relayAddress],
    settings: { listen_interfaces: listening(inside), peer_connect_timeout: 2, close_redundant_connections: false }
  })

  if (seed === 'libtorrent') await libtorrentSeeder(torrent, libtorrentIn(homes[0]))
  else await seedAt(homes[0], flags)
  await until(async () => (await relayStatus()).peers === 1)
  const seedTakesTcp = await takesTcp(homes[0].outside, PORT)

  let dir = tempDir()
  if (leecher === 'libtorrent') {
    const session = await libtorrentLeecher(torrent.torrentPath(), libtorrentIn(homes[1]))
    await session.done()
    dir = session.dir
  } else playheadAt(homes[1], ['download', torrent.torrentPath(), '--dir', dir, ...flags])
  const file = path.join(dir, torrent.name)
  const isWhole = await until(
    () => fs.existsSync(file) && fs.readFileSync(file).equals(torrent.read(0, torrent.length))
  )
  return { seedTakesTcp, isWhole, throughRelay: (await relayStatus()).downloaded }
}

export async function impliedPort() {
  setUpWorld()
  const [home] = await Promise.all([addHome(1, { keepsPorts: false }), dhtNode(WORLD)])
  await seedAt(home, ['--dht-bootstrap', listening(WORLD), '--no-port-mapping'])
  return until(async () => (await announcedTo(WORLD))?.[0])
}

/** The seed has only IPv6, and only uTP. We are given only the router's IPv4 address. */
export async function ipv6Dht() {
  setUpWorld()
  const router = await dhtNode(WORLD, WORLD_6)
  const settings = { listen_interfaces: listening('2a00:0:0:1::2') }
  const seeder = await libtorrentSeeder(torrent, { dht: [`${WORLD_6}:${PORT}`], transport: 'utp', settings })
  await seeder.announceTo(router, torrent.infoHash)
  const stateDir = tempDir()
  async function download(options) {
    const client = quietClient({ stateDir, ...options })
    const added = await client.open(torrent.magnet())
    const peers = []
    added.on('piece', () => peers.push(...added.stats().peers))
    await added.done()
    await client.close()
    return { address: peers[0].address, transport: peers[0].transport }
  }
  const first = await download({ peerHost: undefined, dht: { bootstrap: [listening(WORLD)] } })
  const saved = JSON.parse(fs.readFileSync(path.join(stateDir, 'dht.json'), 'utf8')).nodes
  const onlyNodes = tempDir()
  fs.copyFileSync(path.join(stateDir, 'dht.json'), path.join(onlyNodes, 'dht.json'))
  const second = await download({ stateDir: onlyNodes, peerHost: '2a00:0:0:1::3', dht: { bootstrap: [] } })
  return { first, saved: saved.sort(), second }
}

/** Two libtorrents know no DHT node but ours. */
export async function asDhtNode(family: 4 | 6) {
  setUpWorld()
  const [own, ...others] = [1, 2, 3].map(last => (family === 4 ? `11.0.0.${last}` : `2a00:0:0:1::${last}`))
  await quietClient({ peerHost: own, peerPort: PORT, dht: { bootstrap: [] } }).open(smallTorrent(2).magnet())
  // libtorrent pings a node that it is given only once.
  await until(() => announcedTo(own))
  const [seeding, leeching] = others.map(host => ({
    dht: [`${own}:${PORT}`],
    settings: { listen_interfaces: listening(host) }
  }))
  const seeder = await libtorrentSeeder(torrent, seeding)
  const stored = await until(async () => (await announcedTo(own))?.[0] ?? (await seeder.announce()))
  const leecher = await libtorrentLeecher(torrent.magnet(), leeching)
  await until(async () => (await leecher.status()).hasMetadata || (await leecher.announce()))
  return stored
}

const GATEWAYS = {
  pcp: ['enable_natpmp=yes', 'enable_upnp=no', 'min_lifetime=4', 'max_lifetime=6'],
  natPmp: ['enable_natpmp=yes', 'enable_upnp=no'],
  upnp: ['enable_natpmp=no', 'enable_upnp=yes', 'secure_mode=no', 'http_port=5000']
}

/** Has the gateway give our own port to another machine. */
function takePortByUpnp({ enter: [command, ...enter] }: Home) {
  const service = 'urn:schemas-upnp-org:service:WANIPConnection:1'
  const values = {
    RemoteHost: '',
    ExternalPort: PORT,
    Protocol: 'TCP',
    InternalPort: 1234,
    InternalClient: '192.168.1.77'
  }
  const fields = Object.entries({ ...values, Enabled: 1, PortMappingDescription: 'other', LeaseDuration: 600 })
  const call = `<u:AddPortMapping xmlns:u="${service}">${fields.map(([name, value]) => `<New${name}>${value}</New${name}>`).join('')}</u:AddPortMapping>`
  const body = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${call}</s:Body></s:Envelope>`
  const request = ['-H', `SOAPAction: "${service}#AddPortMapping"`, '-d', body, 'http://192.168.1.1:5000/ctl/IPConn']
  return run(command, [...enter, 'curl', '-sSf', '--noproxy', '*', '--retry', '5', '--retry-connrefused', ...request])
}

/** A seed behind miniupnpd, which will not give it the port that it listens on. */
export async function behindGateway(kind: keyof typeof GATEWAYS) {
  setUpWorld()
  const [home, announces, announces6] = await Promise.all([
    addHome(1),
    httpTrackerOn(WORLD, 80),
    httpTrackerOn(WORLD_6, 80),
    dhtNode('11.0.0.2')
  ])
  const permissions = kind === 'upnp' ? [] : ['allow 6890 0.0.0.0/0 0-65535', 'deny 0-65535 0.0.0.0/0 0-65535']
  async function startGateway() {
    const gateway = await home.startGateway(...GATEWAYS[kind], ...permissions)
    // miniupnpd cannot turn off PCP alone, nor at all over IPv6, so its packets are dropped by their version.
    if (kind !== 'pcp') home.nft('add rule inet filter input udp dport 5351 @th,64,8 2 drop')
    return gateway
  }
  const gateway = await startGateway()
  if (kind === 'upnp') await takePortByUpnp(home)
  const trackers = [`http://${WORLD}/announce`, `http://[${WORLD_6}]/announce`]
  const seed = await seedAt(home, ['--dht-bootstrap', listening('11.0.0.2')], trackers)
  const { port } = await until(() => announces.find(announce => announce.port !== PORT))

  await seed.waitFor(new RegExp(`Probably reachable from outside: the router forwards port ${port}`), 'stderr')

  /** Gives the port that the seed names in its handshake. */
  async function download(address, transport) {
    const node = await startNode(
      torrent,
      { peers: [address] },
      { host: '::', tcp: transport === 'tcp', utp: transport === 'utp' }
    )
    const isRight = await node.completes()
    await node.network.close()
    return isRight && node.everJoined[0].extensions.listenPort
  }
  const bothWays = async address => [await download(address, 'tcp'), await download(address, 'utp')]
  const toldPeers = await bothWays(`${home.outside}:${port}`)
  await seed.waitFor(/^Reachable from outside/m, 'stderr')
  await until(async () => (await announcedTo('11.0.0.2'))?.includes(`${home.outside}:${port}`))
  const toldPeers6 = kind === 'pcp' ? await bothWays(listening(home.inside6)) : await takesTcp(home.inside6, PORT)

  await gateway.stop('SIGKILL')
  await startGateway()
  const afterRestart = await bothWays(`${home.outside}:${port}`)
  const isForwarded = () => home.nft('list ruleset').includes(`${PORT}`)
  const wasForwarded = isForwarded()
  await seed.stop()
  return {
    port,
    toldPeers,
    toldPeers6,
    worksAfterRestart: afterRestart.every(Boolean),
    toldTracker6: [...new Set(announces6.map(announce => announce.port))],
    isUnmapped: wasForwarded && (await until(() => !isForwarded()))
  }
}
