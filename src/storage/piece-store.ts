import type { Bitfield } from '../common/bitfield.js'
import type { Allocate } from '../common/buffer-pool.js'
import type { PlayheadError } from '../common/errors.js'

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
   * Gives bytes of a held piece, which are the caller's to keep and change. If they cannot be vouched for,
   * the store reports the piece as `dropped` and gives undefined.
   */
  read(piece: number, offset: number, length: number, allocate?: Allocate): Promise<Buffer | undefined>
  /** Only wanted files appear on disk. What a piece holds of the others is kept aside until they are wanted. */
  setWanted(fileIndex: number, wanted: boolean): void
  /** Resolves when all that was put is written and recorded. It waits through a full disk. */
  flush(): Promise<void>
  /** Writes what it can and lets go. `remove` then deletes all the torrent's files, or those that this store created. */
  close(remove?: 'all' | 'created'): Promise<void>
}

export interface StoreListener {
  /** A piece has left `have`: it was evicted, or its file changed. */
  dropped(piece: number): void
  drained(): void
  /** Writes are failing. The store keeps the pieces and tries again by itself. */
  blocked(error: PlayheadError): void
  unblocked(): void
  warning(error: PlayheadError): void
  /** How far the check of files found on disk has come, from 0 to 1. */
  checking(progress: number): void
  /** A bounded store evicts the piece with the greatest distance first. Zero means that a reader needs it. */
  distanceFromReaders(piece: number): number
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
  /** Which files are wanted at the start. */
  wanted: (fileIndex: number) => boolean
  /** Ends the check of files found on disk. */
  signal: AbortSignal
}
