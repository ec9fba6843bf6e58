import type { Timers } from '../../common/timers.js'
import { FAMILIES, type Family } from '../../net/address.js'
import type { UdpPort } from '../../net/udp.js'
import type { Dht } from '../dht/dht.js'
import type { RequestResult } from '../diagnosis.js'
import type { Transports } from '../peers/transports.js'
import type { NetworkOptions } from '../types.js'
import type { AnnounceTarget, Finder, Searches } from './searches.js'

const MAX_EARLY_NODES = 100

/** The DHT and local discovery. They load in the background, and torrents may join before they have. */
export class Discovery {
  readonly #options: NetworkOptions
  readonly #targets = new Map<string, AnnounceTarget>()
  readonly #finders: Finder[] = []
  /** DHT nodes that were heard of before it had loaded. */
  readonly #earlyNodes: string[] = []
  #dht: Dht | undefined
  #ports: Partial<Record<Family, UdpPort>> = {}
  #isClosed = false

  constructor(options: NetworkOptions) {
    this.#options = options
  }

  dhtPort(family: Family): number | undefined {
    return this.#options.net.isProxied ? undefined : this.#ports[family]?.port
  }

  get #searches(): Searches[] {
    return this.#finders.flatMap(({ searches }) => searches)
  }

  get dhtNodeCount(): number {
    return this.#dht?.nodeCount ?? 0
  }

  async start(transports: Transports, timers: Timers): Promise<void> {
    const { net, dht, lsd } = this.#options
    const heard = (infoHash: string, addresses: string[]): void => {
      if (addresses.length > 0) this.#targets.get(infoHash)?.heard(addresses)
    }
    const shared = { timers, heard }
    if (dht) {
      const [v4, v6, { Dht }] = await Promise.all([transports.udp(4), transports.udp(6), import('../dht/dht.js')])
      if ((v4 ?? v6) && !this.#isClosed) {
        this.#ports = { ...(v4 && { 4: v4 }), ...(v6 && { 6: v6 }) }
        this.#dht = new Dht({
          ...shared,
          net,
          ports: this.#ports,
          peerPort: family => {
            const port = transports.externalPort(family)
            const udp = this.#ports[family]
            // Without a mapping, a NAT may give our packets any port, and uTP can be dialled on whichever it is.
            const isMapped = Object.keys(transports.forwarded[family]).length > 0
            const isImplied = !isMapped && udp?.connect !== undefined && udp.port === port
            return port === undefined ? undefined : { port, isImplied }
          },
          blocks: host => transports.blocks(host),
          bootstrap: dht.bootstrap,
          remembered: dht.nodes
        })
        this.#adopt(this.#dht)
        this.addDhtNodes(this.#earlyNodes.splice(0))
      }
    }
    if (lsd && transports.port !== undefined) {
      const { LsdFinder } = await import('./lsd.js')
      if (!this.#isClosed) this.#adopt(new LsdFinder({ ...shared, peerPort: () => transports.port ?? 0 }))
    }
  }

  add(target: AnnounceTarget): void {
    this.#targets.set(target.infoHash, target)
    for (const searches of this.#searches) searches.add(target)
  }

  delete(target: AnnounceTarget): void {
    if (this.#targets.get(target.infoHash) === target) this.#targets.delete(target.infoHash)
    for (const searches of this.#searches) searches.delete(target)
  }

  reschedule(target: AnnounceTarget): void {
    for (const searches of this.#searches) searches.reschedule(target)
  }

  /** `host:port` of each. */
  addDhtNodes(addresses: readonly string[]): void {
    if (!this.#options.dht || this.#isClosed) return
    for (const address of addresses) {
      if (this.#dht) this.#dht.addNode(address)
      else if (this.#earlyNodes.length < MAX_EARLY_NODES) this.#earlyNodes.push(address)
    }
  }

  dhtResultSince(time: number): RequestResult | undefined {
    return this.#dht?.resultSince(time)
  }

  /** Once `start` has resolved: takes up the sockets of another peer port, and announces that. */
  async socketsChanged(transports: Transports): Promise<void> {
    for (const family of FAMILIES) {
      const port = this.#ports[family] && (await transports.udp(family))
      if (port && port !== this.#ports[family]) this.#dht?.setPort(family, port)
    }
    for (const searches of this.#searches) searches.repeatAll()
  }

  /** The gateway forwards another port. */
  portChanged(): void {
    for (const searches of this.#dht?.searches ?? []) searches.repeatAll()
  }

  networkChanged(): void {
    for (const finder of this.#finders) finder.networkChanged()
  }

  /** A run that reached no node hands on those that it was given. */
  dhtNodes(): string[] {
    const { dht } = this.#options
    return this.#dht?.nodeCount ? this.#dht.nodes() : dht ? [...dht.nodes] : []
  }

  close(): void {
    this.#isClosed = true
    for (const finder of this.#finders.splice(0)) finder.close()
  }

  #adopt(finder: Finder): void {
    this.#finders.push(finder)
    for (const searches of finder.searches) for (const target of this.#targets.values()) searches.add(target)
  }
}
