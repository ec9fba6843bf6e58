import type { PeerState } from './peer-state.js'

/** Rates drift, so the part of a delivery time that depends on the rate is lengthened by this share. */
const CAUTION = 0.45

/** A peer's predicted deliveries within one round of planning. */
export interface Lane {
  readonly peer: PeerState
  readonly blockTime: number
  /** When it would deliver one more block, after those that this round has booked on it, requested or not. */
  at: number
  /** Whether it should be sent a request now. */
  open: boolean
}

/** The available peers, in order of who would deliver a block first. */
export class Lanes {
  readonly all: Lane[]
  #open = 0

  constructor(peers: readonly PeerState[], now: number) {
    this.all = peers.map(peer => {
      const delivery = peer.nextDelivery(now)
      const open = now >= peer.unneededUntil && peer.hasRoom(now)
      if (open) this.#open++
      // A piece waits for its last block, so a peer that may be between two bursts counts as being so.
      const at = delivery + CAUTION * (delivery - now - peer.link.roundTrip) + peer.link.burstiness
      return { peer, blockTime: (1 + CAUTION) * peer.blockTime(now), at, open }
    })
    this.all.sort((a, b) => a.at - b.at)
  }

  get anyOpen(): boolean {
    return this.#open > 0
  }

  earliest(suits: (peer: PeerState) => boolean): Lane | undefined {
    for (const lane of this.all) if (suits(lane.peer)) return lane
    return undefined
  }

  /** Books one more block on a lane. */
  book(lane: Lane, now: number): void {
    if (lane.open && !lane.peer.hasRoom(now)) {
      lane.open = false
      this.#open--
    }
    lane.at += lane.blockTime
    let index = this.all.indexOf(lane)
    for (let next = this.all[index + 1]; next && next.at < lane.at; next = this.all[++index + 1]) this.all[index] = next
    this.all[index] = lane
  }
}
