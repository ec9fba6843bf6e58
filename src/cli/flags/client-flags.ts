import { messageOf } from '../../common/errors.js'
import { ORDERS } from '../../common/settings.js'
import { MiB } from '../../common/units.js'
import type { AddOptions, ClientOptions, RouteOptions } from '../../engine/index.js'
import { readRoute } from '../../net/route.js'
import { UsageError } from '../usage-error.js'
import { BadValue, list, toggle, value, withAliases, type Flag, type FlagGroup } from './flag.js'
import * as parse from './parsers.js'
import type { Settings } from './settings.js'

export const storageFlags = {
  dir: withAliases(value('--dir <folder>', 'where the files are kept', parse.path), '-f, --path <folder>'),
  stateDir: value('--state-dir <folder>', 'where metadata and resume state are kept', parse.path)
}

/** For commands that serve readers, and so can do without keeping whole files. */
export const windowFlags = {
  maxStorage: value('--max-storage <size>', 'keep only a moving window of this size, such as 256MiB', windowSize),
  memory: toggle('--memory', 'keep pieces in memory, not on disk')
}

export const fetchFlags = {
  order: value(
    '--order <order>',
    'for pieces with no deadline: rarest (default), sequential or strict',
    parse.oneOf(...ORDERS)
  ),
  readAhead: value('--read-ahead <amount>', 'how far ahead of a player: 30s, 64MiB (default: 60s)', parse.readAhead),
  onlyAhead: toggle('--only-ahead', 'fetch the read-ahead and nothing else, for metered lines')
}

export const routeFlags = {
  proxy: {
    ...value('--proxy <url>', 'send everything through socks5://[user:password@]host:port or http://…', parse.proxy),
    secret: true
  },
  interface: value('--interface <name>', "send everything by this interface, such as a VPN's", parse.text),
  dns: value('--dns <address>', "the name server to ask (default: the system's)", parse.nameServer)
}

export const networkFlags = {
  ...routeFlags,
  peers: list('-e, --peer <host:port>', 'connect to this peer; may be repeated', parse.hostAndPort),
  peerPort: value(
    '-x, --peer-port <port>',
    'the port that peers connect to (default: any; serve keeps it)',
    parse.port
  ),
  peerHost: value(
    '--peer-host <address>',
    'the address that peers connect to (default: all); for a VPN, use --interface',
    parse.text
  ),
  connections: value('-c, --connections <count>', 'the most peers for each torrent', parse.integer(1)),
  downloadLimit: value('--download-limit <rate>', 'bytes a second, such as 2M', parse.rate),
  uploadLimit: value('--upload-limit <rate>', 'bytes a second, such as 500k', parse.rate),
  encryption: value(
    '--encryption <mode>',
    'allow (default), prefer or require',
    parse.oneOf('allow', 'prefer', 'require')
  ),
  blocklists: list(
    '-b, --blocklist <file|url>',
    'refuse the peers in this P2P or CIDR list; may be repeated',
    parse.pathOrUrl
  ),
  dhtBootstrap: list(
    '--dht-bootstrap <host:port>',
    'replaces the public DHT routers; may be repeated',
    parse.hostAndPort
  ),
  dht: toggle('--no-dht', 'do not use the DHT'),
  lsd: toggle('--no-lsd', 'do not look for peers on the local network'),
  pex: toggle('--no-pex', 'do not exchange addresses with peers'),
  portMapping: toggle('--no-port-mapping', 'do not ask the router to forward a port'),
  tcp: toggle('--no-tcp', 'do not reach peers over TCP'),
  utp: toggle('--no-utp', 'do not reach peers over uTP'),
  webRtc: toggle('--no-webrtc', 'do not reach peers over WebRTC')
}

export const storageGroup: FlagGroup = { title: 'Storage', flags: storageFlags }
/** Groups with the same title are shown as one. */
export const windowGroup: FlagGroup = { title: 'Storage', flags: windowFlags }
export const fetchGroup: FlagGroup = { title: 'Fetching', flags: fetchFlags }
export const networkGroup: FlagGroup = { title: 'Network', flags: networkFlags }

/** A flag that the command does not take reads as not given. */
export function clientOptions(settings: Settings): ClientOptions {
  settings.allowOneOf(windowFlags.memory, storageFlags.dir)
  const bootstrap = settings.get(networkFlags.dhtBootstrap)
  return {
    ...routeOptions(settings),
    dir: settings.get(storageFlags.dir),
    stateDir: settings.get(storageFlags.stateDir),
    memory: settings.get(windowFlags.memory),
    maxStorage: settings.get(windowFlags.maxStorage),
    peerPort: settings.get(networkFlags.peerPort),
    peerHost: settings.get(networkFlags.peerHost),
    dht: settings.get(networkFlags.dht) && (bootstrap.length === 0 || { bootstrap }),
    lsd: settings.get(networkFlags.lsd),
    pex: settings.get(networkFlags.pex),
    portMapping: settings.get(networkFlags.portMapping),
    tcp: settings.get(networkFlags.tcp),
    utp: settings.get(networkFlags.utp),
    webRtc: settings.get(networkFlags.webRtc),
    encryption: settings.get(networkFlags.encryption),
    blocklists: settings.get(networkFlags.blocklists),
    maxPeers: settings.get(networkFlags.connections),
    limits: {
      download: settings.get(networkFlags.downloadLimit) ?? Infinity,
      upload: settings.get(networkFlags.uploadLimit) ?? Infinity
    }
  }
}

/** `none` overrides a variable or the config file. */
export function routeOptions(settings: Settings): RouteOptions {
  const chosen = (flag: Flag<string | undefined>): string | undefined =>
    settings.get(flag) === parse.NONE ? undefined : settings.get(flag)
  const options = {
    proxy: chosen(routeFlags.proxy),
    interface: chosen(routeFlags.interface),
    dns: chosen(routeFlags.dns)
  }
  try {
    readRoute(options)
  } catch (error) {
    throw new UsageError(messageOf(error))
  }
  return options
}

export function addOptions(settings: Settings): AddOptions {
  return {
    peers: settings.get(networkFlags.peers),
    order: settings.get(fetchFlags.order),
    readAhead: settings.get(fetchFlags.readAhead),
    onlyAhead: settings.get(fetchFlags.onlyAhead)
  }
}

function windowSize(given: string): number {
  const bytes = parse.size(given)
  if (bytes < MiB) throw new BadValue('a size of at least 1MiB')
  return bytes
}
