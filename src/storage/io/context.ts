import pLimit from 'p-limit'
import { BufferPool } from '../../common/buffer-pool.js'
import { MiB } from '../../common/units.js'
import type { Layout } from '../../metainfo/layout.js'
import type { PieceVerifier } from '../../metainfo/piece-verifier.js'
import type { StoreListener } from '../piece-store.js'
import type { MountRecord } from '../state/mount-record.js'
import type { Folder } from './folder.js'
import { HandlePool } from './handle-pool.js'
import { ReadCache } from './read-cache.js'

/** What the parts of a store on disk have in common. */
export interface DiskContext {
  readonly layout: Layout
  readonly verifier: PieceVerifier
  readonly folder: Folder
  readonly resources: Resources
  readonly listener: StoreListener
  /** The folder is playhead's own cache, which anything may clear. */
  readonly isCache: boolean
  /** Undefined where nobody could tell the torrent to stop waiting for a disk. */
  readonly mount: MountRecord | undefined
  /** Stands for the state folder, in ownership records that other playheads read. */
  readonly stateId: string
  /** The paths of the files that other torrents in the state folder use, and that may be those with these stamps. */
  readonly othersFiles: (stamps: readonly string[]) => Promise<string[]>
  /** The store's files have grown by this much. */
  readonly onGrowth: (bytes: number) => void
  readonly onClose: () => Promise<void>
}

export const MAX_UNWRITTEN_BYTES = 24 * MiB
const READ_CACHE_BYTES = 16 * MiB

/** What all torrents share, so that memory and open files do not grow with their number. */
export class Resources {
  readonly handles = new HandlePool()
  readonly buffers = new BufferPool()
  readonly cache = new ReadCache(READ_CACHE_BYTES, data => this.buffers.release(data))
  /** Each piece being hashed holds a buffer. */
  readonly hashing = pLimit(3)
  /** A sync holds one of Node's four I/O threads for as long as the disk takes. */
  readonly syncing = pLimit(1)
  /** Frees some of the full disk that `dir` is on, and gives whether it could. */
  readonly makeRoom: (dir: string) => Promise<boolean>
  /** Nothing is written to a disk that has fewer bytes free. */
  minFreeSpace = (): number => 0
  unwrittenBytes = 0

  constructor(makeRoom: Resources['makeRoom']) {
    this.makeRoom = makeRoom
  }
}
