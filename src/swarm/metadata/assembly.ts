import { KiB } from '../../common/units.js'
import { METADATA_PIECE_LENGTH } from './limits.js'

/** Each piece is asked of several peers at once, so that the quickest wins: of as many as fit in these bytes. */
const COPIES = { bytes: 192 * KiB, fewest: 2, most: 8 }
/** Each time that this passes without a piece, this many times more peers may be asked for it. */
export const ASK_OTHERS_MS = 200
const GROWTH = 3

interface Slot<Source> {
  asked: number
  firstAskedAt?: number
  answer?: { data: Buffer; from: Source }
}

/** One attempt at the `info` dictionary, by a group of peers that agree on its length. */
export class Assembly<Source> {
  readonly length: number
  readonly sources = new Set<Source>()
  heldBytes = 0
  readonly #copies: number
  readonly #slots: Slot<Source>[]

  constructor(length: number) {
    this.length = length
    this.#copies = Math.max(COPIES.fewest, Math.min(COPIES.most, Math.ceil(COPIES.bytes / length)))
    this.#slots = Array.from({ length: Math.ceil(length / METADATA_PIECE_LENGTH) }, () => ({ asked: 0 }))
  }

  get isComplete(): boolean {
    return this.heldBytes === this.length
  }

  pieceLength(piece: number): number {
    return Math.min(METADATA_PIECE_LENGTH, this.length - piece * METADATA_PIECE_LENGTH)
  }

  /** Takes the missing piece that the fewest have been asked for, if any is worth asking for now. */
  pick(now: number, alreadyAsked: { has(piece: number): boolean }): number | undefined {
    let best: { piece: number; slot: Slot<Source> } | undefined
    for (const [piece, slot] of this.#slots.entries()) {
      if (slot.answer || alreadyAsked.has(piece)) continue
      const waits = Math.floor((now - (slot.firstAskedAt ?? now)) / ASK_OTHERS_MS)
      if (slot.asked >= this.#copies * GROWTH ** waits) continue
      // Every other round of copies runs backwards, so that two peers meet in the middle.
      if (!best || slot.asked < best.slot.asked || (slot.asked === best.slot.asked && slot.asked % 2 === 1)) {
        best = { piece, slot }
      }
      if (slot.asked === 0) break
    }
    if (!best) return undefined
    best.slot.asked++
    best.slot.firstAskedAt ??= now
    return best.piece
  }

  release(piece: number): void {
    const slot = this.#slots[piece]
    if (slot?.asked) slot.asked--
  }

  store(piece: number, data: Buffer, from: Source): void {
    const slot = this.#slots[piece]
    if (!slot || slot.answer) return
    slot.answer = { data: Buffer.from(data), from }
    this.heldBytes += data.length
  }

  bytes(): Buffer {
    return Buffer.concat(this.#slots.flatMap(({ answer }) => answer?.data ?? []))
  }

  contributors(): Set<Source> {
    return new Set(this.#slots.flatMap(({ answer }) => (answer ? [answer.from] : [])))
  }

  /** A new attempt by some of the peers, with the pieces that they sent. */
  restrictedTo(sources: Source[]): Assembly<Source> {
    const assembly = new Assembly<Source>(this.length)
    for (const source of sources) assembly.sources.add(source)
    for (const [piece, { answer }] of this.#slots.entries()) {
      if (answer && assembly.sources.has(answer.from)) assembly.store(piece, answer.data, answer.from)
    }
    return assembly
  }
}
