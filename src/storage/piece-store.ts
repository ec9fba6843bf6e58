import type { Bitfield } from '../common/bitfield.js'
import type { Allocate } from '../common/buffer-pool.js'
import type { PlayheadError } from '../common/errors.js'
import type { KeptFile } from '../common/kept-files.js'

export type { KeptFile }

/** Holds the verified pieces of one torrent. */
export interface PieceStore {
  /** The pieces that `read` can give. */
  readonly have: Bitfield
  /** Whether so much waits for the disk that downloading should pause until `drained`. */
  readonly congested: boolean

  /** Memory to build a piece in, with any contents. */
  allocate(length: number): Buffer
  /** Takes over a verified piece, and its memory. It can be read at once, and is written in the background. */
  put(piece: number, data: Buffer): void
  /**
   * Gives bytes of a held piece, which are the caller's to keep and change. If they fail their check,
   * the store reports the piece as `dropped` and gives undefined.
   */
  read(piece: number, offset: number, length: number, allocate?: Allocate): Promise<Buffer | undefined>
  /** Hashes all that is on disk, and reports each difference as `dropped` or `found`. */
  recheck(): Promise<void>
  /** Resolves when all that was put is written and recorded. It waits through a full disk. */
  flush(): Promise<void>
  /** Writes what it can and lets go. `remove` then deletes the files that the torrent owns, or those that this store created. */
  close(remove?: 'all' | 'created'): Promise<void>

  // Only a store that keeps real files has these.
  /** While it waits for files that have gone, or for their disk: the files' indexes. */
  readonly missingFiles?: readonly number[] | undefined
  /** Once it has closed: the files that it was asked to delete, and did not. */
  readonly kept?: readonly KeptFile[]
  /** Resolves once its last resume state is on disk, and rejects if the disk refuses that. */
  saved?(): Promise<void>
  /** Only wanted files appear on disk. What a piece holds of the others is kept aside until they are wanted. */
  setWanted?(fileIndex: number, wanted: boolean): void
  /** Brings a skipped file into place once all of it is held. */
  keep?(fileIndex: number): void
  /** Where a file is in place, from the folder and with `/` between the parts. Undefined if it is not. */
  locationOf?(fileIndex: number): string | undefined
  /** The files in place that it reads, but does not own. */
  readonly foundFiles?: readonly number[]
  /** Makes those its own, as far as they are plain files inside its folder. */
  ownFoundFiles?(): Promise<void>
  /** Goes on in another folder. Gives the files that a move has left behind. */
  relocate?(dir: string, relocation: Relocation): Promise<readonly KeptFile[]>
  /** Stops waiting for missing files, so that their pieces can be put again. */
  giveUpMissing?(): Promise<void>
}

export interface Relocation {
  /** False says that the files are there already. */
  move: boolean
  /** Of the copying, from 0 to 1. */
  onProgress: (fraction: number) => void
  /** A move has been given up, and the new folder would not let its copy be deleted. */
  onCopyLeft: () => void
  /**
   * Called once all is ready in the new folder, to record that the torrent is there. It gives whether that is on disk,
   * without which the old files stay. If it rejects, so does the store.
   */
  commit(hasCopied: boolean): Promise<boolean>
}

export interface RenamedFile {
  index: number
  /** From the torrent's folder, with `/` between the parts. */
  path: string
}

export interface StoreListener {
  /** A piece has left `have`: it was evicted, or its file changed. */
  dropped(piece: number): void
  /** A piece has joined `have` without being put: its file has come back, or a recheck has found it. */
  found(piece: number): void
  drained(): void
  /** Writes are failing, or files are missing. The store keeps the pieces and tries again by itself. */
  blocked(error: PlayheadError): void
  unblocked(): void
  warning(error: PlayheadError): void
  /** How far the check of files found on disk has come, from 0 to 1. */
  checking(progress: number): void
  /** A bounded store evicts the piece with the greatest distance first. Zero means that a reader needs it. */
  distanceFromReaders(piece: number): number
}

const nothing = (): undefined => undefined

/** For a store that nobody reads from or writes to. */
export const DEAF_LISTENER: StoreListener = {
  dropped: nothing,
  found: nothing,
  drained: nothing,
  blocked: nothing,
  unblocked: nothing,
  warning: nothing,
  checking: nothing,
  distanceFromReaders: () => Infinity
}

export interface StoreOptions {
  /** Where the files go. Undefined keeps everything in memory. */
  dir: string | undefined
  /** Seeds what is there, and never writes to it. */
  readOnly: boolean
  /** The files were hashed from this time on (as `Date.now`), so those unchanged since need no check. */
  hashedAt: number | undefined
  /** Keeps at most this many bytes of pieces, and no real files. */
  maxBytes: number | undefined
  /** Whether a file that has gone blocks the store. Otherwise its pieces are dropped, unless the disk has gone too. */
  waitForMissing: 'from the start' | 'once open' | 'never'
  /** Asked on closing: whether the torrent will be opened again without being asked for. */
  isRemembered: () => boolean
  /** Which files are wanted at the start. */
  wanted: (fileIndex: number) => boolean
  renamed?: readonly RenamedFile[] | undefined
  /** What the check finds under the files' names becomes the torrent's own, other clients' unfinished files too. */
  ownsFound?: boolean | undefined
  /** Ends the check of files found on disk. */
  signal: AbortSignal
}
