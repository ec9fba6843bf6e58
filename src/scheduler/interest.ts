import type { Books } from './round.js'
import type { Source } from './source.js'

/** A peer's bitfield may come well after its handshake. `not interested` meanwhile would cost us the slot that it gave. */
const BITFIELD_PATIENCE_MS = 3000
/** libtorrent gives a free slot to the next peer that says `interested`, and not to one that said so before. */
export const REPEAT_INTEREST_MS = 2000

/** Tells each peer whether we want anything of it, and gives the time at which to look again. */
export function declareInterest(
  { demand, ledger, stock }: Books,
  sources: readonly Source[],
  someoneWaits: boolean,
  now: number
): number {
  // A reader with a full window stays interested, or its next seek would begin by waiting to be unchoked.
  const mayWant = stock.wantsAny || demand.windows.size > 0
  let next = Infinity
  for (const source of sources) {
    source.declaredAt ??= now
    const patientUntil = source.declaredAt + BITFIELD_PATIENCE_MS
    if (source.interested && source.pieces.count === 0 && now < patientUntil) {
      next = Math.min(next, patientUntil)
      continue
    }
    const interested = mayWant && source.offers > 0
    const repeats = interested && someoneWaits && source.choking
    if (interested !== source.interested || (repeats && now >= source.declaredAt + REPEAT_INTEREST_MS)) {
      source.interested = interested
      source.declaredAt = now
      ledger.decide({ action: 'interest', peer: source.id, interested })
    }
    if (repeats) next = Math.min(next, source.declaredAt + REPEAT_INTEREST_MS)
  }
  return next
}
