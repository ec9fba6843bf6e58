import type { Layout } from '../../metainfo/layout.js'
import type { PieceVerifier } from '../../metainfo/piece-verifier.js'
import type { StoreListener } from '../piece-store.js'
import type { MountRecord } from '../state/mount-record.js'
import type { Folder } from './folder.js'
import type { Resources } from './resources.js'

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
  /** Stands for the state folder, in marks that other playheads read. */
  readonly stateId: string
  /** The paths of the files of these sizes that other torrents in the state folder use. */
  readonly othersFiles: (sizes: ReadonlySet<number>) => Promise<string[]>
  /** The store's files have grown by this much. */
  readonly onGrowth: (bytes: number) => void
  readonly onClose: () => Promise<void>
}
