import type { PeerState } from './peer-state.js'
import type { SchedulerState } from './round.js'

/** A peer's bitfield may come well after its handshake. `not interested` meanwhile would cost us the slot that it gave. */
const BITFIELD_TIMEOUT_MS = 3000
/**
 * How long interest outlasts the last thing that was wanted: a file has yet to be chosen, or the next one opened.
 * A peer answers `not interested` with a choke, which rtorrent and Transmission take 10 to 30 s to undo.
 */
export const IDLE_INTEREST_MS = 30_000
/** libtorrent gives a free slot to the next peer that says `interested`, and not to one that said so before. */
export const REPEAT_INTEREST_MS = 2000

/** What each peer is told of our interest. */
export class Interest {
  /** Since when nothing has been wanted. */
  #idleSince: number | undefined

  /** Tells each peer whether we want anything of it, and gives the time at which to look again. */
  declare(
    { demand, ledger, pieces }: SchedulerState,
    peers: readonly PeerState[],
    someoneWaits: boolean,
    now: number
  ): number {
    // A reader with a full window counts, or its next seek would begin by waiting to be unchoked.
    this.#idleSince = pieces.wantsAny || demand.windows.size > 0 ? undefined : (this.#idleSince ?? now)
    const interestedUntil = (this.#idleSince ?? Infinity) + IDLE_INTEREST_MS
    let next = Infinity
    for (const peer of peers) {
      peer.declaredAt ??= now
      const bitfieldDueAt = peer.declaredAt + BITFIELD_TIMEOUT_MS
      if (peer.interested && peer.pieces.count === 0 && now < bitfieldDueAt) {
        next = Math.min(next, bitfieldDueAt)
        continue
      }
      // Another viewer will soon have something, and a choke meanwhile would send us to the seeds for it.
      const interested = now < interestedUntil && (peer.offers > 0 || peer.isFavoured)
      const repeats = interested && someoneWaits && peer.choking
      if (interested !== peer.interested || (repeats && now >= peer.declaredAt + REPEAT_INTEREST_MS)) {
        peer.interested = interested
        peer.declaredAt = now
        ledger.decide({ action: 'interest', peer: peer.id, interested })
      }
      if (interested) next = Math.min(next, repeats ? peer.declaredAt + REPEAT_INTEREST_MS : interestedUntil)
    }
    return next
  }
}
