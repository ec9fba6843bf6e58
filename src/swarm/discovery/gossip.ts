import { type Endpoint, isPort } from '../address.js'
import type { Agenda } from '../agenda.js'
import type { Transports } from '../transports/transports.js'
import type { NetworkOptions } from '../types.js'
import type { DhtFinder } from './dht.js'
import type { Finder, Seeker } from './seeker.js'

/** A table this full needs no help from peers. */
const ENOUGH_NODES = 100

/** The DHT and local discovery. They load in the background, and torrents may join before they have. */
export class Gossip {
  readonly #options: NetworkOptions
  readonly #seekers = new Map<string, Seeker>()
  readonly #finders: Finder[] = []
  #dht: DhtFinder | undefined
  #isClosed = false

  constructor(options: NetworkOptions) {
    this.#options = options
  }

  get dhtPort(): number | undefined {
    return this.#dht?.port
  }

  get dhtNodeCount(): number {
    return this.#dht?.nodeCount ?? 0
  }

  async start(transports: Transports, agenda: Agenda, peerId: string): Promise<void> {
    const { dht, lsd } = this.#options
    const heard = (infoHash: string, address: string): void => this.#seekers.get(infoHash)?.heard([address])
    const shared = { agenda, peerPort: transports.port, heard }
    if (dht) {
      const [udp, { DhtFinder }] = await Promise.all([transports.udp(), import('./dht.js')])
      if (udp && !this.#isClosed) {
        const blocks = (host: string): boolean => transports.blocks(host)
        this.#dht = new DhtFinder({ ...shared, udp, blocks, bootstrap: dht.bootstrap, remembered: dht.nodes })
        this.#adopt(this.#dht)
      }
    }
    if (lsd) {
      const { LsdFinder } = await import('./lsd.js')
      if (!this.#isClosed) this.#adopt(new LsdFinder({ ...shared, peerId }))
    }
  }

  add(seeker: Seeker): void {
    this.#seekers.set(seeker.infoHash, seeker)
    for (const { searches } of this.#finders) searches.add(seeker)
  }

  delete(seeker: Seeker): void {
    if (this.#seekers.get(seeker.infoHash) === seeker) this.#seekers.delete(seeker.infoHash)
    for (const { searches } of this.#finders) searches.delete(seeker)
  }

  reschedule(seeker: Seeker): void {
    for (const { searches } of this.#finders) searches.reschedule(seeker)
  }

  addDhtNode(node: Endpoint): void {
    if (isPort(node.port) && this.dhtNodeCount < ENOUGH_NODES && !this.#isClosed) this.#dht?.addNode(node)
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
    for (const seeker of this.#seekers.values()) finder.searches.add(seeker)
  }
}
