/** What one viewer tells the others: where it is, and what they can expect of it. */
export interface Viewing {
  /** The first piece that it lacks from where it plays. */
  readonly piece: number
  /** Milliseconds until play gets there. */
  readonly dueIn: number
  /** Milliseconds for which it has waited for a first picture, if it still does. */
  readonly waited?: number | undefined
  /** Milliseconds that a piece plays for. */
  readonly pieceTime: number
  /** The pieces that it is getting from seeds, and promises to pass on. */
  readonly fetching: readonly number[]
  /** Of two viewers that have begun the same piece, the one with the higher rank goes on. */
  readonly rank: number
}

export const MAX_PROMISES = 4
