// A .sup file is segments: "PG", two times, a type, a length and a body. Matroska keeps each display set's without the first three.
import type { SubtitlePacket } from '../packet-feed.js'

export const PRESENTATION_SEGMENT = 0x16
const END_SEGMENT = 0x80
const MAGIC = 0x5047
const PREFIX_BYTES = 10
const HEADER_BYTES = 13
const TICKS_PER_SECOND = 90_000

/** The whole display sets at the start of these bytes, and how many bytes they take. */
export function displaySetsIn(bytes: Uint8Array): { packets: SubtitlePacket[]; length: number } {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const packets: SubtitlePacket[] = []
  let segments: Uint8Array[] = []
  let length = 0
  for (let at = 0, end; at + HEADER_BYTES <= bytes.length; at = end) {
    if (view.getUint16(at) !== MAGIC) {
      if (packets.length > 0) break
      throw new Error('The file is damaged, or is not PGS.')
    }
    end = at + HEADER_BYTES + view.getUint16(at + PREFIX_BYTES + 1)
    if (end > bytes.length) break
    segments.push(bytes.subarray(at + PREFIX_BYTES, end))
    if (bytes[at + PREFIX_BYTES] !== END_SEGMENT) continue
    packets.push({ time: view.getUint32(length + 2) / TICKS_PER_SECOND, duration: 0, data: joinBytes(segments) })
    segments = []
    length = end
  }
  return { packets, length }
}

export function joinBytes(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0))
  let at = 0
  for (const chunk of chunks) {
    joined.set(chunk, at)
    at += chunk.length
  }
  return joined
}
