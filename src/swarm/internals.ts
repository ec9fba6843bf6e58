// Every private name of webtorrent's packages that we rely on. test/swarm/internals.test.ts fails if an upgrade moves one.
// The imports are types only, so that each package still loads only when it is needed.
import type Lsd from 'bittorrent-lsd'
import type { UtPex } from 'ut_pex'

const LSD_PORT = 6771

/** Left alone, ut_pex hangs up on a second message within a minute, and remembers every address for good. */
export function feedPex(pex: UtPex, payload: Buffer): void {
  pex._lastMessageTimestamp = 0
  pex.onMessage(payload)
  pex.reset()
}

/** Left alone, ut_pex says nothing for the first minute, and needs a timer for each peer. */
export function flushPex(pex: UtPex): void {
  pex._sendMessage()
}

/** Listens without the announces that `start` makes for one torrent, and without throwing on a short packet. */
export function listenForLsd(lsd: Lsd): void {
  const parse = lsd._parseAnnounce.bind(lsd)
  lsd._parseAnnounce = text => {
    try {
      return parse(text)
    } catch {
      return null
    }
  }
  lsd.server.bind(LSD_PORT)
}

/** Lets one socket speak for every torrent. */
export function announceByLsd(lsd: Lsd, infoHash: string): void {
  lsd.infoHash = infoHash
  lsd._announce()
}
