// The headers of RAR 1.5 to 4, as in RAR's technote.txt.

import { crc32 } from 'node:zlib'
import type { Block, RarFormat } from './rar-block.js'

const TYPE = { main: 0x73, file: 0x74, service: 0x7a, end: 0x7b }
const HAS_DATA = 0x8000
const MAIN = { volume: 0x1, comment: 0x2, encrypted: 0x80 }
const FILE = {
  splitBefore: 0x1,
  splitAfter: 0x2,
  encrypted: 0x4,
  comment: 0x8,
  folder: 0xe0,
  large: 0x100,
  unicode: 0x200
}
const END = { nextVolume: 0x1 }
const STORED = 0x30
const MAIN_FIELDS = 13

export const RAR4: RarFormat = {
  signature: Buffer.from('Rar!\x1a\x07\x00', 'latin1'),
  headerLength: start => start.readUInt16LE(5),
  numberLength: () => 0,

  isIntact(header) {
    const [type, flags] = [header.readUInt8(2), header.readUInt16LE(3)]
    // Old kinds of block sum their data too, and the comments of RAR 2 lie in a header but outside its sum.
    if (type !== TYPE.main && type !== TYPE.file) return type > TYPE.file && type <= TYPE.end
    const matches = (end: number): boolean => (crc32(header.subarray(2, end)) & 0xffff) === header.readUInt16LE(0)
    if (matches(header.length)) return true
    if (type === TYPE.main) return (flags & MAIN.comment) !== 0 && matches(MAIN_FIELDS)
    return (flags & FILE.comment) !== 0 && matches(nameStart(flags) + header.readUInt16LE(26))
  },

  parse(header) {
    const [type, flags] = [header.readUInt8(2), header.readUInt16LE(3)]
    if (type === TYPE.file) return parseFile(header, flags)
    if (type === TYPE.service) return { type: 'other', dataLength: size(header, flags, 7, 32) }
    const dataLength = flags & HAS_DATA ? header.readUInt32LE(7) : 0
    if (type === TYPE.end) return { type: 'end', dataLength, hasNextVolume: (flags & END.nextVolume) !== 0 }
    if (type !== TYPE.main) return { type: 'other', dataLength }
    if (flags & MAIN.encrypted) return { type: 'encryption', dataLength }
    return { type: 'main', dataLength, isVolume: (flags & MAIN.volume) !== 0 }
  }
}

function parseFile(header: Buffer, flags: number): Block {
  const name = header.subarray(nameStart(flags), nameStart(flags) + header.readUInt16LE(26))
  return {
    type: 'file',
    dataLength: size(header, flags, 7, 32),
    length: size(header, flags, 11, 36),
    name: flags & FILE.unicode ? unicodeName(name) : name,
    hasContent: (flags & FILE.folder) !== FILE.folder,
    isCompressed: header.readUInt8(25) !== STORED,
    isEncrypted: (flags & FILE.encrypted) !== 0,
    splitBefore: (flags & FILE.splitBefore) !== 0,
    splitAfter: (flags & FILE.splitAfter) !== 0
  }
}

function nameStart(flags: number): number {
  return flags & FILE.large ? 40 : 32
}

function size(header: Buffer, flags: number, low: number, high: number): number {
  return header.readUInt32LE(low) + (flags & FILE.large ? header.readUInt32LE(high) * 2 ** 32 : 0)
}

/**
 * Either UTF-8, or a name in the packer's code page, a zero, and its UTF-16. That is packed: first the commonest high
 * byte, and then runs of four items, each run after a byte that gives their kinds.
 */
function unicodeName(field: Buffer): string {
  const zero = field.indexOf(0)
  if (zero === -1) return field.toString()
  let at = zero + 1
  const next = (): number => field[at++] ?? 0
  const high = next() << 8
  const units: number[] = []
  for (let item = 0, kinds = 0; at < field.length && units.length < field.length; item = (item + 1) % 4) {
    if (item === 0) kinds = next()
    const kind = (kinds >> (6 - 2 * item)) & 3
    const byte = next()
    if (kind < 3) {
      units.push(byte | (kind === 0 ? 0 : kind === 1 ? high : next() << 8))
      continue
    }
    // A run from the plain name: as it is, or moved into the commonest block.
    const shift = byte & 0x80 ? next() : undefined
    for (let left = (byte & 0x7f) + 2; left > 0 && units.length < zero; left--) {
      const plain = field[units.length] ?? 0
      units.push(shift === undefined ? plain : high | ((plain + shift) & 0xff))
    }
  }
  return units.map(unit => String.fromCharCode(unit)).join('')
}
