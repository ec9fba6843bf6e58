import type { BlockRange } from '../metainfo/layout.js'
import type { Lane } from './lanes.js'
import type { Block, PartialPiece } from './partial-piece.js'
import type { Request, PeerState } from './peer-state.js'
import type { Round } from './round.js'

const MAX_COPIES = 3
/** A request that will lose by this much is cancelled at once, while the peer may not have sent it yet. */
const HOPELESS_MS = 400

export interface HedgePolicy {
  reason: 'hedge' | 'endgame'
  /** How much sooner a second peer must deliver, to be worth a block that may come twice. */
  gain: number
  /** Only an arrival after this time is a problem. */
  after: number
  /** The part of the piece that is due, if not all. */
  blocks?: BlockRange | undefined
}

/** Asks a quicker peer for each block that holds a piece up, the worst first. Needs fresh predictions. */
export function hedge(round: Round, partial: PartialPiece, { reason, gain, after, blocks }: HedgePolicy): void {
  const { lanes, ledger, now } = round
  const threshold = Math.max(after, (lanes.all[0]?.at ?? Infinity) + gain)
  const late = (blocks ? partial.blocks.slice(blocks.first, blocks.end) : partial.blocks).filter(
    block => block.requests.length > 0 && block.requests.length < MAX_COPIES && arrival(block) > threshold
  )
  for (const block of late.sort((a, b) => arrival(b) - arrival(a))) {
    const canHelp = (peer: PeerState): boolean =>
      round.canFetch(peer, partial.index) &&
      peer.queue.length < peer.maxRequests &&
      peer.overdue(now) === 0 &&
      (peer.link.measured || peer.queue.length === 0) &&
      (reason === 'hedge' || peer.hasRoom(now)) &&
      !block.requests.some(request => request.peer === peer)
    const lane = lanes.earliest(canHelp)
    if (!lane || lane.at + gain > arrival(block)) continue
    if (!round.allows(reason === 'hedge' ? 'total' : 'background')) return
    const hopeless = block.requests.filter(request => isHopeless(request, lane))
    round.request(lane, partial, block, reason)
    for (const request of hopeless) ledger.cancel(request, 'too slow', now)
  }
}

/** The head of a queue is left alone: it is under way, and may be closer than its lateness suggests. */
function isHopeless(request: Request, rival: Lane): boolean {
  return rival.peer.link.measured && request.eta > rival.at + HOPELESS_MS && request.peer.queue[0] !== request
}

function arrival(block: Block): number {
  return block.requests.reduce((earliest, { eta }) => Math.min(earliest, eta), Infinity)
}
