import pLimit from 'p-limit'
import { BufferPool } from '../../common/buffer-pool.js'
import { MiB } from '../../common/units.js'
import { HandlePool } from './handle-pool.js'
import { ReadCache } from './read-cache.js'

export const MAX_UNWRITTEN_BYTES = 24 * MiB
export const READ_CACHE_BYTES = 16 * MiB

/** What all torrents share, so that memory and open files do not grow with their number. */
export class Resources {
  readonly handles = new HandlePool()
  readonly buffers = new BufferPool()
  readonly cache = new ReadCache(READ_CACHE_BYTES, data => this.buffers.release(data))
  /** Each piece being hashed holds a buffer. */
  readonly hashing = pLimit(3)
  /** A sync holds one of Node's four I/O threads for as long as the disk takes. */
  readonly syncing = pLimit(1)
  unwrittenBytes = 0
}
