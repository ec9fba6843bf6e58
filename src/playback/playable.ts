import type { Readable } from 'node:stream'
import type { ByteRange, PrefetchOptions, Priority, ReadOptions, TimelinePoint } from '../engine/index.js'

/**
 * Bytes that a player can be given: a file of the torrent, or a film that lies in several of them, as in RAR volumes
 * or on a DVD. The members mean what `TorrentFile`'s do, and a `TorrentFile` is one.
 */
export interface Playable {
  /** A file's own index. For anything else, a number past the torrent's files that is the same at every start. */
  readonly index: number
  readonly name: string
  readonly path: string
  readonly length: number
  readonly verifiedBytes: number
  readonly priority: Priority
  setPriority(priority: Priority): void
  createReadStream(options?: ReadOptions): Readable
  read(options?: PrefetchOptions): Promise<Buffer>
  prefetch(options?: PrefetchOptions): Promise<void>
  has(range?: ByteRange): boolean
  setTimeline(points: readonly TimelinePoint[]): void
}
