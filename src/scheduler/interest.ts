import type { PeerState } from './peer-state.js'
import type { SchedulerState } from './round.js'

/** A peer's bitfield may come well after its handshake. `not interested` meanwhile would cost us the slot that it gave. */
const BITFIELD_PATIENCE_MS = 3000
/** libtorrent gives a free slot to the next peer that says `interested`, and not to one that said so before. */
export const REPEAT_INTEREST_MS = 2000

/** Tells each peer whether we want anything of it, and gives the time at which to look again. */
export function declareInterest(
  { demand, ledger, pieces }: SchedulerState,
  peers: readonly PeerState[],
  someoneWaits: boolean,
  now: number
): number {
  // A reader with a full window stays interested, or its next seek would begin by waiting to be unchoked.
  const mayWant = pieces.wantsAny || demand.windows.size > 0
  let next = Infinity
  for (const peer of peers) {
    peer.declaredAt ??= now
    const patientUntil = peer.declaredAt + BITFIELD_PATIENCE_MS
    if (peer.interested && peer.pieces.count === 0 && now < patientUntil) {
      next = Math.min(next, patientUntil)
      continue
    }
    const interested = mayWant && peer.offers > 0
    const repeats = interested && someoneWaits && peer.choking
    if (interested !== peer.interested || (repeats && now >= peer.declaredAt + REPEAT_INTEREST_MS)) {
      peer.interested = interested
      peer.declaredAt = now
      ledger.decide({ action: 'interest', peer: peer.id, interested })
    }
    if (repeats) next = Math.min(next, peer.declaredAt + REPEAT_INTEREST_MS)
  }
  return next
}
