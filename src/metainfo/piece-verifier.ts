import { createHash, type Hash } from 'node:crypto'
import { BLOCK_LENGTH, type Layout, SHA1_LENGTH } from './layout.js'
import { MerkleTrees } from './merkle-trees.js'
import { HASH_LENGTH, hashAt, leavesOf, rootOver } from './merkle.js'
import type { Metainfo } from './metainfo.js'

/** `inconsistent` is for a piece of a hybrid that one version's hash takes and the other's refuses. */
export type HashCheck = 'right' | 'wrong' | 'inconsistent'

/** Takes one piece's bytes, for whichever versions its torrent has. */
export class PieceHasher {
  /** v2's hash of each block. */
  readonly leaves: Buffer | undefined
  readonly #dataSize: number
  #sha1: Hash | undefined

  constructor(layout: Layout, piece: number) {
    this.leaves = layout.hasV2 ? Buffer.alloc(layout.blockCount(piece) * HASH_LENGTH) : undefined
    this.#dataSize = layout.dataSize(piece)
    this.#sha1 = layout.hasV1 ? createHash('sha1') : undefined
  }

  /** For both versions at once. */
  update(offset: number, data: Uint8Array): void {
    this.hashBlocks(offset, data)
    this.hashInOrder(data)
  }

  /** For v2, which takes whole blocks in any order, and leaves out padding. */
  hashBlocks(offset: number, data: Uint8Array): void {
    if (!this.leaves || offset >= this.#dataSize) return
    leavesOf(data.subarray(0, this.#dataSize - offset)).copy(this.leaves, (offset / BLOCK_LENGTH) * HASH_LENGTH)
  }

  /** For v1, which takes all bytes in order. */
  hashInOrder(data: Uint8Array): void {
    this.#sha1?.update(data)
  }

  /** Gives v1's hash, and starts it again. */
  takeSha1(): Buffer | undefined {
    const digest = this.#sha1?.digest()
    this.#sha1 &&= createHash('sha1')
    return digest
  }
}

/** Compares pieces with the torrent's hashes, whether they come from peers or from disk. */
export class PieceVerifier {
  readonly trees: MerkleTrees | undefined
  readonly #layout: Layout
  readonly #pieceHashes: Uint8Array
  /** By the size of the piece. */
  readonly #zeros = new Map<number, Buffer | undefined>()

  constructor(layout: Layout, { pieceHashes, pieceLayers }: Pick<Metainfo, 'pieceHashes' | 'pieceLayers'>) {
    this.trees = layout.hasV2 ? new MerkleTrees(layout, pieceLayers) : undefined
    this.#layout = layout
    this.#pieceHashes = pieceHashes
  }

  /** False for a v2-only torrent that lacks a piece layer. A hybrid can do with its v1 hashes. */
  get knowsEveryPiece(): boolean {
    return this.#layout.hasV1 || this.trees?.incomplete.size === 0
  }

  hasher(piece: number): PieceHasher {
    return new PieceHasher(this.#layout, piece)
  }

  /** The hasher must have had the whole piece. */
  check(piece: number, hasher: PieceHasher): HashCheck {
    const v1 = this.#matchesV1(piece, hasher.takeSha1())
    const v2 = this.#matchesV2(piece, hasher.leaves)
    if (v1 !== undefined && v2 !== undefined && v1 !== v2) return 'inconsistent'
    return (v1 ?? v2) ? 'right' : 'wrong'
  }

  isZeros(piece: number): boolean {
    const size = this.#layout.pieceSize(piece)
    if (!this.#zeros.has(size)) this.#zeros.set(size, this.#hashZeros(piece, size))
    const hashes = this.#zeros.get(size)
    return (this.#layout.hasV1 ? this.#matchesV1(piece, hashes) : this.#matchesV2(piece, hashes)) ?? false
  }

  #matchesV1(piece: number, digest: Buffer | undefined): boolean | undefined {
    return digest?.equals(this.#pieceHashes.subarray(piece * SHA1_LENGTH, (piece + 1) * SHA1_LENGTH))
  }

  #matchesV2(piece: number, leaves: Buffer | undefined): boolean | undefined {
    const place = this.trees?.locate(piece)
    const known = place && this.trees?.pieceHashesOf(place.tree)
    return known && leaves && rootOver(leaves, 0, place.tree.pieceLayer).equals(hashAt(known, place.index))
  }

  #hashZeros(piece: number, size: number): Buffer | undefined {
    const zeros = Buffer.alloc(BLOCK_LENGTH)
    const hasher = this.hasher(piece)
    for (let offset = 0; offset < size; offset += zeros.length) hasher.update(offset, zeros.subarray(0, size - offset))
    return hasher.takeSha1() ?? hasher.leaves
  }
}
