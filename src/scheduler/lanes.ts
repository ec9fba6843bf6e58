import type { Source } from './source.js'

/** Rates drift, so the longer a delivery depends on one, the less it is trusted with the end of a piece. */
const CAUTION = 0.45

/** A source's future within one round of planning. */
export interface Lane {
  readonly source: Source
  readonly blockTime: number
  /** When it would deliver one more block, after those that this round has given it in earnest or in thought. */
  at: number
  /** Whether it should be sent a request now. */
  open: boolean
}

/** The available sources, in order of who would deliver a block first. */
export class Lanes {
  readonly all: Lane[]
  #open = 0

  constructor(sources: readonly Source[], now: number) {
    this.all = sources.map(source => {
      const delivery = source.nextDelivery(now)
      const open = now >= source.unneededUntil && source.hasRoom(now)
      if (open) this.#open++
      const at = delivery + CAUTION * (delivery - now - source.link.roundTrip)
      return { source, blockTime: (1 + CAUTION) * source.blockTime(now), at, open }
    })
    this.all.sort((a, b) => a.at - b.at)
  }

  get anyOpen(): boolean {
    return this.#open > 0
  }

  earliest(suits: (source: Source) => boolean): Lane | undefined {
    for (const lane of this.all) if (suits(lane.source)) return lane
    return undefined
  }

  /** Books one more block on a lane. */
  book(lane: Lane, now: number): void {
    if (lane.open && !lane.source.hasRoom(now)) {
      lane.open = false
      this.#open--
    }
    lane.at += lane.blockTime
    let index = this.all.indexOf(lane)
    for (let next = this.all[index + 1]; next && next.at < lane.at; next = this.all[++index + 1]) this.all[index] = next
    this.all[index] = lane
  }
}
