import { createHash, type Hash } from 'node:crypto'
import { BLOCK_LENGTH } from './layout.js'

const HASH_LENGTH = 20

/** A hash to feed with a piece's bytes, in order. */
export function newPieceHash(): Hash {
  return createHash('sha1')
}

/** Compares pieces with the torrent's hashes, whether they come from peers or from disk. */
export class PieceVerifier {
  readonly #pieceHashes: Uint8Array
  /** By the size of the piece. */
  readonly #zeroDigests = new Map<number, Buffer>()

  constructor(pieceHashes: Uint8Array) {
    this.#pieceHashes = pieceHashes
  }

  matches(piece: number, digest: Buffer): boolean {
    return digest.equals(this.#pieceHashes.subarray(piece * HASH_LENGTH, (piece + 1) * HASH_LENGTH))
  }

  isZeros(piece: number, size: number): boolean {
    const digest = this.#zeroDigests.get(size) ?? digestOfZeros(size)
    this.#zeroDigests.set(size, digest)
    return this.matches(piece, digest)
  }
}

function digestOfZeros(size: number): Buffer {
  const zeros = Buffer.alloc(BLOCK_LENGTH)
  const hash = newPieceHash()
  for (let left = size; left > 0; left -= zeros.length) hash.update(zeros.subarray(0, left))
  return hash.digest()
}
