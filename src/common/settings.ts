export const ORDERS = ['rarest', 'sequential', 'strict'] as const

/** How pieces without a near deadline are fetched. `strict` starts a piece only when the last is verified. */
export type Order = (typeof ORDERS)[number]

/** How far ahead of a reader to fetch. */
export type ReadAhead = { bytes: number } | { seconds: number }

export const DEFAULT_READ_AHEAD: ReadAhead = { seconds: 60 }
export const DEFAULT_PRIORITY = 4
/** The deadline for what may be needed at any moment: behind all that is due, and ahead of all that is not. */
export const LAST_DEADLINE = Number.MAX_VALUE
export const DEFAULT_MAX_PEERS = 80

/** What can be set for a torrent at any time, even before its metadata has come. */
export interface Settings {
  order: Order
  readAhead: ReadAhead
  onlyAhead: boolean
  paused: boolean
}
