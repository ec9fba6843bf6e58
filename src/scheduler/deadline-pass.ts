import { hedge } from './hedging.js'
import type { PeerState } from './peer-state.js'
import type { Round } from './round.js'

/** Players buffer a few seconds before they show a frame, so a piece is pressing this long before it is due. */
export const PRESSING_MS = 2500
const HEDGE_GAIN_MS = 40
/** How many blocks ahead a round looks for one that suits a slow peer, or for one to hedge. */
const LOOK_AHEAD = 1024
const HEDGE_LOOK_AHEAD = 192

/**
 * Takes the blocks in order of deadline and books each on the peer that would deliver it first. A booking becomes a
 * request only if that peer's queue has room; the rest last for this round only. They
 * move a slow peer on to a later piece: by the time it would deliver, the others have booked the earlier ones.
 *
 * Gives false if nothing else may be asked for. Before the first frame, later pieces would take a share of our line.
 */
export function requestByDeadline(round: Round, hedging: boolean, opening: boolean): boolean {
  const { demand, ledger, lanes, pieces, now } = round
  let booked = 0
  let outOfMemory = false
  let holdsBack = false
  const worthGoingOn = (deadline: number): boolean =>
    lanes.anyOpen ? booked < LOOK_AHEAD : hedging && booked < HEDGE_LOOK_AHEAD && deadline < now + 2 * PRESSING_MS

  for (const { piece, deadline } of demand.due(now, piece => pieces.availability.of(piece) > 0)) {
    const isPressing = deadline < now + PRESSING_MS
    if (!worthGoingOn(deadline) || (holdsBack && !isPressing)) return !holdsBack
    // Only the pieces that are already started can free the memory for another.
    if (outOfMemory && !ledger.partials.has(piece)) continue
    const holds = (peer: PeerState): boolean => round.canFetch(peer, piece)
    for (let blocks = ledger.unrequested(piece); blocks > 0; blocks--) {
      const lane = lanes.earliest(holds)
      if (!lane) break
      if (!worthGoingOn(deadline)) return !holdsBack
      if (!lane.open) {
        lanes.book(lane, now)
        booked++
        holdsBack ||= opening && isPressing
      } else if (!round.allows('total')) {
        return !holdsBack
      } else if (!round.requestNext(lane, piece, 'deadline')) {
        outOfMemory = true
        break
      }
    }
    const partial = ledger.partials.get(piece)
    if (hedging && partial)
      hedge(round, partial, { reason: 'hedge', gain: HEDGE_GAIN_MS, after: deadline - PRESSING_MS })
  }
  return !holdsBack
}
