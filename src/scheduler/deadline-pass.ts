import { PRESSING_MS } from './demand.js'
import { hedge } from './hedging.js'
import type { PeerState } from './peer-state.js'
import type { Round } from './round.js'

const HEDGE_GAIN_MS = 100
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
  const { demand, ledger, leaves, lanes, pieces, now } = round
  let booked = 0
  let outOfMemory = false
  let holdsBack = false
  const worthGoingOn = (deadline: number): boolean =>
    lanes.anyOpen ? booked < LOOK_AHEAD : hedging && booked < HEDGE_LOOK_AHEAD && deadline < now + 2 * PRESSING_MS

  for (const { piece, deadline, blocks } of demand.due(now, piece => pieces.availability.of(piece) > 0)) {
    const isPressing = deadline < now + PRESSING_MS
    if (!worthGoingOn(deadline) || (holdsBack && !isPressing)) return !holdsBack
    // Only the pieces that are already started can free the memory for another.
    if (outOfMemory && !ledger.partials.has(piece)) continue
    const holds = (peer: PeerState): boolean => round.canFetch(peer, piece)
    leaves.review(piece, blocks, isPressing, now)
    // In a whole piece, it is the same who brings which block. Blocks that are read one by one go to whom they are booked on.
    let from = blocks?.first
    for (let left = ledger.unrequested(piece, blocks); left > 0; left--) {
      const lane = lanes.earliest(holds)
      if (!lane) break
      if (!worthGoingOn(deadline)) return !holdsBack
      if (!lane.open) {
        lanes.book(lane, now)
        booked++
        if (from !== undefined) from = (ledger.partials.get(piece)?.nextUnrequested(from)?.index ?? from) + 1
        holdsBack ||= opening && isPressing
      } else if (!round.allows('total')) {
        return !holdsBack
      } else if (!round.requestNext(lane, piece, 'deadline', from)) {
        outOfMemory = true
        break
      }
    }
    const partial = ledger.partials.get(piece)
    if (hedging && partial)
      hedge(round, partial, { reason: 'hedge', gain: HEDGE_GAIN_MS, after: deadline - PRESSING_MS, blocks })
  }
  return !holdsBack
}
