import { crc32 } from 'node:zlib'
import { KiB } from '../../common/units.js'
import type { Layout } from '../../metainfo/layout.js'

/** Pieces are read from disk in chunks of this length, counted from the piece's start. Part of the stored format. */
export const CHUNK_LENGTH = 256 * KiB

/** Chunks beyond this many share slots. Each sum is seeded with its chunk's number, so it matches no other chunk. */
const MAX_SLOTS = 2 ** 21
const UNKNOWN = 0

/**
 * A CRC-32 for each chunk, taken when its piece was verified. It lets every read from disk be checked
 * without hashing a whole piece. Where one is unknown or does not match, the piece's hash decides.
 * Every `offset` here is where a chunk starts in its piece.
 */
export class Checksums {
  /** Four bytes for each slot, big-endian. */
  readonly bytes: Buffer
  readonly #chunksPerPiece: number

  constructor(layout: Layout) {
    this.#chunksPerPiece = Math.ceil(layout.pieceLength / CHUNK_LENGTH)
    this.bytes = Buffer.alloc(4 * Math.min(MAX_SLOTS, layout.pieceCount * this.#chunksPerPiece))
  }

  sumsOf(piece: number, offset: number, data: Buffer): number[] {
    return Array.from({ length: Math.ceil(data.length / CHUNK_LENGTH) }, (_, index) => {
      const chunk = data.subarray(index * CHUNK_LENGTH, (index + 1) * CHUNK_LENGTH)
      const sum = crc32(chunk, (this.#chunkAt(piece, offset) + index) % 2 ** 32)
      return sum === UNKNOWN ? 1 : sum
    })
  }

  /** Takes the sums of a whole piece. */
  set(piece: number, sums: number[]): void {
    sums.forEach((sum, index) => this.bytes.writeUInt32BE(sum, positionOf(this.#chunkAt(piece, 0) + index)))
  }

  compare(piece: number, offset: number, data: Buffer): 'same' | 'different' | 'unknown' {
    const first = this.#chunkAt(piece, offset)
    let comparison: 'same' | 'unknown' = 'same'
    for (const [index, sum] of this.sumsOf(piece, offset, data).entries()) {
      const known = this.bytes.readUInt32BE(positionOf(first + index))
      if (known === UNKNOWN) comparison = 'unknown'
      else if (known !== sum) return 'different'
    }
    return comparison
  }

  #chunkAt(piece: number, offset: number): number {
    return piece * this.#chunksPerPiece + offset / CHUNK_LENGTH
  }
}

function positionOf(chunk: number): number {
  return 4 * (chunk % MAX_SLOTS)
}
