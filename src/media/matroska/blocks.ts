// The clusters of a Matroska file, as in RFC 9559. They are parsed where they lie, since every frame passes through here.
import type { ByteCursor } from '../byte-cursor.js'
import { MAX_PACKET_BYTES } from '../demuxer.js'

export const ID = {
  segment: 0x18538067,
  info: 0x1549a966,
  tracks: 0x1654ae6b,
  cluster: 0x1f43b675,
  timestamp: 0xe7,
  simpleBlock: 0xa3,
  blockGroup: 0xa0,
  block: 0xa1,
  blockDuration: 0x9b,
  referenceBlock: 0xfb
}
/** What else may lie in a cluster or among them: Void, CRC-32, Position, PrevSize and SilentTracks, and top-level elements. */
const STEPPED_OVER = [
  ...[0xec, 0xbf, 0xa7, 0xab, 0x5854],
  ...[ID.info, ID.tracks, 0x114d9b74, 0x1c53bb6b, 0x1941a469, 0x1043a770, 0x1254c367]
]
const CLUSTER_ID = Buffer.from(ID.cluster.toString(16), 'hex')
/** The headers of a group and of its block, and then the block's track, time and flags. */
const PEEK_BYTES = 32
const KEYFRAME = 0x80
const LACING = { bits: 0x06, none: 0x00, xiph: 0x02, fixed: 0x04 }

/** Times are in the segment's ticks. */
export interface Block {
  track: number
  clusterTime: number
  time: number
  duration: number
  isKey: boolean
  /** From the flags on. */
  body: Buffer
  /** The whole SimpleBlock or BlockGroup. */
  element: Buffer
}

export interface Blocks {
  blocks: Block[]
  /** The latest time of any track's block. */
  reached: number
}

interface Header {
  id: number
  dataStart: number
  end: number
}

/** The blocks of these tracks, as many at a time as the cursor has at hand. After damage it goes on at the next cluster. */
export async function* readBlocks(cursor: ByteCursor, fileLength: number, tracks: number[]): AsyncGenerator<Blocks> {
  let blocks: Block[] = []
  let [clusterTime, reached] = [0, -Infinity]
  let isLost = false

  function moveBy(length: number): 0 {
    cursor.moveTo(cursor.position + length)
    return 0
  }

  /** Steps over one element, or into a cluster. Gives how many bytes must be at hand first, if they are not, or else 0. */
  function step(): number {
    const { bytes, position } = cursor
    const header = headerIn(bytes, 0)
    if (header?.id === ID.cluster) {
      isLost = false
      return moveBy(header.dataStart)
    }
    if (header && !isLost) {
      const { id, dataStart, end } = header
      if (STEPPED_OVER.includes(id) && end <= fileLength - position) return moveBy(end)
      if (id === ID.timestamp && end <= Math.min(bytes.length, PEEK_BYTES)) {
        clusterTime = unsigned(bytes.subarray(dataStart, end))
        return moveBy(end)
      }
      if ((id === ID.simpleBlock || id === ID.blockGroup) && end <= Math.min(MAX_PACKET_BYTES, fileLength - position)) {
        const first = id === ID.blockGroup ? headerIn(bytes, dataStart) : undefined
        const start = id === ID.simpleBlock ? dataStart : first?.id === ID.block ? first.dataStart : undefined
        const peeked = start === undefined ? undefined : blockHeaderIn(bytes, start)
        reached = Math.max(reached, clusterTime + (peeked?.time ?? -Infinity))
        if (peeked && !tracks.includes(peeked.track)) return moveBy(end)
        if (!cursor.has(end)) return end
        const block = parseBlock(cursor.bytes.subarray(0, end), header, clusterTime)
        if (block && tracks.includes(block.track)) blocks.push(block)
        return moveBy(end)
      }
    }
    isLost = true
    const found = bytes.indexOf(CLUSTER_ID, 1)
    return moveBy(found > 0 ? found : Math.max(1, bytes.length - CLUSTER_ID.length))
  }

  try {
    while (cursor.position < fileLength) {
      const peek = Math.min(PEEK_BYTES, fileLength - cursor.position)
      const needed = cursor.has(peek) ? step() : peek
      if (needed === 0) continue
      if (reached > -Infinity) yield { blocks, reached }
      blocks = []
      await cursor.fill(needed)
    }
    yield { blocks, reached }
  } finally {
    await cursor.close()
  }
}

/** A block's frames. There are several if it is laced, and none if its lacing is damaged. */
export function framesOf({ body }: Block): Buffer[] {
  const lacing = body.readUInt8(0) & LACING.bits
  if (lacing === LACING.none) return [body.subarray(1)]
  const count = (body[1] ?? 0) + 1
  const sizes: number[] = []
  let at = 2
  while (sizes.length < count - 1) {
    if (lacing === LACING.fixed) sizes.push(Math.floor((body.length - at) / count))
    else if (lacing === LACING.xiph) {
      const first = at
      while (body[at] === 255) at++
      sizes.push(255 * (at - first) + (body[at++] ?? NaN))
    } else {
      // After the first, each is a signed difference.
      const { value = NaN, length = 0 } = variableInteger(body, at) ?? {}
      const last = sizes.at(-1)
      sizes.push(last === undefined ? value : last + value - (2 ** (7 * length - 1) - 1))
      at += length
    }
  }
  sizes.push(sizes.reduce((left, size) => left - size, body.length - at))
  return sizes.every(size => size >= 0) ? sizes.map(size => body.subarray(at, (at += size))) : []
}

/** Without contents, it is one of unknown size. */
export function writeElement(id: number, contents?: readonly Buffer[]): Buffer {
  const size = contents?.reduce((sum, part) => sum + part.length, 0).toString(16) ?? 'f'.repeat(14)
  return Buffer.concat([Buffer.from(`${id.toString(16)}01${size.padStart(14, '0')}`, 'hex'), ...(contents ?? [])])
}

export function inOwnCluster({ clusterTime, element }: Pick<Block, 'clusterTime' | 'element'>): Buffer {
  const time = Buffer.from(clusterTime.toString(16).padStart(16, '0'), 'hex')
  return writeElement(ID.cluster, [writeElement(ID.timestamp, [time]), element])
}

function parseBlock(element: Buffer, { id, dataStart }: Header, clusterTime: number): Block | undefined {
  const fields = id === ID.blockGroup ? childrenOf(element.subarray(dataStart)) : undefined
  const data = fields ? fields.get(ID.block) : element.subarray(dataStart)
  const header = data && blockHeaderIn(data, 0)
  if (!header) return undefined
  const body = data.subarray(header.flagsAt)
  return {
    track: header.track,
    clusterTime,
    time: clusterTime + header.time,
    duration: unsigned(fields?.get(ID.blockDuration)),
    isKey: fields ? !fields.has(ID.referenceBlock) : (body.readUInt8(0) & KEYFRAME) !== 0,
    body,
    element
  }
}

function blockHeaderIn(bytes: Buffer, at: number): { track: number; time: number; flagsAt: number } | undefined {
  const track = variableInteger(bytes, at)
  const flagsAt = at + (track?.length ?? 0) + 2
  return track && flagsAt < bytes.length
    ? { track: track.value, time: bytes.readInt16BE(flagsAt - 2), flagsAt }
    : undefined
}

function childrenOf(data: Buffer): Map<number, Buffer> {
  const children = new Map<number, Buffer>()
  for (let child = headerIn(data, 0); child; child = headerIn(data, child.end)) {
    children.set(child.id, data.subarray(child.dataStart, child.end))
  }
  return children
}

function headerIn(bytes: Buffer, at: number): Header | undefined {
  const id = variableInteger(bytes, at)
  const size = id && id.length <= 4 ? variableInteger(bytes, at + id.length) : undefined
  if (!id || !size) return undefined
  const dataStart = at + id.length + size.length
  return { id: bytes.readUIntBE(at, id.length), dataStart, end: dataStart + size.value }
}

/** Its leading zeros say how many more bytes it has. */
function variableInteger(bytes: Buffer, at: number): { value: number; length: number } | undefined {
  const first = bytes[at] ?? 0
  const length = Math.clz32(first) - 23
  if (first === 0 || at + length > bytes.length) return undefined
  let value = first & (0xff >> length)
  for (let place = 1; place < length; place++) value = value * 256 + bytes.readUInt8(at + place)
  return { value, length }
}

function unsigned(bytes: Buffer | undefined): number {
  return bytes?.subarray(0, 8).reduce((value, byte) => value * 256 + byte, 0) ?? 0
}
