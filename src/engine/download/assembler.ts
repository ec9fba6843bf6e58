import type { Allocate } from '../../common/buffer-pool.js'
import { BLOCK_LENGTH, type BlockRange, type Layout } from '../../metainfo/layout.js'
import { HASH_LENGTH, hashAt } from '../../metainfo/merkle.js'
import type { PieceHasher, PieceVerifier } from '../../metainfo/piece-verifier.js'
import { FailedBlocks } from '../../scheduler/index.js'

interface Assembly<Sender> {
  /** Without a hybrid's padding, which may be nearly all of the piece. */
  readonly data: Buffer
  readonly senders: (Sender | undefined)[]
  readonly failed: FailedBlocks<Sender>
  readonly hasher: PieceHasher
  /** v1's hash covers this many blocks, so that a piece's last block leaves little to hash. */
  hashed: number
  /** In v2: each block's leaf hash once that has come, and whether the block in `data` matches it. */
  readonly leaves: (Buffer | undefined)[]
  readonly proven: boolean[]
}

export interface Proof<Sender> {
  block: number
  sender: Sender
  isRight: boolean
}

export interface PieceCheck<Sender> {
  /** Only of a piece that is right. */
  data: Buffer | undefined
  badSenders: Set<Sender>
  /** The torrent's hashes contradict each other, so no data can ever pass. */
  isInconsistent: boolean
}

/** Puts blocks together in memory, and hashes them as they come. */
export class Assembler<Sender> {
  readonly #layout: Layout
  readonly #verifier: PieceVerifier
  readonly #allocate: Allocate
  readonly #identify: (sender: Sender) => string
  readonly #assemblies = new Map<number, Assembly<Sender>>()

  /** Senders that `identify` alike are one peer that has reconnected. */
  constructor(layout: Layout, verifier: PieceVerifier, allocate: Allocate, identify: (sender: Sender) => string) {
    this.#allocate = allocate
    this.#layout = layout
    this.#verifier = verifier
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
    if (assembly.proven[block]) assembly.proven[block] = false
    assembly.hasher.hashBlocks(offset, data)
    // The hash must be of the bytes that are kept, so replacing a block that it covers starts it again.
    if (block < assembly.hashed) restartHash(assembly)
    else if (block === assembly.hashed && assembly.failed.isEmpty) hashOnward(assembly)
    return differs ? previous : undefined
  }

  /** Takes leaf hashes that have been proven from their file's root, and gives the blocks that they are for. */
  addLeaves(piece: number, first: number, hashes: Buffer): BlockRange {
    const { leaves } = this.#assemblies.get(piece) ?? this.#start(piece)
    const end = Math.min(this.#layout.blockCount(piece), first + hashes.length / HASH_LENGTH)
    for (let block = first; block < end; block++) leaves[block] = hashAt(hashes, block - first)
    return { first, end }
  }

  /** Judges those of the blocks that have newly got both their bytes and their leaf hash. Wrong ones are dropped. */
  prove(piece: number, { first, end }: BlockRange): Proof<Sender>[] {
    const assembly = this.#assemblies.get(piece)
    const own = assembly?.hasher.leaves
    const proofs: Proof<Sender>[] = []
    for (let block = first; own && block < end; block++) {
      const sender = assembly.senders[block]
      const leaf = assembly.leaves[block]
      if (sender === undefined || !leaf || assembly.proven[block]) continue
      const isRight = leaf.equals(hashAt(own, block))
      if (isRight) assembly.proven[block] = true
      else assembly.senders[block] = undefined
      if (!isRight && block < assembly.hashed) restartHash(assembly)
      proofs.push({ block, sender, isRight })
    }
    return proofs
  }

  /** As many of these bytes as are proven without a gap. The result is valid only until the next call. */
  provenBytes(piece: number, offset: number, length: number): Buffer | undefined {
    const assembly = this.#assemblies.get(piece)
    let block = Math.floor(offset / BLOCK_LENGTH)
    if (!assembly?.proven[block]) return undefined
    while (assembly.proven[block] && block * BLOCK_LENGTH < offset + length) block++
    return assembly.data.subarray(offset, Math.min(offset + length, block * BLOCK_LENGTH))
  }

  /** Checks a piece that has all its blocks. One that fails gives no data, and is kept to be written over. */
  verify(piece: number): PieceCheck<Sender> {
    const assembly = this.#assemblies.get(piece)
    if (!assembly) throw new RangeError(`Piece ${piece} has no blocks.`)
    const { data, senders, failed, hasher, proven } = assembly
    const padded = this.#pad(piece, data)
    hasher.hashInOrder(padded.subarray(Math.min(data.length, assembly.hashed * BLOCK_LENGTH)))
    const verdict = this.#verifier.check(piece, hasher)
    if (verdict === 'right') {
      this.#assemblies.delete(piece)
      return { data: padded, badSenders: failed.compare(data), isInconsistent: false }
    }
    restartHash(assembly)
    const suspects = senders.map((sender, block) => (proven[block] ? undefined : sender))
    if (verdict === 'inconsistent' || suspects.every(sender => sender === undefined)) {
      this.#assemblies.delete(piece)
      return { data: undefined, badSenders: new Set(), isInconsistent: true }
    }
    return { data: undefined, badSenders: failed.record(data, suspects, this.#identify), isInconsistent: false }
  }

  /** Gives the number of bytes thrown away. */
  discard(piece: number): number {
    const blocks = this.#assemblies.get(piece)?.senders.filter(sender => sender !== undefined).length ?? 0
    this.#assemblies.delete(piece)
    return blocks * BLOCK_LENGTH
  }

  #pad(piece: number, data: Buffer): Buffer {
    const size = this.#layout.pieceSize(piece)
    if (size === data.length) return data
    const padded = this.#allocate(size)
    return padded.fill(0, data.copy(padded))
  }

  #start(piece: number): Assembly<Sender> {
    const data = this.#allocate(this.#layout.dataSize(piece))
    const hasher = this.#verifier.hasher(piece)
    const assembly = {
      data,
      senders: [],
      failed: new FailedBlocks<Sender>(),
      hasher,
      hashed: 0,
      leaves: [],
      proven: []
    }
    this.#assemblies.set(piece, assembly)
    return assembly
  }
}

function hashOnward<Sender>(assembly: Assembly<Sender>): void {
  const from = assembly.hashed
  while (assembly.senders[assembly.hashed] !== undefined) assembly.hashed++
  assembly.hasher.hashInOrder(assembly.data.subarray(from * BLOCK_LENGTH, assembly.hashed * BLOCK_LENGTH))
}

function restartHash<Sender>(assembly: Assembly<Sender>): void {
  assembly.hasher.takeSha1()
  assembly.hashed = 0
}
