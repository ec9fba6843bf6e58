import type { BlockRange, Layout } from '../metainfo/layout.js'
import type { Ledger } from './ledger.js'
import type { Block, PartialPiece } from './partial-piece.js'
import type { PeerId, PeerState } from './peer-state.js'

/** Their hashes and the proof come to 2.5 KiB, which holds up even a slow peer's blocks very little. */
const BLOCKS_PER_REQUEST = 64
/** A second peer is asked when the answer is this late, or when it would answer this much sooner. */
const MARGIN_MS = 60
/** A piece whose hashes are this late is fetched whole. */
const TIMEOUT_MS = 1000

/** The missing leaves of one request's worth of blocks, of which at least one has been asked for. */
interface Wanted {
  /** Those that have yet to answer. */
  readonly asked: Set<PeerState>
  /** The one that was asked last, until it is late, and when it should answer. */
  awaited: { peer: PeerState; at: number } | undefined
  readonly givenUpAt: number
}

/** Asks for the leaf hashes of a v2 torrent's blocks along with the blocks, so that each can be proven as it comes. */
export class LeafHashes {
  readonly #layout: Layout
  readonly #ledger: Ledger
  readonly #peers: ReadonlyMap<PeerId, PeerState>
  /** By the first block of each request. */
  readonly #requests = new WeakMap<PartialPiece, Map<number, Wanted | 'known'>>()
  /** Those that have neither come nor been given up. */
  readonly #open = new Set<Wanted>()

  constructor(layout: Layout, ledger: Ledger, peers: ReadonlyMap<PeerId, PeerState>) {
    this.#layout = layout
    this.#ledger = ledger
    this.#peers = peers
  }

  /** Whether a piece's blocks can be expected to be proven one by one. */
  canProve(piece: number, now: number): boolean {
    if (!this.#layout.hasV2 || this.#layout.blockCount(piece) === 1) return false
    for (const wanted of this.#requestsOf(piece)?.values() ?? []) {
      if (wanted !== 'known' && now > wanted.givenUpAt) return false
    }
    for (const peer of this.#peers.values()) if (peer.hashes.isLikely && peer.pieces.has(piece)) return true
    return false
  }

  areProven(piece: number, blocks: BlockRange): boolean {
    return this.#ledger.partials.get(piece)?.count(blocks, block => block.isProven) === blocks.end - blocks.first
  }

  /** Call right after a request. BEP 52 binds a peer that sends a block to answer a hash request that follows it. */
  follow(peer: PeerState, partial: PartialPiece, { index }: Block, now: number): void {
    if (!this.#layout.hasV2 || partial.blocks.length === 1) return
    const requests = this.#requests.get(partial) ?? new Map<number, Wanted | 'known'>()
    const first = index - (index % BLOCKS_PER_REQUEST)
    const wanted = requests.get(first) ?? {
      asked: new Set(),
      awaited: undefined,
      givenUpAt: peer.nextDelivery(now) + TIMEOUT_MS
    }
    this.#requests.set(partial, requests.set(first, wanted))
    if (wanted === 'known') return
    this.#open.add(wanted)
    if (wanted.asked.size === 0 && peer.hashes.mayAsk(now)) this.#ask(peer, partial.index, first, wanted, now)
  }

  /** When to look again for hashes that are late. Their blocks may all be here, and then no message will prompt it. */
  nextReview(now: number): number {
    for (const wanted of this.#open) {
      if (now <= wanted.givenUpAt) return now + MARGIN_MS
      this.#open.delete(wanted)
    }
    return Infinity
  }

  /** For blocks that are due: asks another peer for the hashes that were refused, are late or could come sooner. */
  review(piece: number, blocks: BlockRange | undefined, isPressing: boolean, now: number): void {
    if (!this.#layout.hasV2) return
    for (const [first, wanted] of this.#requestsOf(piece) ?? []) {
      const overlaps = !blocks || (first < blocks.end && first + BLOCKS_PER_REQUEST > blocks.first)
      if (wanted === 'known' || !overlaps) continue
      if (wanted.awaited && now > wanted.awaited.at + MARGIN_MS) {
        wanted.awaited.peer.hashes.failed(now)
        wanted.awaited = undefined
      }
      if (wanted.awaited && !isPressing) continue
      const peer = this.#quickest(piece, wanted, now)
      if (peer && peer.nextDelivery(now) + MARGIN_MS < (wanted.awaited?.at ?? Infinity)) {
        this.#ask(peer, piece, first, wanted, now)
      }
    }
  }

  received(peer: PeerState, piece: number, first: number): boolean {
    peer.hashes.answered()
    const requests = this.#requestsOf(piece)
    const wanted = requests?.get(first)
    if (typeof wanted === 'object') this.#open.delete(wanted)
    return requests?.set(first, 'known') !== undefined
  }

  rejected(peer: PeerState, piece: number, first: number, now: number): void {
    peer.hashes.failed(now)
    const wanted = this.#requestsOf(piece)?.get(first)
    if (typeof wanted !== 'object') return
    wanted.asked.delete(peer)
    if (wanted.awaited?.peer === peer) wanted.awaited = undefined
  }

  #requestsOf(piece: number): Map<number, Wanted | 'known'> | undefined {
    const partial = this.#ledger.partials.get(piece)
    return partial && this.#requests.get(partial)
  }

  /** One that has been asked for blocks of the piece comes first, since it has had to read them. */
  #quickest(piece: number, { asked }: Wanted, now: number): PeerState | undefined {
    const all = [...this.#peers.values()].filter(
      peer => peer.hashes.mayAsk(now) && peer.pieces.has(piece) && !asked.has(peer)
    )
    const serving = all.filter(peer => peer.queue.some(request => request.piece === piece))
    return (serving.length > 0 ? serving : all).sort((a, b) => a.nextDelivery(now) - b.nextDelivery(now))[0]
  }

  #ask(peer: PeerState, piece: number, first: number, wanted: Wanted, now: number): void {
    wanted.asked.add(peer)
    wanted.awaited = { peer, at: peer.nextDelivery(now) }
    this.#ledger.decide({ action: 'hashes', peer: peer.id, piece, block: first, count: BLOCKS_PER_REQUEST })
  }
}
