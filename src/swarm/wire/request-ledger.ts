import { MAX_PIECE_LENGTH } from '../../metainfo/limits.js'

/** Answers to this many withdrawn requests may still be on their way. */
const MAX_WITHDRAWN = 4096

export interface BlockRequest {
  readonly piece: number
  readonly offset: number
  readonly length: number
}

interface SentRequest extends BlockRequest {
  /** Bytes that we had uploaded to the peer by then. */
  readonly uploaded: number
}

/** Unique within a torrent, for an offset that lies within its piece. */
export function blockKey(piece: number, offset: number): number {
  return piece * MAX_PIECE_LENGTH + offset
}

/** What we have asked of one peer. It tells a block that crossed our cancel from one that nobody asked for. */
export class RequestLedger {
  readonly #open = new Map<number, SentRequest>()
  readonly #withdrawn = new Map<number, { request: SentRequest; times: number }>()

  get openCount(): number {
    return this.#open.size
  }

  add(request: SentRequest): void {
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

  /** Enters a block, and gives the request for it, if there was one. */
  settle(piece: number, offset: number, length: number): SentRequest | undefined {
    const key = blockKey(piece, offset)
    const open = this.#open.get(key)
    if (open?.offset === offset && open.length === length) {
      this.#open.delete(key)
      return open
    }
    const late = this.#withdrawn.get(key)
    if (late?.request.offset !== offset || late.request.length !== length) return undefined
    if (--late.times === 0) this.#withdrawn.delete(key)
    return late.request
  }
}
