// The arithmetic of BEP 52's Merkle trees. Layer 0 is the leaves, one for each block. A run of hashes is one buffer.
import { hash } from 'node:crypto'
import { BLOCK_LENGTH } from './layout.js'

export const HASH_LENGTH = 32

/** The fields of `hash request`, which `hashes` and `hash reject` repeat. */
export interface HashRequest {
  /** The file's, in hex. */
  readonly root: string
  readonly baseLayer: number
  readonly index: number
  readonly length: number
  readonly proofLayers: number
}

const paddings: Buffer[] = [Buffer.alloc(HASH_LENGTH)]

/** How many layers lie above this many hashes. */
export function heightOver(count: number): number {
  return Math.ceil(Math.log2(count))
}

export function hashAt(hashes: Buffer, index: number, count = 1): Buffer {
  return hashes.subarray(index * HASH_LENGTH, (index + count) * HASH_LENGTH)
}

/** The hash of a node that lies past the end of its file. */
export function paddingAt(layer: number): Buffer {
  return (paddings[layer] ??= parentOf(paddingAt(layer - 1), paddingAt(layer - 1)))
}

export function leavesOf(data: Uint8Array): Buffer {
  const leaves = Buffer.allocUnsafe(Math.ceil(data.length / BLOCK_LENGTH) * HASH_LENGTH)
  for (let block = 0; block * BLOCK_LENGTH < data.length; block++) {
    const bytes = data.subarray(block * BLOCK_LENGTH, (block + 1) * BLOCK_LENGTH)
    leaves.write(hash('sha256', bytes), block * HASH_LENGTH, 'hex')
  }
  return leaves
}

/** The layers from `hashes`, which are of layer `from`, up to layer `to`. */
export function layersOver(hashes: Buffer, from: number, to: number): Buffer[] {
  return from >= to ? [hashes] : [hashes, ...layersOver(parentsOf(hashes, from), from + 1, to)]
}

export function rootOver(hashes: Buffer, from: number, to: number): Buffer {
  return from >= to ? hashes : rootOver(parentsOf(hashes, from), from + 1, to)
}

/** How many uncle hashes follow the base layer's in an answer. The layers that those give by themselves need none. */
export function uncleCount({ length, proofLayers }: HashRequest): number {
  return Math.max(0, proofLayers + 1 - heightOver(length))
}

/** The base layer's hashes in an answer, if its uncle hashes lead from them to the file's root. */
export function provenHashes(request: HashRequest, answer: Buffer): Buffer | undefined {
  const { root, baseLayer, index, length } = request
  if (answer.length !== (length + uncleCount(request)) * HASH_LENGTH) return undefined
  const hashes = hashAt(answer, 0, length)
  let node = rootOver(hashes, baseLayer, baseLayer + heightOver(length))
  for (let uncle = 0; uncle < uncleCount(request); uncle++) {
    const isLeft = Math.floor(index / length / 2 ** uncle) % 2 === 0
    const sibling = hashAt(answer, length + uncle)
    node = isLeft ? parentOf(node, sibling) : parentOf(sibling, node)
  }
  return node.toString('hex') === root ? hashes : undefined
}

function parentsOf(hashes: Buffer, layer: number): Buffer {
  const pairs = hashes.length % (2 * HASH_LENGTH) === 0 ? hashes : Buffer.concat([hashes, paddingAt(layer)])
  const parents = Buffer.allocUnsafe(pairs.length / 2)
  for (let offset = 0; offset < pairs.length; offset += 2 * HASH_LENGTH) {
    parents.write(hash('sha256', pairs.subarray(offset, offset + 2 * HASH_LENGTH)), offset / 2, 'hex')
  }
  return parents
}

function parentOf(left: Buffer, right: Buffer): Buffer {
  return hash('sha256', Buffer.concat([left, right]), 'buffer')
}
