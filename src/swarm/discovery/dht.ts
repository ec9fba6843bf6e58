import { EventEmitter } from 'node:events'
import { isIP, isIPv4 } from 'node:net'
import Dht, { type DhtSocket } from 'bittorrent-dht'
import { onAbort } from '../../common/on-abort.js'
import type { Timers } from '../../common/timers.js'
import { bencode } from '../../metainfo/bencode.js'
import { type Endpoint, formatAddress, isPort, isUnicast } from '../../net/address.js'
import type { Net } from '../../net/net.js'
import type { UdpPort } from '../../net/udp.js'
import { Dictionary } from '../dictionary.js'
import type { Outcome } from '../outcome.js'
import { Pacer } from '../pacer.js'
import { Bootstrap } from './dht-bootstrap.js'
import { type AnnounceTarget, type Finder, Searches } from './searches.js'

const PUBLIC_ROUTERS = [
  'dht.libtorrent.org:25401',
  'dht.transmissionbt.com:6881',
  'router.bittorrent.com:6881',
  'router.utorrent.com:6881'
]
const MAX_REMEMBERED_NODES = 100
/** Four nodes in ten are dead, and each holds its place for two seconds. With fewer places, a search waits for those. */
const QUERIES_AT_ONCE = 160
/** With fewer nodes than fill a bucket, the routers are still needed. */
const ENOUGH_NODES = 8
const MINUTE = 60_000
/** The library never ends a search that meets a malformed answer. */
const SEARCH_TIMEOUT_MS = MINUTE

export interface DhtSetting {
  net: Net
  udp: UdpPort
  timers: Timers
  /** Undefined when nobody can dial us. We then search, but do not announce. */
  peerPort: number | undefined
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
  readonly #bootstrap: Bootstrap
  readonly #closing = new AbortController()
  #heardAt = -Infinity
  #hasFilledTable = false

  constructor(setting: DhtSetting) {
    const { net, timers, bootstrap: routers = PUBLIC_ROUTERS, remembered } = setting
    this.port = setting.udp.port
    this.#setting = setting
    const socket = guardedSocket(setting)
    this.#dht = new Dht({ socket, bootstrap: false, concurrency: QUERIES_AT_ONCE, maxTables: 32, maxAge: 30 * MINUTE })
    this.searches = new Searches(timers, {
      pacer: new Pacer({ concurrency: 2, gapMs: 500 }),
      intervalMs: { nothing: 20 * MINUTE, data: 5 * MINUTE },
      needsPeersMs: { first: 1000, longest: MINUTE },
      search: (target, signal) => this.#search(target, signal)
    })
    this.#bootstrap = new Bootstrap({
      timers,
      net,
      contacts: () => [...routers, ...remembered.slice(0, MAX_REMEMBERED_NODES)],
      hasJoined: () => this.nodeCount >= ENOUGH_NODES,
      ping: node => this.#ping(node)
    })
    const report = (peer: Endpoint, infoHash: Buffer): void =>
      setting.heard(infoHash.toString('hex'), formatAddress(peer))
    this.#dht.on('peer', report).on('announce', report)
    this.#dht.on('error', () => undefined)
    // Any of the first few may be the only one that leads anywhere.
    this.#dht.on('node', () => {
      if (this.nodeCount < ENOUGH_NODES) queueMicrotask(() => this.searches.repeatAll())
    })
    socket.on('message', (_packet, { address }: { address: string }) => {
      this.#heardAt = performance.now()
      net.watch(address)
    })
    socket.emit('listening')
    this.#bootstrap.start()
  }

  get nodeCount(): number {
    return this.#dht.nodes.count()
  }

  /** Undefined when there was nobody to ask. */
  outcomeSince(time: number): Outcome | undefined {
    return this.#heardAt >= time ? 'answered' : this.#bootstrap.outcome
  }

  /** The farthest from our own id come first: they are spread over the whole of the DHT. */
  nodes(): string[] {
    return this.#dht.nodes.toArray().slice(0, MAX_REMEMBERED_NODES).map(formatAddress)
  }

  /** `host:port`, by name or by address. */
  addNode(address: string): void {
    void this.#bootstrap.contact(address, this.#closing.signal)
  }

  networkChanged(): void {
    this.#bootstrap.start()
    this.searches.repeatAll()
  }

  close(): void {
    this.#closing.abort()
    this.#bootstrap.stop()
    this.#dht.destroy()
  }

  /** The library would look up a name by itself, so that ping is ours. It takes in whoever answers, asked or not. */
  #ping(node: Endpoint): void {
    if (this.#closing.signal.aborted) return
    if (isIP(node.host)) this.#dht.addNode(node)
    else
      this.#setting.udp.send(Buffer.from(bencode({ t: '\0\0', y: 'q', q: 'ping', a: { id: this.#dht.nodeId } })), node)
  }

  async #search({ infoHash }: AnnounceTarget, signal: AbortSignal): Promise<void> {
    if (this.nodeCount > 0) await this.#lookUpAndAnnounce(infoHash, signal)
    if (this.nodeCount < ENOUGH_NODES) this.#rejoin()
    else if (!this.#hasFilledTable && !signal.aborted) {
      // A search for our own id finds the nodes that should know us (BEP 5). It comes second so that no viewer waits for it.
      this.#hasFilledTable = true
      this.#dht.lookup(this.#dht.nodeId.toString('hex'), () => undefined)
    }
  }

  #lookUpAndAnnounce(infoHash: string, signal: AbortSignal): Promise<void> {
    const { peerPort } = this.#setting
    return new Promise(resolve => {
      const finish = (): void => {
        stopLookup()
        cancelTimeout()
        stopListening()
        resolve()
      }
      const cancelTimeout = this.#setting.timers.after(SEARCH_TIMEOUT_MS, finish)
      const stopListening = onAbort(signal, finish)
      const stopLookup = this.#dht.lookup(infoHash, error => {
        if (error || signal.aborted || peerPort === undefined) finish()
        else this.#dht.announce(infoHash, peerPort, finish)
      })
    })
  }

  /** The library drops each node that fails to answer, so a spell offline empties the table. */
  #rejoin(): void {
    if (!this.#bootstrap.isRunning && !this.#closing.signal.aborted) this.#bootstrap.start()
  }
}

/** The library's view of the UDP port. It throws on fields of the wrong type, which must cost only that packet. */
function guardedSocket(setting: DhtSetting): DhtSocket {
  const { udp } = setting
  let isOpen = true
  const socket = Object.assign(new EventEmitter(), {
    address: () => ({ port: udp.port }),
    send: (packet: Buffer, _offset: number, _length: number, port: number, host: string) => {
      const isUsable = isIPv4(host) && isUnicast(host) && isPort(port) && !setting.blocks(host)
      if (isOpen && isUsable) udp.send(packet, { host, port })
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
