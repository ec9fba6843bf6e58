import type { Timers } from '../../common/timers.js'
import type { Outcome } from '../outcome.js'
import type { Transports } from '../peers/transports.js'
import type { NetworkOptions } from '../types.js'
import type { DhtFinder } from './dht.js'
import type { Finder, AnnounceTarget } from './searches.js'

/** A table this full needs no help from peers. */
const ENOUGH_NODES = 100

/** The DHT and local discovery. They load in the background, and torrents may join before they have. */
export class Discovery {
  readonly #options: NetworkOptions
  readonly #targets = new Map<string, AnnounceTarget>()
  readonly #finders: Finder[] = []
  /** DHT nodes that were heard of before it had loaded. */
  readonly #earlyNodes: string[] = []
  #dht: DhtFinder | undefined
  #isClosed = false

  constructor(options: NetworkOptions) {
    this.#options = options
  }

  get dhtPort(): number | undefined {
    return this.#options.net.isProxied ? undefined : this.#dht?.port
  }

  get dhtNodeCount(): number {
    return this.#dht?.nodeCount ?? 0
  }

  async start(transports: Transports, timers: Timers): Promise<void> {
    const { net, dht, lsd } = this.#options
    const heard = (infoHash: string, address: string): void => this.#targets.get(infoHash)?.heard([address])
    const shared = { timers, heard }
    if (dht) {
      const [udp, { DhtFinder }] = await Promise.all([transports.udp(), import('./dht.js')])
      if (udp && !this.#isClosed) {
        const blocks = (host: string): boolean => transports.blocks(host)
        this.#dht = new DhtFinder({
          ...shared,
          peerPort: transports.port,
          net,
          udp,
          blocks,
          bootstrap: dht.bootstrap,
          remembered: dht.nodes
        })
        this.#adopt(this.#dht)
        this.addDhtNodes(this.#earlyNodes.splice(0))
      }
    }
    if (lsd && transports.port !== undefined) {
      const { LsdFinder } = await import('./lsd.js')
      if (!this.#isClosed) this.#adopt(new LsdFinder({ ...shared, peerPort: transports.port }))
    }
  }

  add(target: AnnounceTarget): void {
    this.#targets.set(target.infoHash, target)
    for (const { searches } of this.#finders) searches.add(target)
  }

  delete(target: AnnounceTarget): void {
    if (this.#targets.get(target.infoHash) === target) this.#targets.delete(target.infoHash)
    for (const { searches } of this.#finders) searches.delete(target)
  }

  reschedule(target: AnnounceTarget): void {
    for (const { searches } of this.#finders) searches.reschedule(target)
  }

  /** `host:port` of each. */
  addDhtNodes(addresses: readonly string[]): void {
    if (!this.#options.dht || this.#isClosed) return
    for (const address of addresses) {
      if (!this.#dht && this.#earlyNodes.length < ENOUGH_NODES) this.#earlyNodes.push(address)
      else if (this.dhtNodeCount < ENOUGH_NODES) this.#dht?.addNode(address)
    }
  }

  dhtOutcomeSince(time: number): Outcome | undefined {
    return this.#dht?.outcomeSince(time)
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
    for (const target of this.#targets.values()) finder.searches.add(target)
  }
}
