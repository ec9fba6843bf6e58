/** What one viewer tells the others: where it is, and what they can expect of it. */
export interface Viewing {
  /** The first piece that it lacks from where it plays. */
  readonly piece: number
  /** Milliseconds until play gets there. */
  readonly dueIn: number
  /** Milliseconds that a piece plays for. */
  readonly pieceTime: number
  /** The pieces that it is getting from seeds, and promises to pass on. */
  readonly fetching: readonly number[]
  /** Of two viewers that have begun the same piece, the one with the higher rank goes on. */
  readonly rank: number
}

export const MAX_PROMISES = 4

/** A piece that has not spread in this long, for each of its blocks, is stuck behind a slow uplink. A seed sends another copy. */
export const SPREAD_MS_PER_BLOCK = 100

export function hasSpread(holders: number, peers: number): boolean {
  return holders > Math.min(2, peers / 4)
}
