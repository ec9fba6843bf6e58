import { KiB, MiB } from '../common/units.js'

/** docs/http.md and docs/access.md state these. */
export const LIMITS = {
  connections: 1024,
  eventListeners: 64,
  /** On TorrServer's port, a caller that has not signed in adds none beyond this many. */
  guestTorrents: 500,
  headerBytes: 16 * KiB,
  jsonBytes: 2 * MiB,
  /** nginx fails an answer whose headers pass 4 KiB. */
  resultHeaderBytes: 2 * KiB,
  torrentFileBytes: 64 * MiB,
  signInBytes: 4 * KiB,
  /** A request for more gets the whole file. */
  ranges: 32,
  /** The time to send a request's headers, and all of it. A response has no time limit. */
  headersMs: 30_000,
  requestMs: 300_000
}
