// The messages that follow the handshake: BEP 3, with BEP 5 (port), BEP 6 (fast), BEP 10 (extended) and BEP 52 (hashes).

export const ID = {
  choke: 0,
  unchoke: 1,
  interested: 2,
  notInterested: 3,
  have: 4,
  bitfield: 5,
  request: 6,
  piece: 7,
  cancel: 8,
  port: 9,
  suggest: 13,
  haveAll: 14,
  haveNone: 15,
  reject: 16,
  allowedFast: 17,
  extended: 20,
  hashRequest: 21,
  hashes: 22,
  hashReject: 23
} as const

export const KEEP_ALIVE = Buffer.alloc(4)

/** A peer has broken the protocol. The message completes the phrase "it sent". */
export class Violation extends Error {}

/** The length of each message that has a fixed one, with its id. */
const EXACT_LENGTH: Partial<Record<number, number>> = {
  [ID.choke]: 1,
  [ID.unchoke]: 1,
  [ID.interested]: 1,
  [ID.notInterested]: 1,
  [ID.have]: 5,
  [ID.request]: 13,
  [ID.cancel]: 13,
  [ID.port]: 3,
  [ID.suggest]: 5,
  [ID.haveAll]: 1,
  [ID.haveNone]: 1,
  [ID.reject]: 13,
  [ID.allowedFast]: 5
}
const MIN_LENGTH: Partial<Record<number, number>> = { [ID.piece]: 10, [ID.extended]: 2 }

export function isWellFormed(id: number, length: number): boolean {
  return length === (EXACT_LENGTH[id] ?? length) && length >= (MIN_LENGTH[id] ?? 0)
}

export function needsFastExtension(id: number): boolean {
  return id >= ID.suggest && id <= ID.allowedFast
}

/** A message's length, id and 32-bit fields. The length counts a payload that the caller sends next. */
export function encodeHeader(id: number, fields: readonly number[], payloadLength: number): Buffer {
  const header = Buffer.allocUnsafe(5 + 4 * fields.length)
  let at = header.writeUInt8(id, header.writeUInt32BE(header.length - 4 + payloadLength))
  for (const field of fields) at = header.writeUInt32BE(field, at)
  return header
}
