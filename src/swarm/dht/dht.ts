import { randomBytes } from 'node:crypto'
import type { Timers } from '../../common/timers.js'
import type { BencodableDictionary } from '../../metainfo/bencode.js'
import { type Endpoint, FAMILIES, type Family, familyOf, formatAddress, unpackAddresses } from '../../net/address.js'
import type { Net } from '../../net/net.js'
import type { UdpPort } from '../../net/udp.js'
import { type AnnounceTarget, type Finder, Searches } from '../discovery/searches.js'
import type { RequestResult } from '../diagnosis.js'
import { Pacer } from '../pacer.js'
import { Bootstrap } from './bootstrap.js'
import { type Answer, Krpc, type Query } from './krpc.js'
import { lookUp } from './lookup.js'
import { Responder } from './responder.js'
import { ID_LENGTH, nodesIn, RoutingTable, WANT } from './routing-table.js'

const PUBLIC_ROUTERS = [
  'dht.libtorrent.org:25401',
  'dht.transmissionbt.com:6881',
  'router.bittorrent.com:6881',
  'router.utorrent.com:6881'
]
/** Of each family. */
const MAX_REMEMBERED_NODES = 100
/** With fewer nodes than this, a table still needs the routers, or the other family's nodes. */
const ENOUGH_NODES = 8
/** A table this full needs no help from peers. */
const PLENTY_OF_NODES = 100
const ANNOUNCE_TO = 8
/** Pings under way to nodes that only others have named. */
const MAX_PROBES = 16
const MINUTE = 60_000

export interface DhtSetting {
  net: Net
  ports: Partial<Record<Family, UdpPort>>
  timers: Timers
  /**
   * Where peers reach us, and whether the source port that a node sees is the better guess. Undefined when nobody can
   * dial us. We then search, but do not announce.
   */
  peerPort(family: Family): { port: number; isImplied: boolean } | undefined
  bootstrap: readonly string[] | undefined
  remembered: readonly string[]
  blocks(host: string): boolean
  heard(infoHash: string, addresses: string[]): void
}

/** Our node of the mainline DHT (BEP 5), which is two networks: one over IPv4, and one over IPv6 (BEP 32). */
export class Dht implements Finder {
  /** One for each family, so that neither waits for the other. */
  readonly searches: Searches[]
  readonly #setting: DhtSetting
  readonly #id = randomBytes(ID_LENGTH)
  readonly #tables = { 4: new RoutingTable(this.#id), 6: new RoutingTable(this.#id) }
  readonly #families: Family[]
  readonly #responder: Responder
  readonly #krpc: Krpc
  readonly #bootstrap: Bootstrap
  readonly #probing = new Set<string>()
  readonly #filled = new Set<Family>()
  readonly #closing = new AbortController()
  #heardAt = -Infinity

  constructor(setting: DhtSetting) {
    const { net, ports, timers, bootstrap: routers = PUBLIC_ROUTERS, remembered } = setting
    this.#setting = setting
    this.#families = FAMILIES.filter(family => ports[family])
    this.#responder = new Responder(this.#tables, (infoHash, address) => setting.heard(infoHash, [address]))
    this.#krpc = new Krpc({
      id: this.#id,
      ports,
      blocks: host => setting.blocks(host),
      respond: query => {
        this.#queriedBy(query)
        return this.#responder.respond(query)
      }
    })
    this.searches = this.#families.map(
      family =>
        new Searches(timers, {
          pacer: new Pacer({ concurrency: 2, gapMs: 500 }),
          intervalMs: { nothing: 20 * MINUTE, data: 5 * MINUTE },
          needsPeersMs: { first: 1000, longest: MINUTE },
          search: (target, signal) => this.#search(family, target, signal)
        })
    )
    this.#bootstrap = new Bootstrap({
      timers,
      net,
      contacts: [...routers, ...remembered.slice(0, FAMILIES.length * MAX_REMEMBERED_NODES)],
      hasJoined: () => this.nodeCount >= ENOUGH_NODES,
      ping: node => void this.#query(node, 'ping')
    })
    this.#bootstrap.start()
  }

  get nodeCount(): number {
    return this.#tables[4].size + this.#tables[6].size
  }

  /** Undefined when there was nobody to ask. */
  resultSince(time: number): RequestResult | undefined {
    return this.#heardAt >= time ? 'answered' : this.#bootstrap.result
  }

  /** The families take turns. The farthest from our own id come first: they are spread over the whole of the DHT. */
  nodes(): string[] {
    const lists = FAMILIES.map(family => this.#tables[family].closestTo(this.#id).reverse())
    const ranks = Array.from({ length: MAX_REMEMBERED_NODES }, (_, rank) => lists.flatMap(list => list[rank] ?? []))
    return ranks.flat().map(formatAddress)
  }

  /** `host:port`, by name or by address. */
  addNode(address: string): void {
    const table = this.#tables[address.startsWith('[') ? 6 : 4]
    if (table.size < PLENTY_OF_NODES) void this.#bootstrap.contact(address, this.#closing.signal)
  }

  /** Replaces one of the setting's ports. The id and the tables stay. */
  setPort(family: Family, port: UdpPort): void {
    this.#setting.ports[family] = port
    this.#krpc.listenOn(port)
  }

  networkChanged(): void {
    this.#bootstrap.start()
    for (const searches of this.searches) searches.repeatAll()
  }

  close(): void {
    this.#closing.abort()
    this.#bootstrap.stop()
    this.#krpc.close()
  }

  async #search(family: Family, { infoHash }: AnnounceTarget, signal: AbortSignal): Promise<void> {
    const target = Buffer.from(infoHash, 'hex')
    this.#setting.heard(infoHash, this.#responder.peers(infoHash, family))
    const answers = await this.#lookUp(family, target, signal, async node => {
      const answer = await this.#query(node, 'get_peers', { info_hash: target, want: this.#want(family) })
      if (answer && !signal.aborted) this.#setting.heard(infoHash, peersIn(answer))
      return answer
    })
    if (signal.aborted) return
    this.#announce(family, target, answers)
    // A node that fails to answer is dropped, so a spell offline empties the tables.
    if (this.nodeCount < ENOUGH_NODES && !this.#bootstrap.isRunning) this.#bootstrap.start()
    if (this.#tables[family].size < ENOUGH_NODES || this.#filled.has(family)) return
    // A search for our own id finds the nodes that should know us. It comes second so that no viewer waits for it.
    this.#filled.add(family)
    void this.#lookUp(family, this.#id, this.#closing.signal, node =>
      this.#query(node, 'find_node', { target: this.#id, want: this.#want(family) })
    )
  }

  #lookUp(
    family: Family,
    target: Buffer,
    signal: AbortSignal,
    ask: (node: Endpoint) => Promise<Answer | undefined>
  ): Promise<Answer[]> {
    return lookUp({ target, family, signal, ask, known: () => this.#tables[family].closestTo(target) })
  }

  #announce(family: Family, infoHash: Buffer, answers: Answer[]): void {
    const own = this.#setting.peerPort(family)
    if (!own) return
    const args = { info_hash: infoHash, port: own.port, implied_port: Number(own.isImplied) }
    for (const { from, fields } of answers.filter(({ fields }) => fields.bytes('token')).slice(0, ANNOUNCE_TO)) {
      void this.#query(from, 'announce_peer', { ...args, token: fields.bytes('token') })
    }
  }

  /** The nodes of the family that is asked, and of the other while its table is nearly empty. */
  #want(asked: Family): string[] {
    return this.#families.filter(family => family === asked || this.#needsNodes(family)).map(family => WANT[family])
  }

  #needsNodes(family: Family): boolean {
    return this.#tables[family].size < ENOUGH_NODES
  }

  async #query(to: Endpoint, method: string, args: BencodableDictionary = {}): Promise<Answer | undefined> {
    const answer = await this.#krpc.query(to, method, args)
    // Our own address is handed out like any other.
    if (answer && !answer.from.id.equals(this.#id)) {
      this.#answeredBy(answer)
      return answer
    }
    // The tables outlast closing, to be remembered.
    if (!this.#closing.signal.aborted) this.#tables[familyOf(to.host)].delete(to)
    return undefined
  }

  #answeredBy({ from, fields }: Answer): void {
    const family = familyOf(from.host)
    const table = this.#tables[family]
    // Any of the first few may be the only one that leads anywhere.
    const isAmongFirst = this.#needsNodes(family) && !table.has(from)
    const questionable = table.add(from)
    if (questionable) this.#probe(questionable)
    if (isAmongFirst) this.searches[this.#families.indexOf(family)]?.repeatAll()
    this.#heardAt = performance.now()
    this.#setting.net.watch(from.host)
    for (const other of this.#families) {
      if (other !== family && this.#needsNodes(other)) for (const node of nodesIn(fields, other)) this.#probe(node)
    }
  }

  /** Its address may be forged, or behind a NAT, so it joins the table only by answering. */
  #queriedBy({ from, isReadOnly }: Query): void {
    const table = this.#tables[familyOf(from.host)]
    this.#heardAt = performance.now()
    if (!isReadOnly && !table.has(from) && table.hasRoomFor(from)) this.#probe(from)
  }

  #probe(node: Endpoint): void {
    const address = formatAddress(node)
    if (this.#probing.size >= MAX_PROBES || this.#probing.has(address)) return
    this.#probing.add(address)
    void this.#query(node, 'ping').then(() => this.#probing.delete(address))
  }
}

/** Each value's length tells its family. */
function peersIn({ fields }: Answer): string[] {
  return fields.strings('values').flatMap(value => unpackAddresses(value, value.length === 18 ? 6 : 4, 1))
}
