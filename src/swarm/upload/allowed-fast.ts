import { createHash } from 'node:crypto'
import { isIPv4 } from 'node:net'

/** The first `size` pieces of the set that BEP 6 defines for an address. It defines none for IPv6. */
export function allowedFastSet(host: string, infoHash: string, pieceCount: number, size: number): Set<number> {
  const pieces = new Set<number>()
  if (!isIPv4(host)) return pieces
  const wanted = Math.min(size, pieceCount)
  const network = Buffer.from(host.split('.').map(Number)).fill(0, 3)
  for (let hash = Buffer.concat([network, Buffer.from(infoHash, 'hex')]); pieces.size < wanted;) {
    hash = createHash('sha1').update(hash).digest()
    for (let at = 0; at < hash.length && pieces.size < wanted; at += 4) pieces.add(hash.readUInt32BE(at) % pieceCount)
  }
  return pieces
}
