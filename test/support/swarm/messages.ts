import { randomBytes } from 'node:crypto'
import type { Block } from './script.js'

export const PROTOCOL = Buffer.from('\x13BitTorrent protocol')
export const BLOCK_LENGTH = 16 * 1024
export const FAST_BIT = 4

export const Id = {
  choke: 0,
  unchoke: 1,
  interested: 2,
  have: 4,
  bitfield: 5,
  request: 6,
  piece: 7,
  cancel: 8,
  haveAll: 14,
  reject: 16,
  extended: 20
}

export function handshake(infoHash: Buffer, fast: boolean): Buffer {
  const extensions = Buffer.from([0, 0, 0, 0, 0, 0x10, 0, fast ? FAST_BIT : 0])
  return Buffer.concat([PROTOCOL, extensions, infoHash, Buffer.from('-LB0100-'), randomBytes(12)])
}

export function message(id: number, ...parts: Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.from([0, 0, 0, 0, id]), ...parts])
  bytes.writeUInt32BE(bytes.length - 4)
  return bytes
}

export function integers(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length)
  values.forEach((value, index) => bytes.writeUInt32BE(value, 4 * index))
  return bytes
}

export function bitfield(pieceCount: number, pieces: ReadonlySet<number> | undefined): Buffer {
  const bits = Buffer.alloc(Math.ceil(pieceCount / 8))
  for (let index = 0; index < pieceCount; index++) {
    if (pieces?.has(index) ?? true) bits[index >> 3] = bits.readUInt8(index >> 3) | (128 >> (index & 7))
  }
  return message(Id.bitfield, bits)
}

export function readBlock(body: Buffer): Block {
  return { piece: body.readUInt32BE(0), offset: body.readUInt32BE(4), length: body.readUInt32BE(8) }
}
