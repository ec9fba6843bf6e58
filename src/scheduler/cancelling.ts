import { PRESSING_MS } from './demand.js'
import { REQUEST_TIMEOUT_MS, type Request, type PeerState } from './peer-state.js'
import type { SchedulerState } from './round.js'

/** Disks and web servers answer a little out of order, but not by this much. */
const OVERTAKEN_MS = 2000

/** After a seek, cancels the requests that are queued ahead of a piece that a reader waits for. */
export function cancelForSeek({ demand, ledger }: SchedulerState, peers: readonly PeerState[], now: number): void {
  if (someoneWaits({ demand, ledger }, now)) cancelBackground({ demand, ledger }, peers, now)
}

/** Cancels the requests that have no near deadline. */
export function cancelBackground(
  { demand, ledger }: Pick<SchedulerState, 'demand' | 'ledger'>,
  peers: Iterable<PeerState>,
  now: number
): void {
  for (const peer of peers) {
    peer.predict(now)
    // A block that will be on the wire before a cancel can arrive would come anyway.
    const tooLate = now + peer.link.roundTrip + peer.link.blockTime
    for (const request of live(peer)) {
      const urgent = demand.deadlineOf(request.piece, now, request.block) < Infinity
      if (!urgent && request.eta > tooLate) ledger.cancel(request, 'seek', now)
    }
  }
}

/** Cancels every request for a piece that nobody wants any more. */
export function cancelUnwanted({ ledger, pieces }: SchedulerState, now: number): void {
  for (const partial of ledger.partials.values()) {
    if (!pieces.wants(partial.index)) for (const block of partial.blocks) ledger.cancelAll(block, 'unwanted', now)
  }
}

/** Cancels requests that have timed out, so that their blocks are asked for again. */
export function cancelUnanswered({ ledger }: SchedulerState, peer: PeerState, now: number): void {
  peer.forgetCancelled(now)
  if (peer.overdue(now) < REQUEST_TIMEOUT_MS) return
  for (const request of live(peer)) {
    if (now - request.sentAt < REQUEST_TIMEOUT_MS) return
    ledger.cancel(request, 'unanswered', now)
    ledger.settle(request)
  }
}

/** Peers answer in order, so a request that a much later one has overtaken was dropped. */
export function dropOvertaken({ ledger }: SchedulerState, answered: Request, now: number): void {
  const { queue } = answered.peer
  if (queue[0] === answered) return
  for (const request of queue.slice(0, queue.indexOf(answered))) {
    if (request.forgetAt === undefined && answered.sentAt - request.sentAt > OVERTAKEN_MS) {
      ledger.cancel(request, 'unanswered', now)
    }
    if (request.forgetAt !== undefined) ledger.settle(request)
  }
}

function someoneWaits({ demand, ledger }: Pick<SchedulerState, 'demand' | 'ledger'>, now: number): boolean {
  for (const { piece, deadline, blocks } of demand.due(now)) {
    if (deadline > now + PRESSING_MS) break
    if (ledger.unrequested(piece, blocks) > 0) return true
  }
  return false
}

function live(peer: PeerState): Request[] {
  return peer.queue.filter(request => request.forgetAt === undefined)
}
