import { EventEmitter } from 'node:events'
import { isIPv4 } from 'node:net'
import Dht, { type DhtSocket } from 'bittorrent-dht'
import { type Endpoint, formatAddress, isPort, parseAddress } from '../../net/address.js'
import type { Timers } from '../../common/timers.js'
import { Dictionary } from '../dictionary.js'
import { Pacer } from '../pacer.js'
import type { UdpPort } from '../../net/udp.js'
import { type Finder, Searches, type AnnounceTarget } from './searches.js'

const PUBLIC_ROUTERS = [
  'dht.libtorrent.org:25401',
  'dht.transmissionbt.com:6881',
  'router.bittorrent.com:6881',
  'router.utorrent.com:6881'
]
const MAX_REMEMBERED_NODES = 100
/** The rest are pinged a little later, so that the first search does not queue behind those that have gone. */
const FIRST_PINGS = 24
const MINUTE = 60_000
/** The library never ends a search that meets a malformed answer. */
const SEARCH_TIMEOUT_MS = MINUTE

export interface DhtSetting {
  udp: UdpPort
  timers: Timers
  peerPort: number
  bootstrap: readonly string[] | undefined
  remembered: readonly string[]
  blocks(host: string): boolean
  heard(infoHash: string, address: string): void
}

/** Our node of the mainline DHT (BEP 5). */
export class DhtFinder implements Finder {
  readonly port: number
  readonly searches: Searches
  readonly #setting: DhtSetting
  readonly #dht: Dht

  constructor(setting: DhtSetting) {
    this.port = setting.udp.port
    this.#setting = setting
    const remembered = endpoints(setting.remembered.slice(0, MAX_REMEMBERED_NODES))
    const socket = guardedSocket(setting)
    this.#dht = new Dht({
      socket,
      bootstrap: endpoints(setting.bootstrap ?? PUBLIC_ROUTERS),
      concurrency: 48,
      maxTables: 32,
      maxAge: 30 * MINUTE
    })
    this.searches = new Searches(setting.timers, {
      pacer: new Pacer({ concurrency: 2, gapMs: 500 }),
      intervalMs: { nothing: 20 * MINUTE, data: 5 * MINUTE },
      needsPeersMs: { first: 1000, longest: MINUTE },
      search: (target, signal) => this.#search(target, signal)
    })
    const report = (peer: Endpoint, infoHash: Buffer): void =>
      setting.heard(infoHash.toString('hex'), formatAddress(peer))
    this.#dht.on('peer', report).on('announce', report)
    this.#dht.on('error', () => undefined)
    this.#dht.on('node', () => {
      if (this.nodeCount === 1) queueMicrotask(() => this.searches.repeatAll())
    })
    socket.emit('listening')
    for (const node of remembered.splice(0, FIRST_PINGS)) this.addNode(node)
    setting.timers.after(3000, () => remembered.forEach(node => this.addNode(node)))
  }

  get nodeCount(): number {
    return this.#dht.nodes.count()
  }

  /** The farthest from our own id come first: they are spread over the whole of the DHT. */
  nodes(): string[] {
    return this.#dht.nodes.toArray().slice(0, MAX_REMEMBERED_NODES).map(formatAddress)
  }

  addNode(node: Endpoint): void {
    this.#dht.addNode(node)
  }

  close(): void {
    this.#dht.destroy()
  }

  #search({ infoHash }: AnnounceTarget, signal: AbortSignal): Promise<void> {
    return new Promise(resolve => {
      const finish = (): void => {
        stopLookup()
        cancelTimeout()
        signal.removeEventListener('abort', finish)
        resolve()
      }
      const cancelTimeout = this.#setting.timers.after(SEARCH_TIMEOUT_MS, finish)
      const stopLookup = this.#dht.lookup(infoHash, error => {
        if (error || signal.aborted) finish()
        else this.#dht.announce(infoHash, this.#setting.peerPort, finish)
      })
      signal.addEventListener('abort', finish)
    })
  }
}

function endpoints(addresses: readonly string[]): Endpoint[] {
  return addresses.flatMap(address => parseAddress(address) ?? [])
}

/** The library's view of the UDP port. It throws on fields of the wrong type, which must cost only that packet. */
function guardedSocket(setting: DhtSetting): DhtSocket {
  const { udp } = setting
  let isOpen = true
  const socket = Object.assign(new EventEmitter(), {
    address: () => ({ port: udp.port }),
    send: (packet: Buffer, _offset: number, _length: number, port: number, host: string) => {
      if (isOpen && isIPv4(host) && isPort(port) && !setting.blocks(host)) udp.send(packet, { host, port })
    },
    close: () => void (isOpen = false)
  })
  udp.onPacket((packet, from) => {
    if (!Dictionary.decode(packet) || setting.blocks(from.host)) return
    try {
      // A copy, because the routing table keeps slices, and uTP's packets are slices of a large buffer.
      socket.emit('message', Buffer.from(packet), { address: from.host, port: from.port })
    } catch {
      // Dropped.
    }
  })
  return socket
}
