import {
  type Endpoint,
  type Family,
  familyOf,
  formatAddress,
  packEndpoint,
  unpackEndpoints
} from '../../net/address.js'
import type { Dictionary } from '../dictionary.js'

export const ID_LENGTH = 20
/** The key under which a message has the nodes of each family, and the word by which a query wants them (BEP 32). */
export const NODES_KEY = { 4: 'nodes', 6: 'nodes6' }
export const WANT = { 4: 'n4', 6: 'n6' }
const PACKED_LENGTH = { 4: ID_LENGTH + 6, 6: ID_LENGTH + 18 }
/** More than BEP 5's eight, so that a lookup starts well even where half have gone. */
const BUCKET_SIZE = 20
const QUESTIONABLE_MS = 15 * 60_000

export interface DhtNode extends Endpoint {
  readonly id: Buffer
}

/** Of the ids' first 32 bits, which tell apart hundreds of times more nodes than the DHT has. */
export function distance(a: Buffer, b: Buffer): number {
  return (a.readUInt32BE() ^ b.readUInt32BE()) >>> 0
}

export function packNodes(nodes: readonly DhtNode[]): Buffer {
  return Buffer.concat(nodes.flatMap(node => [node.id, packEndpoint(node)]))
}

/** The nodes of one family that an answer names, up to a bucket of them. */
export function nodesIn(answer: Dictionary, family: Family): DhtNode[] {
  const packed = answer.bytes(NODES_KEY[family]) ?? Buffer.alloc(0)
  const length = PACKED_LENGTH[family]
  const nodes: DhtNode[] = []
  for (let at = 0; at + length <= packed.length && nodes.length < BUCKET_SIZE; at += length) {
    const [endpoint] = unpackEndpoints(packed.subarray(at + ID_LENGTH, at + length), family)
    if (endpoint && familyOf(endpoint.host) === family)
      nodes.push({ ...endpoint, id: packed.subarray(at, at + ID_LENGTH) })
  }
  return nodes
}

interface Entry {
  readonly node: DhtNode
  readonly bucket: number
  readonly seenAt: number
}

/** The nodes of one family that have answered us. A bucket has those whose ids share so many first bits with ours. */
export class RoutingTable {
  readonly #ownId: Buffer
  /** By address, the longest unseen first. */
  readonly #entries = new Map<string, Entry>()

  constructor(ownId: Buffer) {
    this.#ownId = ownId
  }

  get size(): number {
    return this.#entries.size
  }

  has(node: Endpoint): boolean {
    return this.#entries.has(formatAddress(node))
  }

  hasRoomFor({ id }: DhtNode): boolean {
    return !id.equals(this.#ownId) && this.#bucketOf(id).length < BUCKET_SIZE
  }

  /** If its bucket is full, gives a node there that should be pinged, since it may have gone. */
  add(node: DhtNode): DhtNode | undefined {
    const now = performance.now()
    this.delete(node)
    if (this.hasRoomFor(node)) {
      const entry = { node: { ...node, id: Buffer.from(node.id) }, bucket: this.#bucketIndex(node.id), seenAt: now }
      this.#entries.set(formatAddress(node), entry)
      return undefined
    }
    return this.#bucketOf(node.id).find(({ seenAt }) => now - seenAt > QUESTIONABLE_MS)?.node
  }

  delete(node: Endpoint): void {
    this.#entries.delete(formatAddress(node))
  }

  /** All of them, the closest first. */
  closestTo(target: Buffer): DhtNode[] {
    const nodes = Array.from(this.#entries.values(), ({ node }) => node)
    return nodes.sort((a, b) => distance(a.id, target) - distance(b.id, target))
  }

  #bucketIndex(id: Buffer): number {
    return Math.clz32(distance(id, this.#ownId))
  }

  #bucketOf(id: Buffer): Entry[] {
    const index = this.#bucketIndex(id)
    return [...this.#entries.values()].filter(({ bucket }) => bucket === index)
  }
}
