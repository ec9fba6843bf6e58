import { damaged } from '../index-search.js'

/** The longest header: a size, a type and a 64-bit size. */
export const MAX_HEADER_BYTES = 16
/** No real box that is read here has as many children. */
const MAX_CHILDREN = 1000

export interface BoxHeader {
  type: string
  headerLength: number
  /** With the header. */
  length: number
}

/** A box where it lies, neither copied nor parsed. */
export interface RawBox {
  type: string
  body: Buffer
}

/** `room` is what is left of the parent, all of which a box of size 0 takes. */
export function boxHeader(bytes: Buffer, room: number): BoxHeader {
  const size = bytes.readUInt32BE(0)
  const headerLength = size === 1 ? 16 : 8
  const length = size === 1 ? Number(bytes.readBigUInt64BE(8)) : size || room
  if (length < headerLength || length > room) throw damaged('a box of impossible size')
  return { type: bytes.toString('latin1', 4, 8), headerLength, length }
}

export function* boxesIn(bytes: Buffer): Generator<RawBox, void> {
  // QuickTime may end a list with four zeros.
  for (let rest = bytes, count = 0; rest.length >= 8; count++) {
    if (count === MAX_CHILDREN) throw damaged('too many boxes')
    const { type, headerLength, length } = boxHeader(rest, rest.length)
    yield { type, body: rest.subarray(headerLength, length) }
    rest = rest.subarray(length)
  }
}

/** The body of the first box at a path such as `mdia/minf/stbl`. */
export function findBox(parent: Buffer, path: string): Buffer | undefined {
  const [type, ...deeper] = path.split('/')
  for (const box of boxesIn(parent)) {
    if (box.type === type) return deeper.length > 0 ? findBox(box.body, deeper.join('/')) : box.body
  }
  return undefined
}

export function requireBox(parent: Buffer, path: string): Buffer {
  const body = findBox(parent, path)
  if (!body) throw damaged(`no ${path} box`)
  return body
}
