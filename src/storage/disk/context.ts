import type { Layout } from '../../metainfo/layout.js'
import type { StoreListener } from '../piece-store.js'
import type { Folder } from './folder.js'
import type { Resources } from './resources.js'

/** What the parts of a store on disk have in common. */
export interface DiskContext {
  readonly layout: Layout
  readonly pieceHashes: Uint8Array
  readonly folder: Folder
  readonly resources: Resources
  readonly listener: StoreListener
  /** The store's files have grown by this much. */
  readonly onGrowth: (bytes: number) => void
  readonly onClose: () => Promise<void>
}
