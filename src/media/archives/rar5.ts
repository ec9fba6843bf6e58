// The headers of RAR 5 and later, as in RARLAB's "RAR 5.0 archive format".

import { crc32 } from 'node:zlib'
import type { Block, RarFormat } from './rar-block.js'

const TYPE = { main: 1, file: 2, encryption: 4, end: 5 }
const HEADER = { extra: 0x1, data: 0x2, splitBefore: 0x8, splitAfter: 0x10 }
const MAIN = { volume: 0x1, number: 0x2 }
const FILE = { folder: 0x1, time: 0x2, crc: 0x4 }
const END = { nextVolume: 0x1 }
const EXTRA = { encryption: 1, link: 5 }
const METHOD_BITS = 0x380
const CRC_LENGTH = 4
const MAX_VINT_BYTES = 10

export const RAR5: RarFormat = {
  signature: Buffer.from('Rar!\x1a\x07\x01\x00', 'latin1'),
  isIntact: header => crc32(header.subarray(CRC_LENGTH)) === header.readUInt32LE(0),
  numberLength: number => (number === 0 ? 0 : Math.ceil(number.toString(2).length / 7)),

  headerLength(start) {
    const fields = new Fields(start, CRC_LENGTH)
    return fields.vint() + fields.at
  },

  parse(header) {
    const fields = new Fields(header, CRC_LENGTH)
    fields.vint()
    const [type, flags] = [fields.vint(), fields.vint()]
    const extraLength = flags & HEADER.extra ? fields.vint() : 0
    const dataLength = flags & HEADER.data ? fields.vint() : 0
    if (type === TYPE.file) return parseFile(fields, flags, dataLength, recordTypes(header, extraLength))
    if (type === TYPE.end) return { type: 'end', dataLength, hasNextVolume: (fields.vint() & END.nextVolume) !== 0 }
    if (type !== TYPE.main) return { type: type === TYPE.encryption ? 'encryption' : 'other', dataLength }
    const mainFlags = fields.vint()
    const number = mainFlags & MAIN.number ? fields.vint() : 0
    return { type: 'main', dataLength, isVolume: (mainFlags & MAIN.volume) !== 0, number }
  }
}

function parseFile(fields: Fields, flags: number, dataLength: number, records: ReadonlySet<number>): Block {
  const [fileFlags, length] = [fields.vint(), fields.vint()]
  // The attributes, the time and the checksum.
  fields.vint()
  fields.bytes((fileFlags & FILE.time ? 4 : 0) + (fileFlags & FILE.crc ? 4 : 0))
  const compression = fields.vint()
  // The packer's operating system.
  fields.vint()
  return {
    type: 'file',
    dataLength,
    length,
    name: fields.bytes(fields.vint()).toString(),
    hasContent: !(fileFlags & FILE.folder) && !records.has(EXTRA.link),
    isCompressed: (compression & METHOD_BITS) !== 0,
    isEncrypted: records.has(EXTRA.encryption),
    splitBefore: (flags & HEADER.splitBefore) !== 0,
    splitAfter: (flags & HEADER.splitAfter) !== 0
  }
}

/** Of the extra area, which ends the header. */
function recordTypes(header: Buffer, extraLength: number): Set<number> {
  const types = new Set<number>()
  const fields = new Fields(header, header.length - extraLength)
  while (fields.at < header.length) types.add(new Fields(fields.bytes(fields.vint()), 0).vint())
  return types
}

class Fields {
  at: number
  readonly #header: Buffer

  constructor(header: Buffer, at: number) {
    this.#header = header
    this.at = at
  }

  /** Seven bits to a byte, lowest first. The top bit says that more follow. */
  vint(): number {
    let value = 0
    for (let place = 0; place < MAX_VINT_BYTES; place++) {
      const byte = this.#header.readUInt8(this.at++)
      value += (byte & 0x7f) * 128 ** place
      if (byte < 0x80) return value
    }
    throw new RangeError('A number has no end.')
  }

  bytes(length: number): Buffer {
    if (this.at + length > this.#header.length) throw new RangeError('A field runs past its header.')
    return this.#header.subarray(this.at, (this.at += length))
  }
}
