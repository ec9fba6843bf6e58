import { crc32 } from 'node:zlib'
import { KiB } from '../../common/units.js'
import type { Layout } from '../../metainfo/layout.js'

/** Pieces are read from disk in chunks of this length, counted from the piece's start. Part of the stored format. */
export const CHUNK_LENGTH = 256 * KiB

const UNKNOWN = 0

/**
 * A CRC-32 for each chunk, taken when its piece was verified. It lets every read from disk be checked
 * without hashing a whole piece. Where one is unknown or does not match, the piece's SHA-1 decides.
 */
export class Checksums {
  /** Four bytes for each chunk, big-endian. */
  readonly bytes: Buffer
  readonly #chunksPerPiece: number

  constructor(layout: Layout) {
    this.#chunksPerPiece = Math.ceil(layout.pieceLength / CHUNK_LENGTH)
    this.bytes = Buffer.alloc(4 * layout.pieceCount * this.#chunksPerPiece)
  }

  /** `offset` is where a chunk starts in the piece, here and below. */
  set(piece: number, offset: number, sums: number[]): void {
    sums.forEach((sum, chunk) => this.bytes.writeUInt32BE(sum, this.#position(piece, offset) + 4 * chunk))
  }

  compare(piece: number, offset: number, data: Buffer): 'same' | 'different' | 'unknown' {
    let verdict: 'same' | 'unknown' = 'same'
    for (let at = 0; at < data.length; at += CHUNK_LENGTH) {
      const known = this.bytes.readUInt32BE(this.#position(piece, offset + at))
      if (known === UNKNOWN) verdict = 'unknown'
      else if (known !== sumOf(data.subarray(at, at + CHUNK_LENGTH))) return 'different'
    }
    return verdict
  }

  #position(piece: number, offset: number): number {
    return 4 * (piece * this.#chunksPerPiece + offset / CHUNK_LENGTH)
  }
}

export function sumsOf(data: Buffer): number[] {
  const sums: number[] = []
  for (let at = 0; at < data.length; at += CHUNK_LENGTH) sums.push(sumOf(data.subarray(at, at + CHUNK_LENGTH)))
  return sums
}

function sumOf(chunk: Buffer): number {
  const sum = crc32(chunk)
  return sum === UNKNOWN ? 1 : sum
}
