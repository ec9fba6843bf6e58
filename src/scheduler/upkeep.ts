import { PRESSING_MS } from './deadline-pass.js'
import type { Books } from './round.js'
import { REQUEST_TIMEOUT_MS, type Request, type Source } from './source.js'

/** Disks and web servers answer a little out of order, but not by this much. */
const OVERTAKEN_MS = 2000
const WITNESS_PATIENCE_MS = 1000

/** After a seek, takes back what stands between the peers and a piece that someone is waiting for. */
export function cancelForSeek({ demand, ledger }: Books, sources: readonly Source[], now: number): void {
  if (!someoneWaits({ demand, ledger }, now)) return
  for (const source of sources) {
    source.predict(now)
    // What will be on the wire before a cancel can arrive is better kept: it is paid for.
    const tooLate = now + source.link.roundTrip + source.link.blockTime
    for (const request of live(source)) {
      const urgent = demand.deadlineOf(request.piece, now) < Infinity
      if (!urgent && request.eta > tooLate) ledger.cancel(request, 'seek', now)
    }
  }
}

/** Takes back every request for a piece that nobody wants any more. */
export function cancelUnwanted({ ledger, stock }: Books, now: number): void {
  for (const partial of ledger.partials.values()) {
    if (!stock.wants(partial.index)) for (const block of partial.blocks) ledger.cancelAll(block, 'unwanted', now)
  }
}

/** Frees the blocks that a peer has sat on in silence, so that they are asked for again. */
export function cancelUnanswered({ ledger }: Books, source: Source, now: number): void {
  source.forgetCancelled(now)
  if (source.overdue(now) < REQUEST_TIMEOUT_MS) return
  for (const request of live(source)) {
    if (now - request.sentAt < REQUEST_TIMEOUT_MS) return
    ledger.cancel(request, 'unanswered', now)
    ledger.settle(request)
  }
}

/** Peers answer in order, so a request that a much later one has overtaken was dropped. */
export function dropOvertaken({ ledger }: Books, answered: Request, now: number): void {
  const { queue } = answered.source
  if (queue[0] === answered) return
  for (const request of queue.slice(0, queue.indexOf(answered))) {
    if (request.forgetAt === undefined && answered.sentAt - request.sentAt > OVERTAKEN_MS) {
      ledger.cancel(request, 'unanswered', now)
    }
    if (request.forgetAt !== undefined) ledger.settle(request)
  }
}

/** Gives each piece that failed its hash the one peer that would bring all of it soonest, but for past accusers. */
export function appointWitnesses({ ledger }: Books, available: readonly Source[], now: number): void {
  for (const { index, blocks, retrial, accusers } of ledger.retrials) {
    if (!retrial) continue
    const holders = available.filter(source => source.serves(index))
    const witness = holders.find(source => source.id === retrial.witness)
    if (witness && witness.overdue(now) < WITNESS_PATIENCE_MS) continue
    const finish = (source: Source): number => source.nextDelivery(now) + blocks.length * source.blockTime(now)
    const doubt = (source: Source): number => Number(accusers.includes(source.id))
    retrial.witness = holders.sort((a, b) => doubt(a) - doubt(b) || finish(a) - finish(b))[0]?.id
  }
}

function someoneWaits({ demand, ledger }: Pick<Books, 'demand' | 'ledger'>, now: number): boolean {
  for (const { piece, deadline } of demand.due(now)) {
    if (deadline > now + PRESSING_MS) break
    if (ledger.unrequested(piece) > 0) return true
  }
  return false
}

function live(source: Source): Request[] {
  return source.queue.filter(request => request.forgetAt === undefined)
}
