import type { Viewing } from '../common/viewing.js'
import { BLOCK_LENGTH, type BlockRange, type Layout } from '../metainfo/layout.js'
import { isUnrequested, PartialPiece, type Block } from './partial-piece.js'
import type { PeerId, Request, PeerState } from './peer-state.js'

export type RequestReason = 'deadline' | 'hedge' | 'read-ahead' | 'unfinished' | 'audience' | 'background' | 'endgame'
export type CancelReason = 'seek' | 'unwanted' | 'received' | 'too slow' | 'unanswered' | 'discarded'

interface BlockAddress {
  peer: PeerId
  piece: number
  offset: number
  length: number
}

export type Decision =
  | ({ action: 'request'; reason: RequestReason } & BlockAddress)
  | ({ action: 'cancel'; reason: CancelReason } & BlockAddress)
  /** Asks for the leaf hashes of `count` blocks from `block` on, or of as many as the piece has. */
  | { action: 'hashes'; peer: PeerId; piece: number; block: number; count: number }
  | { action: 'interest'; peer: PeerId; interested: boolean }
  /** A favoured peer is unchoked without a slot, and its uploads are not paced. */
  | { action: 'favour'; peer: PeerId; favoured: boolean }
  /** For every peer that understands it. Undefined once nobody is watching. */
  | { action: 'viewing'; viewing: Viewing | undefined }
  /** The blocks of a half-built piece are given up, to stay within the memory budget. */
  | { action: 'discard'; piece: number }

/**
 * Who has been asked for what. Every change to a request goes through here, which keeps two things true:
 * a live request is in both its peer's queue and its block's list, and a cancelled one in the queue alone.
 */
export class Ledger {
  readonly partials = new Map<number, PartialPiece>()
  /** The partial pieces with a block that nobody has been asked for. */
  readonly unfinished = new Set<PartialPiece>()
  /** The blocks of all partial pieces together. */
  partialBlocks = 0
  readonly #layout: Layout
  #decisions: Decision[] = []

  constructor(layout: Layout) {
    this.#layout = layout
  }

  decide(decision: Decision): void {
    this.#decisions.push(decision)
  }

  takeDecisions(): Decision[] {
    const decisions = this.#decisions
    this.#decisions = []
    return decisions
  }

  unrequested(piece: number, blocks?: BlockRange): number {
    const partial = this.partials.get(piece)
    if (blocks) return partial?.count(blocks, isUnrequested) ?? blocks.end - blocks.first
    return partial?.unrequested ?? this.#layout.blockCount(piece)
  }

  start(piece: number): PartialPiece {
    const partial = new PartialPiece(piece, this.#layout.blockCount(piece))
    this.partials.set(piece, partial)
    this.partialBlocks += partial.blocks.length
    this.unfinished.add(partial)
    return partial
  }

  end(partial: PartialPiece, now: number): void {
    for (const block of partial.blocks) this.cancelAll(block, 'discarded', now)
    this.partials.delete(partial.index)
    this.partialBlocks -= partial.blocks.length
    this.unfinished.delete(partial)
  }

  request(peer: PeerState, partial: PartialPiece, block: Block, reason: RequestReason, now: number): void {
    const request = peer.enqueue(partial.index, block.index, now)
    partial.addRequest(block, request)
    this.recount(partial)
    this.decide({ action: 'request', reason, ...this.#address(request) })
  }

  cancel(request: Request, reason: CancelReason, now: number): void {
    this.#unlink(request)
    request.peer.markCancelled(request, now)
    this.decide({ action: 'cancel', reason, ...this.#address(request) })
  }

  cancelAll(block: Block, reason: CancelReason, now: number): void {
    for (let request = block.requests[0]; request; request = block.requests[0]) this.cancel(request, reason, now)
  }

  /** Forgets a request that has been answered, or never will be. */
  settle(request: Request): void {
    if (request.forgetAt === undefined) this.#unlink(request)
    request.peer.remove(request)
  }

  /** Forgets the requests that a peer will not answer. */
  settleAll(peer: PeerState, isLost: (piece: number) => boolean): void {
    for (const request of peer.queue.filter(({ piece }) => isLost(piece))) this.settle(request)
  }

  /** Call after changing a partial piece's blocks. */
  recount(partial: PartialPiece): void {
    if (partial.unrequested > 0) this.unfinished.add(partial)
    else this.unfinished.delete(partial)
  }

  #unlink(request: Request): void {
    const partial = this.partials.get(request.piece)
    if (!partial) return
    partial.removeRequest(request)
    this.recount(partial)
  }

  #address({ peer, piece, block }: Request): BlockAddress {
    return { peer: peer.id, piece, offset: block * BLOCK_LENGTH, length: this.#layout.blockSize(piece, block) }
  }
}
