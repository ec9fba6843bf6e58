import type { Transfer } from '../download/transfer.js'
import type { Content } from '../../swarm/types.js'
import { HashServer } from './hash-server.js'

/** What the swarm uploads from. */
export function contentOf({ metainfo, layout, store, trees, share }: Transfer, onRead: () => void): Content {
  async function read(piece: number, offset: number, length: number): Promise<Buffer | undefined> {
    onRead()
    const stored = Math.min(length, layout.pieceSize(piece) - offset)
    if (stored === length) return store.read(piece, offset, length)
    // The rest is padding, which a v2-only torrent does not store.
    const data = stored > 0 ? await store.read(piece, offset, stored) : Buffer.alloc(0)
    return data && Buffer.concat([data], length)
  }
  const hashes = trees && new HashServer(trees, layout, store)
  return { metainfo, layout, have: store.have, read, hashes, isUrgent: share.isAtRisk }
}
