import { createHmac, randomBytes } from 'node:crypto'
import type { BencodableDictionary } from '../../metainfo/bencode.js'
import { FAMILIES, type Family, familyOf, formatAddress, isPort, packAddress } from '../../net/address.js'
import type { KrpcError, Query } from './krpc.js'
import { ID_LENGTH, NODES_KEY, packNodes, type RoutingTable, WANT } from './routing-table.js'

const MINUTE = 60_000
/** A token is good in the period in which it was given, and in the next. */
const TOKEN_PERIOD_MS = 5 * MINUTE
const PEER_LIFETIME_MS = 30 * MINUTE
const MAX_SWARMS = 500
/** As many as fit, with the nodes of both families, in BEP 32's 1,024 bytes. */
const MAX_PEERS = { 4: 50, 6: 19 }
const NODES_IN_ANSWER = 8
const PROTOCOL_ERROR = 203
const UNKNOWN_METHOD = 204

/** Answers other nodes' queries, and keeps the peers that they announce. */
export class Responder {
  readonly #tables: Record<Family, RoutingTable>
  readonly #announced: (infoHash: string, address: string) => void
  readonly #secret = randomBytes(20)
  /** When each peer announced, by family and info hash. At both levels the oldest comes first. */
  readonly #swarms = new Map<string, Map<string, number>>()

  constructor(tables: Record<Family, RoutingTable>, announced: (infoHash: string, address: string) => void) {
    this.#tables = tables
    this.#announced = announced
  }

  respond(query: Query): BencodableDictionary | KrpcError {
    const { method, args, from } = query
    if (method === 'ping') return {}
    const target = args.bytes('info_hash') ?? args.bytes('target')
    if (!target && !['find_node', 'get_peers', 'announce_peer'].includes(method))
      return [UNKNOWN_METHOD, 'unknown method']
    if (target?.length !== ID_LENGTH) return [PROTOCOL_ERROR, 'no target']
    if (method === 'announce_peer') return this.#announce(query, target.toString('hex'))
    // As in libtorrent, a method that we do not know is taken for `find_node`, so that its lookup goes on.
    if (method !== 'get_peers') return this.#nodes(query, target)
    const peers = this.peers(target.toString('hex'), familyOf(from.host))
    const values = peers.length > 0 ? peers.map(packAddress) : undefined
    return { ...this.#nodes(query, target), token: this.#token(from.host, 0), values }
  }

  peers(infoHash: string, family: Family): string[] {
    const peers = [...(this.#swarms.get(`${family} ${infoHash}`) ?? [])]
    return peers.flatMap(([address, at]) => (performance.now() - at < PEER_LIFETIME_MS ? address : []))
  }

  #nodes({ args, from }: Query, target: Buffer): BencodableDictionary {
    const want = args.strings('want').map(String)
    const wanted = FAMILIES.filter(family => want.includes(WANT[family]))
    return Object.fromEntries(
      (wanted.length > 0 ? wanted : [familyOf(from.host)]).map(family => [
        NODES_KEY[family],
        packNodes(this.#tables[family].closestTo(target).slice(0, NODES_IN_ANSWER))
      ])
    )
  }

  #announce({ args, from }: Query, infoHash: string): BencodableDictionary | KrpcError {
    const token = args.bytes('token')
    if (![0, 1].some(age => token?.equals(this.#token(from.host, age)))) return [PROTOCOL_ERROR, 'bad token']
    const port = args.count('implied_port') ? from.port : (args.count('port') ?? 0)
    if (!isPort(port)) return [PROTOCOL_ERROR, 'bad port']
    const family = familyOf(from.host)
    const address = formatAddress({ host: from.host, port })
    const key = `${family} ${infoHash}`
    const swarm = this.#swarms.get(key) ?? new Map<string, number>()
    setNewest(swarm, address, performance.now(), MAX_PEERS[family])
    setNewest(this.#swarms, key, swarm, MAX_SWARMS)
    this.#announced(infoHash, address)
    return {}
  }

  #token(host: string, age: number): Buffer {
    const period = Math.floor(performance.now() / TOKEN_PERIOD_MS) - age
    return createHmac('sha1', this.#secret).update(`${period} ${host}`).digest().subarray(0, 8)
  }
}

/** Past the limit, the oldest entry goes. */
function setNewest<Value>(map: Map<string, Value>, key: string, value: Value, limit: number): void {
  map.delete(key)
  map.set(key, value)
  const [oldest = key] = map.keys()
  if (map.size > limit) map.delete(oldest)
}
