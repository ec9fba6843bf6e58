// Every private name of webtorrent's packages that we rely on. test/swarm/internals.test.ts fails if an upgrade moves one.
// The imports are types only, so that each package still loads only when it is needed.
import type { UtPex } from 'ut_pex'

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
