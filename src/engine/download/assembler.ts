import type { Hash } from 'node:crypto'
import type { Allocate } from '../../common/buffer-pool.js'
import { BLOCK_LENGTH, type Layout } from '../../metainfo/layout.js'
import { newPieceHash, PieceVerifier } from '../../metainfo/piece-verifier.js'
import { FailedBlocks } from '../../scheduler/index.js'

interface Assembly<Sender> {
  readonly data: Buffer
  readonly senders: (Sender | undefined)[]
  readonly failed: FailedBlocks<Sender>
  /** Covers the first `hashed` blocks, so that a piece's last block leaves little to hash. */
  hash: Hash
  hashed: number
}

/** Puts blocks together in memory, and hashes them as they come. */
export class Assembler<Sender> {
  readonly #layout: Layout
  readonly #verifier: PieceVerifier
  readonly #allocate: Allocate
  readonly #identify: (sender: Sender) => string
  readonly #assemblies = new Map<number, Assembly<Sender>>()

  /** Senders that `identify` alike are one peer that has reconnected. */
  constructor(layout: Layout, pieceHashes: Uint8Array, allocate: Allocate, identify: (sender: Sender) => string) {
    this.#allocate = allocate
    this.#layout = layout
    this.#verifier = new PieceVerifier(pieceHashes)
    this.#identify = identify
  }

  /** If it replaces other bytes, gives their sender. */
  write(piece: number, offset: number, data: Uint8Array, sender: Sender): Sender | undefined {
    const assembly = this.#assemblies.get(piece) ?? this.#start(piece)
    const block = offset / BLOCK_LENGTH
    const previous = assembly.senders[block]
    const differs = previous !== undefined && !assembly.data.subarray(offset, offset + data.length).equals(data)
    assembly.data.set(data, offset)
    assembly.senders[block] = sender
    // The hash must be of the bytes that are kept, so replacing a block that it covers starts it again.
    if (block < assembly.hashed) restartHash(assembly)
    else if (block === assembly.hashed && assembly.failed.isEmpty) hashOnward(assembly)
    return differs ? previous : undefined
  }

  /** Checks a piece that has all its blocks. One that fails gives no data, and is kept to be written over. */
  verify(piece: number): { data: Buffer | undefined; badSenders: Set<Sender> } {
    const assembly = this.#assemblies.get(piece)
    if (!assembly) throw new RangeError(`Piece ${piece} has no blocks.`)
    hashOnward(assembly)
    const { data, senders, failed } = assembly
    if (this.#verifier.matches(piece, assembly.hash.digest())) {
      this.#assemblies.delete(piece)
      return { data, badSenders: failed.compare(data) }
    }
    restartHash(assembly)
    return { data: undefined, badSenders: failed.record(data, senders, this.#identify) }
  }

  /** Gives the number of bytes thrown away. */
  discard(piece: number): number {
    const blocks = this.#assemblies.get(piece)?.senders.filter(sender => sender !== undefined).length ?? 0
    this.#assemblies.delete(piece)
    return blocks * BLOCK_LENGTH
  }

  #start(piece: number): Assembly<Sender> {
    const data = this.#allocate(this.#layout.pieceSize(piece))
    const assembly = { data, senders: [], failed: new FailedBlocks<Sender>(), hash: newPieceHash(), hashed: 0 }
    this.#assemblies.set(piece, assembly)
    return assembly
  }
}

function hashOnward<Sender>(assembly: Assembly<Sender>): void {
  const from = assembly.hashed
  while (assembly.senders[assembly.hashed] !== undefined) assembly.hashed++
  assembly.hash.update(assembly.data.subarray(from * BLOCK_LENGTH, assembly.hashed * BLOCK_LENGTH))
}

function restartHash<Sender>(assembly: Assembly<Sender>): void {
  assembly.hash = newPieceHash()
  assembly.hashed = 0
}
