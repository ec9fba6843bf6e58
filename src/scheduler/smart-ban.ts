// Finds the peer that sent bad data. A piece that fails its hash is fetched again from one peer alone (`Paroles`).
// If it fails again, that peer is banned. If it passes, it shows whose blocks were wrong (`FailedBlocks`).
import { BLOCK_LENGTH } from '../metainfo/layout.js'
import { leavesOf } from '../metainfo/merkle.js'
import type { Ledger } from './ledger.js'
import { isUnrequested, type Block, type PartialPiece } from './partial-piece.js'
import type { PeerId, PeerState } from './peer-state.js'

/** After this many narrowed attempts have failed, the whole piece is fetched, which always finds a bad peer. */
const MAX_NARROWINGS = 2
/** A peer that is this late with a piece on parole gives up its turn. */
const PAROLE_TIMEOUT_MS = 1000

/** The sender and digest of each block in one piece's failed attempts. */
export class FailedBlocks<Sender> {
  readonly #blocks: { index: number; sender: Sender; digest: Buffer }[] = []

  get isEmpty(): boolean {
    return this.#blocks.length === 0
  }

  /** Gives the senders to ban: all of them if `identify` shows them to be one peer, and otherwise none. */
  record(data: Buffer, senders: readonly (Sender | undefined)[], identify: (sender: Sender) => string): Set<Sender> {
    senders.forEach((sender, index) => {
      if (sender !== undefined) this.#blocks.push({ index, sender, digest: digestOf(data, index) })
    })
    const suspects = senders.filter(sender => sender !== undefined)
    return new Set(new Set(suspects.map(identify)).size === 1 ? suspects : [])
  }

  /** Gives the senders to ban: those of the blocks that differ from the verified piece. */
  compare(verified: Buffer): Set<Sender> {
    const wrong = this.#blocks.filter(({ index, digest }) => !digest.equals(digestOf(verified, index)))
    return new Set(wrong.map(({ sender }) => sender))
  }
}

interface Parole {
  /** Who sent each block of the attempt that failed, for as long as those bytes have not been written over. */
  readonly oldSenders: (PeerId | undefined)[]
  readonly suspects: ReadonlySet<PeerId | undefined>
  /** The one peer that may be asked for the piece. */
  peer?: PeerId | undefined
  isNarrowed?: boolean
}

/** The pieces that have failed their hash, and the one peer from which each is fetched again. */
export class Paroles {
  readonly #ledger: Ledger
  readonly #paroles = new Map<PartialPiece, Parole>()
  /** The peers whose blocks have narrowed a piece's attempts. If it fails again, they may be the bad ones. */
  readonly #narrowedBy = new WeakMap<PartialPiece, PeerId[]>()

  constructor(ledger: Ledger) {
    this.#ledger = ledger
  }

  allows(piece: number, peer: PeerId): boolean {
    const partial = this.#paroles.size > 0 && this.#ledger.partials.get(piece)
    const parole = partial && this.#paroles.get(partial)
    return !parole || parole.peer === peer
  }

  start(piece: number): void {
    const partial = this.#ledger.partials.get(piece)
    if (!partial) return
    const oldSenders = partial.blocks.map(block => (block.isProven ? undefined : block.sender))
    this.#paroles.set(partial, { oldSenders, suspects: new Set(oldSenders) })
    for (const block of partial.blocks) if (!block.isProven) partial.discard(block)
    this.#ledger.recount(partial)
  }

  /** Gives each piece the peer that would bring all of it soonest, preferring one that has not narrowed it before. */
  assignPeers(available: readonly PeerState[], now: number): void {
    for (const [partial, parole] of this.#paroles) {
      if (this.#ledger.partials.get(partial.index) !== partial) this.#paroles.delete(partial)
      const holders = available.filter(peer => peer.serves(partial.index))
      if (holders.some(peer => peer.id === parole.peer && peer.overdue(now) < PAROLE_TIMEOUT_MS)) continue
      const finish = (peer: PeerState): number => peer.nextDelivery(now) + partial.blocks.length * peer.blockTime(now)
      const doubt = (peer: PeerState): number => Number(this.#narrowedBy.get(partial)?.includes(peer.id) ?? false)
      parole.peer = holders.sort((a, b) => doubt(a) - doubt(b) || finish(a) - finish(b))[0]?.id
    }
  }

  blockReplaced(partial: PartialPiece, { index }: Block): void {
    const parole = this.#paroles.get(partial)
    if (parole) parole.oldSenders[index] = undefined
  }

  /** A new block differs from the suspect's. Most likely only the suspect's are wrong, so only those are fetched. */
  narrow(piece: number, suspect: PeerId): void {
    const partial = this.#ledger.partials.get(piece)
    const parole = partial && this.#paroles.get(partial)
    if (!partial || parole?.peer === undefined || parole.isNarrowed) return
    const earlier = this.#narrowedBy.get(partial) ?? []
    if (earlier.length >= MAX_NARROWINGS) return
    parole.isNarrowed = true
    this.#narrowedBy.set(partial, [...earlier, parole.peer])
    this.#restoreAllBut(suspect, partial, parole)
    this.#ledger.recount(partial)
  }

  /** Drops a banned peer's blocks. Where it had a part in a failed attempt, the other peers' blocks count again. */
  purge(banned: PeerId): void {
    for (const partial of this.#ledger.partials.values()) {
      for (const block of partial.blocks) if (block.sender === banned && !block.isProven) partial.discard(block)
      const parole = this.#paroles.get(partial)
      if (parole?.suspects.has(banned)) {
        this.#restoreAllBut(banned, partial, parole)
        this.#paroles.delete(partial)
      }
      this.#ledger.recount(partial)
    }
  }

  #restoreAllBut(suspect: PeerId, partial: PartialPiece, { oldSenders }: Parole): void {
    for (const block of partial.blocks) {
      const sender = oldSenders[block.index]
      // One block is always left to fetch, since it is a block's arrival that has a piece checked.
      if (partial.received === partial.blocks.length - 1) return
      if (sender === undefined || sender === suspect || !isUnrequested(block)) continue
      partial.receive(block, sender)
      oldSenders[block.index] = undefined
    }
  }
}

function digestOf(data: Buffer, block: number): Buffer {
  const start = block * BLOCK_LENGTH
  return leavesOf(data.subarray(start, start + BLOCK_LENGTH))
}
