import { Bencoded } from './bdecode.js'
import { bencode } from './bencode.js'
import { BLOCK_LENGTH, type Layout } from './layout.js'
import { hashAt, type HashRequest, heightOver, rootOver } from './merkle.js'

/** The shape of one file's tree. Files with the same bytes share it. */
export interface MerkleTree {
  /** In hex. */
  readonly root: string
  /** The layer of the root. */
  readonly height: number
  /** The layer with a hash for each piece. In a file of one piece, that is the root's. */
  readonly pieceLayer: number
  readonly pieceCount: number
  /** Where each of its files starts in the torrent. */
  readonly firstPieces: number[]
}

export function treeOf(root: string, length: number, pieceLength: number): MerkleTree {
  const height = heightOver(Math.ceil(length / BLOCK_LENGTH))
  const pieceLayer = Math.min(height, heightOver(pieceLength / BLOCK_LENGTH))
  return { root, height, pieceLayer, pieceCount: Math.ceil(length / pieceLength), firstPieces: [] }
}

export function isPieceLayerOf({ root, pieceLayer, height }: MerkleTree, hashes: Buffer): boolean {
  return rootOver(hashes, pieceLayer, height).toString('hex') === root
}

/** Asks for at most `length` hashes, a power of two, with all that it takes to prove them from the root. */
export function requestFor(tree: MerkleTree, baseLayer: number, index: number, length: number): HashRequest {
  const above = tree.height - baseLayer
  return { root: tree.root, baseLayer, index, length: Math.min(length, 2 ** above), proofLayers: above - 1 }
}

/** The trees of a v2 or hybrid torrent's files, and those of their piece layers that are known. */
export class MerkleTrees {
  /** Called when the last piece layer that was missing has been set. */
  onComplete: (() => void) | undefined
  readonly #layout: Layout
  readonly #byRoot = new Map<string, MerkleTree>()
  readonly #pieceHashes = new Map<MerkleTree, Buffer>()
  readonly #incomplete = new Set<MerkleTree>()

  /** `pieceLayers` are bencoded, and have been checked. */
  constructor(layout: Layout, pieceLayers: Uint8Array | undefined) {
    this.#layout = layout
    for (const { piecesRoot, length, offset } of layout.files) {
      if (piecesRoot === undefined) continue
      const tree = this.#byRoot.get(piecesRoot) ?? treeOf(piecesRoot, length, layout.pieceLength)
      tree.firstPieces.push(layout.pieceAt(offset))
      this.#byRoot.set(piecesRoot, tree)
      if (tree.pieceCount > 1) this.#incomplete.add(tree)
    }
    for (const [root, { bytes }] of pieceLayers ? Bencoded.decode(pieceLayers).entries() : []) {
      const tree = this.withRoot(Buffer.from(root, 'latin1').toString('hex'))
      if (tree && bytes) this.setPieceHashes(tree, bytes)
    }
  }

  /** The trees whose piece layer is missing. */
  get incomplete(): ReadonlySet<MerkleTree> {
    return this.#incomplete
  }

  withRoot(root: string): MerkleTree | undefined {
    return this.#byRoot.get(root)
  }

  /** A piece's tree, and its place in the piece layer. Undefined for a piece that is all padding. */
  locate(piece: number): { tree: MerkleTree; index: number } | undefined {
    const [span] = this.#layout.pieceSpans(piece)
    const tree = this.withRoot(span?.file.piecesRoot ?? '')
    return span && tree && { tree, index: span.fileOffset / this.#layout.pieceLength }
  }

  pieceHashesOf(tree: MerkleTree): Buffer | undefined {
    return tree.pieceCount === 1 ? Buffer.from(tree.root, 'hex') : this.#pieceHashes.get(tree)
  }

  /** They must have been proven. */
  setPieceHashes(tree: MerkleTree, hashes: Buffer): void {
    if (!this.#incomplete.delete(tree)) return
    this.#pieceHashes.set(tree, hashAt(hashes, 0, tree.pieceCount))
    if (this.#incomplete.size === 0) this.onComplete?.()
  }

  /** Asks for the leaves of at most `count` blocks of a piece, from `block` on. */
  leafRequest(piece: number, block: number, count: number): HashRequest | undefined {
    const place = this.locate(piece)
    const perPiece = this.#layout.pieceLength / BLOCK_LENGTH
    return place && requestFor(place.tree, 0, place.index * perPiece + block, Math.min(count, perPiece))
  }

  /** A .torrent's `piece layers`. Undefined while any is missing. */
  encode(): Uint8Array | undefined {
    if (this.#incomplete.size > 0) return undefined
    return encodePieceLayers([...this.#pieceHashes].map(([{ root }, hashes]) => [root, hashes]))
  }
}

export function encodePieceLayers(layers: readonly (readonly [root: string, hashes: Buffer])[]): Buffer {
  return bencode(new Map(layers.map(([root, hashes]) => [Buffer.from(root, 'hex').toString('latin1'), hashes])))
}
