import { createHash, type Hash } from 'node:crypto'
import type { Allocate } from '../common/buffer-pool.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'

const HASH_LENGTH = 20

export type Verdict<Sender> =
  | { data: Buffer; liars: Set<Sender> }
  /** The hash is wrong. A liar is known only if it sent the whole piece. */
  | { data: undefined; liars: Set<Sender> }

/** What one peer sent for one block of an attempt that failed. */
interface Testimony<Sender> {
  block: number
  sender: Sender
  digest: Buffer
}

interface Assembly<Sender> {
  readonly data: Buffer
  readonly senders: (Sender | undefined)[]
  readonly testimonies: Testimony<Sender>[]
  /** Covers the first `hashed` blocks, so that a piece's last block leaves little to hash. */
  hash: Hash
  hashed: number
}

/** Puts blocks together, checks the pieces, and works out who sent bad data. */
export class Assembler<Sender> {
  readonly #layout: Layout
  readonly #pieceHashes: Uint8Array
  readonly #allocate: Allocate
  readonly #identify: (sender: Sender) => string
  readonly #assemblies = new Map<number, Assembly<Sender>>()

  /** Senders that `identify` alike are one peer that has reconnected. */
  constructor(layout: Layout, pieceHashes: Uint8Array, allocate: Allocate, identify: (sender: Sender) => string) {
    this.#allocate = allocate
    this.#layout = layout
    this.#pieceHashes = pieceHashes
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
    else if (block === assembly.hashed && assembly.testimonies.length === 0) hashOnward(assembly)
    return differs ? previous : undefined
  }

  /** Checks a piece that has all its blocks. One that fails is kept, to be written over. */
  judge(piece: number): Verdict<Sender> {
    const assembly = this.#assemblies.get(piece)
    if (!assembly) throw new RangeError(`Piece ${piece} has no blocks.`)
    hashOnward(assembly)
    const { data, senders, testimonies } = assembly
    const expected = this.#pieceHashes.subarray(piece * HASH_LENGTH, (piece + 1) * HASH_LENGTH)
    if (assembly.hash.digest().equals(expected)) {
      this.#assemblies.delete(piece)
      const wrong = testimonies.filter(({ block, digest }) => !digest.equals(blockDigest(data, block)))
      return { data, liars: new Set(wrong.map(({ sender }) => sender)) }
    }

    restartHash(assembly)
    const suspects = new Set<Sender>()
    senders.forEach((sender, block) => {
      if (sender === undefined) return
      suspects.add(sender)
      testimonies.push({ block, sender, digest: blockDigest(data, block) })
    })
    const alone = new Set([...suspects].map(this.#identify)).size === 1
    return { data: undefined, liars: alone ? suspects : new Set() }
  }

  /** Gives the number of bytes thrown away. */
  discard(piece: number): number {
    const blocks = this.#assemblies.get(piece)?.senders.filter(sender => sender !== undefined).length ?? 0
    this.#assemblies.delete(piece)
    return blocks * BLOCK_LENGTH
  }

  #start(piece: number): Assembly<Sender> {
    const data = this.#allocate(this.#layout.pieceSize(piece))
    const assembly = { data, senders: [], testimonies: [], hash: createHash('sha1'), hashed: 0 }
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
  assembly.hash = createHash('sha1')
  assembly.hashed = 0
}

function blockDigest(data: Buffer, block: number): Buffer {
  return createHash('sha1')
    .update(data.subarray(block * BLOCK_LENGTH, (block + 1) * BLOCK_LENGTH))
    .digest()
}
