import { MAX_PIECE_LENGTH } from '../../metainfo/limits.js'

/** Answers to this many withdrawn requests may still be on their way. */
const MAX_WITHDRAWN = 4096

export interface BlockRequest {
  readonly piece: number
  readonly offset: number
  readonly length: number
}

/** Unique within a torrent, for an offset that lies within its piece. */
export function blockKey(piece: number, offset: number): number {
  return piece * MAX_PIECE_LENGTH + offset
}

/** What we have asked of one peer. It tells a block that crossed our cancel from one that nobody asked for. */
export class RequestLedger {
  readonly #open = new Map<number, BlockRequest>()
  readonly #withdrawn = new Map<number, { request: BlockRequest; times: number }>()

  add(request: BlockRequest): void {
    this.withdraw(request.piece, request.offset)
    this.#open.set(blockKey(request.piece, request.offset), request)
  }

  /** Returns whether the request was open. */
  withdraw(piece: number, offset: number): boolean {
    const key = blockKey(piece, offset)
    const request = this.#open.get(key)
    if (request?.offset !== offset) return false
    const times = (this.#withdrawn.get(key)?.times ?? 0) + 1
    this.#open.delete(key)
    this.#withdrawn.delete(key)
    this.#withdrawn.set(key, { request, times })
    for (const oldest of this.#withdrawn.keys()) {
      if (this.#withdrawn.size <= MAX_WITHDRAWN) break
      this.#withdrawn.delete(oldest)
    }
    return true
  }

  withdrawAllBut(pieces: ReadonlySet<number>): BlockRequest[] {
    const requests = [...this.#open.values()].filter(({ piece }) => !pieces.has(piece))
    for (const { piece, offset } of requests) this.withdraw(piece, offset)
    return requests
  }

  /** Enters a block, and returns whether it was asked for. */
  settle(piece: number, offset: number, length: number): boolean {
    const key = blockKey(piece, offset)
    const open = this.#open.get(key)
    if (open?.offset === offset && open.length === length) return this.#open.delete(key)
    const late = this.#withdrawn.get(key)
    if (late?.request.offset !== offset || late.request.length !== length) return false
    if (--late.times === 0) this.#withdrawn.delete(key)
    return true
  }
}
