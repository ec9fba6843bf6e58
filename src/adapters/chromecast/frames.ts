// A frame is four bytes of length and a CastMessage, as Chromium's cast_channel.proto has it. Its few flat fields are
// written here, since the libraries for it bring a protobuf compiler and open sockets of their own.
import { KiB } from '../../common/units.js'

const MAX_MESSAGE_BYTES = 64 * KiB
const LENGTH_BYTES = 4
const FIELDS = { version: 1, source: 2, destination: 3, namespace: 4, payloadType: 5, payload: 6 }
const WIRE_TYPES = { varint: 0, bytes: 2 }

/** A binary payload, which only device authentication has, is read as an empty one. */
export type CastMessage = Record<'source' | 'destination' | 'namespace' | 'payload', string>

export function writeFrame(message: CastMessage): Buffer {
  const zero = (name: keyof typeof FIELDS): Buffer => Buffer.of((FIELDS[name] << 3) | WIRE_TYPES.varint, 0)
  const text = (name: keyof CastMessage): Buffer => {
    const bytes = Buffer.from(message[name])
    return Buffer.concat([Buffer.of((FIELDS[name] << 3) | WIRE_TYPES.bytes, ...varint(bytes.length)), bytes])
  }
  const fields = [zero('version'), text('source'), text('destination'), text('namespace'), zero('payloadType')]
  const frame = Buffer.concat([Buffer.alloc(LENGTH_BYTES), ...fields, text('payload')])
  frame.writeUInt32BE(frame.length - LENGTH_BYTES)
  return frame
}

/** Throws at anything that is no frame. */
export async function* readFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<CastMessage> {
  let held = Buffer.alloc(0)
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk])
    while (held.length >= LENGTH_BYTES) {
      const end = LENGTH_BYTES + held.readUInt32BE()
      if (end > LENGTH_BYTES + MAX_MESSAGE_BYTES) throw malformed()
      if (end > held.length) break
      yield readMessage(held.subarray(LENGTH_BYTES, end))
      held = held.subarray(end)
    }
  }
}

function readMessage(bytes: Buffer): CastMessage {
  let offset = 0
  function readVarint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = bytes[offset++]
      if (byte === undefined || scale > 2 ** 63) throw malformed()
      value += (byte & 127) * scale
      if (byte < 128) return value
    }
  }
  const texts = new Map<number, string>()
  while (offset < bytes.length) {
    const [tag, value] = [readVarint(), readVarint()]
    if ((tag & 7) === WIRE_TYPES.varint) continue
    if ((tag & 7) !== WIRE_TYPES.bytes || offset + value > bytes.length) throw malformed()
    texts.set(tag >>> 3, bytes.toString('utf8', offset, (offset += value)))
  }
  const text = (name: keyof CastMessage): string => texts.get(FIELDS[name]) ?? ''
  return {
    source: text('source'),
    destination: text('destination'),
    namespace: text('namespace'),
    payload: text('payload')
  }
}

function varint(value: number): number[] {
  return value < 128 ? [value] : [(value & 127) | 128, ...varint(value >>> 7)]
}

function malformed(): Error {
  return new Error('it does not speak Google Cast')
}
