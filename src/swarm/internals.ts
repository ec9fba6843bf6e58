// Every private name of webtorrent's packages that we rely on. test/swarm/internals.test.ts fails if an upgrade moves one.
// The imports are types only, so that each package still loads only when it is needed.
import type Wire from 'bittorrent-protocol'
import type Lsd from 'bittorrent-lsd'
import type { UtPex } from 'ut_pex'

const REQUEST_ID = 6
const LSD_PORT = 6771

export interface WireTaps {
  send: (bytes: Uint8Array) => void
  have: (piece: number) => void
  request: (piece: number, offset: number, length: number) => void
  block: (piece: number, offset: number, data: Buffer) => void
  extended: (id: number, payload: Buffer) => void
}

/**
 * Takes a wire off its stream, which would copy every chunk and put no bound on a message. It also takes over the
 * messages for which the wire keeps books: it searches a list for each block, and cannot forget a `have`.
 */
export function tapWire(wire: Wire, taps: WireTaps): void {
  wire._debug = () => undefined
  wire._push = taps.send
  wire._onHave = taps.have
  wire._onRequest = taps.request
  wire._onPiece = taps.block
  wire._onExtended = taps.extended
}

/** `message` is whole, without its length. */
export function feedWire(wire: Wire, message: Buffer): void {
  wire._onMessage(message)
}

export function sendRequest(wire: Wire, piece: number, offset: number, length: number): void {
  wire._message(REQUEST_ID, [piece, offset, length], null)
}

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
