import type { Order, ReadAhead } from './options.js'

export const DEFAULT_READ_AHEAD: ReadAhead = { seconds: 60 }

/** What can be set for a torrent at any time, even before its metadata has come. */
export interface Settings {
  order: Order
  readAhead: ReadAhead
  onlyAhead: boolean
  paused: boolean
}
