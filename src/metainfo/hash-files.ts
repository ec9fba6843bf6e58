// Hashes the files of a new torrent.
import { createHash } from 'node:crypto'
import { throwIfAborted } from '../common/errors.js'
import { MiB } from '../common/units.js'
import { BLOCK_LENGTH } from './layout.js'
import { type LocalFile, readChunks } from './local-files.js'
import { treeOf } from './merkle-trees.js'
import { leavesOf, rootOver } from './merkle.js'

const READ_LENGTH = MiB
const ZEROS = Buffer.alloc(BLOCK_LENGTH)

export interface HashedFile extends LocalFile {
  /** The zeros that follow it in a hybrid's v1 half. */
  padding: number
  /** v2's, unless it is empty. */
  tree?: { root: Buffer; pieceHashes: Buffer }
}

export interface Hashing {
  pieceLength: number
  v1: boolean
  v2: boolean
  signal: AbortSignal | undefined
  onProgress: (hashedBytes: number) => void
}

/** Reads through one small buffer, whatever the size of the pieces. `pieces` are v1's hashes. */
export async function hashFiles(
  files: readonly LocalFile[],
  { pieceLength, v1, v2, signal, onProgress }: Hashing
): Promise<{ files: HashedFile[]; pieces: Buffer }> {
  const buffer = Buffer.allocUnsafe(READ_LENGTH)
  const pieces = v1 ? new PieceHashes(pieceLength) : undefined
  const hashed: HashedFile[] = []
  let done = 0
  for (const file of files) {
    const tree = v2 && file.length > 0 ? new FileHashes(file.length, pieceLength) : undefined
    for await (const chunk of readChunks(file, buffer)) {
      throwIfAborted(signal)
      pieces?.update(chunk)
      tree?.update(chunk)
      onProgress((done += chunk.length))
    }
    // As libtorrent does: the last file is padded too, unless it is the only one.
    const padding = v2 && files.length > 1 ? (pieces?.pad() ?? 0) : 0
    hashed.push({ ...file, padding, tree: tree?.finish() })
  }
  return { files: hashed, pieces: pieces?.finish() ?? Buffer.alloc(0) }
}

/** v1's SHA-1 of each piece, of all files laid end to end. */
class PieceHashes {
  readonly #pieceLength: number
  readonly #digests: Buffer[] = []
  #hash = createHash('sha1')
  #filled = 0

  constructor(pieceLength: number) {
    this.#pieceLength = pieceLength
  }

  update(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) {
      const part = bytes.subarray(at, at + this.#pieceLength - this.#filled)
      this.#hash.update(part)
      this.#filled += part.length
      at += part.length
      if (this.#filled === this.#pieceLength) this.#endPiece()
    }
  }

  /** Fills the piece with zeros, and gives their number. */
  pad(): number {
    const padding = (this.#pieceLength - this.#filled) % this.#pieceLength
    for (let left = padding; left > 0; left -= ZEROS.length) this.update(ZEROS.subarray(0, left))
    return padding
  }

  finish(): Buffer {
    if (this.#filled > 0) this.#endPiece()
    return Buffer.concat(this.#digests)
  }

  #endPiece(): void {
    this.#digests.push(this.#hash.digest())
    this.#hash = createHash('sha1')
    this.#filled = 0
  }
}

/** v2's tree of one file. It keeps the leaves of one piece at a time. */
class FileHashes {
  readonly #shape: { pieceLayer: number; height: number }
  readonly #pieceLength: number
  readonly #pieceHashes: Buffer[] = []
  #leaves: Buffer[] = []
  #filled = 0

  constructor(length: number, pieceLength: number) {
    this.#shape = treeOf('', length, pieceLength)
    this.#pieceLength = pieceLength
  }

  /** Takes whole blocks, but for the file's last. */
  update(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at += this.#pieceLength) {
      const part = bytes.subarray(at, at + this.#pieceLength)
      this.#leaves.push(leavesOf(part))
      this.#filled += part.length
      if (this.#filled === this.#pieceLength) this.#endPiece()
    }
  }

  finish(): HashedFile['tree'] {
    if (this.#filled > 0) this.#endPiece()
    const pieceHashes = Buffer.concat(this.#pieceHashes)
    return { root: rootOver(pieceHashes, this.#shape.pieceLayer, this.#shape.height), pieceHashes }
  }

  #endPiece(): void {
    this.#pieceHashes.push(rootOver(Buffer.concat(this.#leaves), 0, this.#shape.pieceLayer))
    this.#leaves = []
    this.#filled = 0
  }
}
