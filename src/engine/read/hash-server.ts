import { MiB } from '../../common/units.js'
import type { Layout } from '../../metainfo/layout.js'
import { isPieceLayerOf, type MerkleTree, type MerkleTrees } from '../../metainfo/merkle-trees.js'
import {
  HASH_LENGTH,
  hashAt,
  type HashRequest,
  heightOver,
  layersOver,
  leavesOf,
  paddingAt,
  uncleCount
} from '../../metainfo/merkle.js'
import type { PieceStore } from '../../storage/piece-store.js'

/** libtorrent's limit, which is the leaves of the largest piece. */
const MAX_LENGTH = 8192
/** BEP 52 advises at most 512 hashes. More leaves than that are given only from within one piece. */
const MAX_BLOCKS = 512
const READ_LENGTH = MiB
/** The hashes of this much data are kept, which takes 4 MiB. */
const CACHED_BYTES = 1024 * MiB
const MAX_CACHED_PIECES = 1024

/** Some layers of a tree, the lowest first. */
type Layers = readonly Buffer[]

/** Answers peers' hash requests. What lies below the piece layer is not stored, but hashed from the piece when asked for. */
export class HashServer {
  readonly #trees: MerkleTrees
  readonly #layout: Layout
  readonly #store: PieceStore
  /** From the piece layer up. */
  readonly #upper = new Map<MerkleTree, Layers>()
  /** From each piece's leaves to its hash. The least recently used comes first. */
  readonly #lower = new Map<number, Promise<Layers | undefined>>()
  readonly #rebuilt = new Map<MerkleTree, Promise<void>>()

  constructor(trees: MerkleTrees, layout: Layout, store: PieceStore) {
    this.#trees = trees
    this.#layout = layout
    this.#store = store
  }

  needsData({ root, baseLayer }: HashRequest): boolean {
    return baseLayer < (this.#trees.withRoot(root)?.pieceLayer ?? 0)
  }

  /** Whether it asks for a piece layer that we lack ourselves. */
  isAwaited(request: HashRequest): boolean {
    const tree = this.#trees.withRoot(request.root)
    return tree !== undefined && this.#trees.incomplete.has(tree) && !this.needsData(request)
  }

  /** The base layer's hashes and then the uncle hashes, or undefined to reject the request. */
  async answer(request: HashRequest): Promise<Buffer | undefined> {
    const { baseLayer, index, length } = request
    const tree = this.#trees.withRoot(request.root)
    const upper = tree && isValid(request, tree) && (await this.#upperLayers(tree))
    if (!tree || !upper) return undefined

    const nodes = Array.from({ length }, (_, place) => ({ layer: baseLayer, index: index + place }))
    for (let uncle = 0; uncle < uncleCount(request); uncle++) {
      const above = heightOver(length) + uncle
      const own = Math.floor(index / 2 ** above)
      nodes.push({ layer: baseLayer + above, index: own % 2 === 0 ? own + 1 : own - 1 })
    }
    const hashes: Buffer[] = []
    for (const { layer, index } of nodes) {
      const perPiece = 2 ** (tree.pieceLayer - layer)
      if (layer >= tree.pieceLayer) hashes.push(nodeOf(upper[layer - tree.pieceLayer], layer, index))
      else {
        const lower = await this.#lowerLayers(tree, Math.floor(index / perPiece))
        if (!lower) return undefined
        hashes.push(nodeOf(lower[layer], layer, index % perPiece))
      }
    }
    return Buffer.concat(hashes)
  }

  async #upperLayers(tree: MerkleTree): Promise<Layers | undefined> {
    if (this.#trees.incomplete.has(tree)) await this.#rebuild(tree)
    const pieceHashes = this.#trees.pieceHashesOf(tree)
    if (pieceHashes && !this.#upper.has(tree))
      this.#upper.set(tree, layersOver(pieceHashes, tree.pieceLayer, tree.height))
    return this.#upper.get(tree)
  }

  /** A hybrid may have come whole from v1 peers, which have no piece layers to give. */
  async #rebuild(tree: MerkleTree): Promise<void> {
    const indexes = Array.from({ length: tree.pieceCount }, (_, index) => index)
    const hashFile = async (): Promise<void> => {
      const hashes = Buffer.alloc(tree.pieceCount * HASH_LENGTH)
      for (const index of indexes) (await this.#lowerLayers(tree, index))?.at(-1)?.copy(hashes, index * HASH_LENGTH)
      if (isPieceLayerOf(tree, hashes)) this.#trees.setPieceHashes(tree, hashes)
    }
    if (!this.#rebuilt.has(tree) && indexes.every(index => this.#heldPiece(tree, index) !== undefined)) {
      this.#rebuilt.set(tree, hashFile())
    }
    await this.#rebuilt.get(tree)
  }

  /** Of a piece past the end of the file, there is only padding. */
  async #lowerLayers(tree: MerkleTree, index: number): Promise<Layers | undefined> {
    if (index >= tree.pieceCount) return []
    const piece = this.#heldPiece(tree, index)
    if (piece === undefined) return undefined
    const hashing = this.#lower.get(piece) ?? this.#hashPiece(piece, tree)
    this.#lower.delete(piece)
    this.#lower.set(piece, hashing)
    for (const oldest of this.#lower.keys()) {
      if (this.#lower.size <= Math.min(MAX_CACHED_PIECES, CACHED_BYTES / this.#layout.pieceLength)) break
      this.#lower.delete(oldest)
    }
    const layers = await hashing
    // A hybrid's piece that was taken on its v1 hash may not fit the v2 tree.
    const known = this.#trees.pieceHashesOf(tree)
    if (!layers) this.#lower.delete(piece)
    return !known || layers?.at(-1)?.equals(hashAt(known, index)) ? layers : undefined
  }

  async #hashPiece(piece: number, { pieceLayer }: MerkleTree): Promise<Layers | undefined> {
    const size = this.#layout.dataSize(piece)
    const leaves: Buffer[] = []
    for (let offset = 0; offset < size; offset += READ_LENGTH) {
      // The store reports its own failures.
      const data = await this.#store.read(piece, offset, Math.min(READ_LENGTH, size - offset)).catch(() => undefined)
      if (!data) return undefined
      leaves.push(leavesOf(data))
    }
    return layersOver(Buffer.concat(leaves), 0, pieceLayer)
  }

  #heldPiece({ firstPieces }: MerkleTree, index: number): number | undefined {
    const first = firstPieces.find(piece => this.#store.have.has(piece + index))
    return first === undefined ? undefined : first + index
  }
}

function isValid(request: HashRequest, { height, pieceLayer }: MerkleTree): boolean {
  const { baseLayer, index, length } = request
  if (length === 0 || length > MAX_LENGTH) return false
  const span = 2 ** heightOver(length)
  const fitsTree = baseLayer + heightOver(length) + uncleCount(request) <= height
  const isCheap = baseLayer >= pieceLayer || span * 2 ** baseLayer <= Math.max(MAX_BLOCKS, 2 ** pieceLayer)
  return fitsTree && isCheap && index % span === 0 && index + span <= 2 ** (height - baseLayer)
}

function nodeOf(hashes: Buffer | undefined, layer: number, index: number): Buffer {
  return hashes && index * HASH_LENGTH < hashes.length ? hashAt(hashes, index) : paddingAt(layer)
}
