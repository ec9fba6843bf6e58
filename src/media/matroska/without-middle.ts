import { EbmlTagId } from 'ebml-iterator'

import { KiB } from '../../common/units.js'
import { asBuffer, type ByteSource } from '../byte-source.js'
import { MAX_TOP_LEVEL_PARTS, unlessDamaged } from '../index-search.js'
import { headerAt } from './elements.js'

const CLUSTER_ID = Buffer.from('1f43b675', 'hex')
/** A cluster begins with its time, or with a checksum. */
const FIRST_CHILDREN = [0xe7, 0xbf]
const FIRST_TAIL_BYTES = 256 * KiB

/**
 * The file's headers followed at once by its last clusters, from which a demuxer learns when it ends without reading
 * the rest. Undefined if no cluster begins within `maxBytes` of the end.
 */
export async function withoutMiddle(
  source: ByteSource,
  maxBytes: number,
  signal: AbortSignal
): Promise<ByteSource | undefined> {
  const headLength = await unlessDamaged(firstCluster(source, signal), signal)
  if (headLength === undefined) return undefined
  for (let length = FIRST_TAIL_BYTES; length <= maxBytes; length *= 2) {
    const start = Math.max(headLength, source.length - length)
    const found = findCluster(asBuffer(await source.read(start, source.length - 1, signal)))
    if (found !== undefined) return without(source, headLength, start + found)
  }
  return undefined
}

export async function firstCluster(source: ByteSource, signal: AbortSignal): Promise<number | undefined> {
  const ebml = await headerAt(source, 0, signal)
  let offset = (await headerAt(source, ebml.end, signal)).dataStart
  for (let count = 0; count < MAX_TOP_LEVEL_PARTS; count++) {
    const { id, end } = await headerAt(source, offset, signal)
    if (id === EbmlTagId.Cluster) return offset
    offset = end
  }
  return undefined
}

function findCluster(bytes: Buffer): number | undefined {
  for (let at = bytes.indexOf(CLUSTER_ID); at >= 0; at = bytes.indexOf(CLUSTER_ID, at + 1)) {
    const sizeAt = at + CLUSTER_ID.length
    // The size's leading zeros say how many more bytes it has.
    const sizeLength = Math.clz32(bytes[sizeAt] ?? 0) - 23
    if (FIRST_CHILDREN.includes(bytes[sizeAt + sizeLength] ?? 0)) return at
  }
  return undefined
}

/** Leaves out the bytes from `from` up to `to`. */
function without(source: ByteSource, from: number, to: number): ByteSource {
  const gap = to - from
  return {
    length: source.length - gap,
    async read(start, end, signal) {
      const before = start < from ? [source.read(start, Math.min(end, from - 1), signal)] : []
      const after = end >= from ? [source.read(Math.max(start, from) + gap, end + gap, signal)] : []
      return Buffer.concat(await Promise.all([...before, ...after]))
    }
  }
}
