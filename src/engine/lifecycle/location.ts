import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { KeptFile, PieceStore, Storage } from '../../storage/storage.js'
import type { RecordOwner } from './record-owner.js'

export interface Move {
  to: string
  /** From 0 to 1. */
  progress: number
}

interface Host {
  readonly dir: string | undefined
  assertOpen(): void
}

/**
 * Changes a torrent's folder. The record says how far a move has come, so that the next start can go on with it:
 * `movingTo` while the files are copied, and `leftIn` until the old ones are deleted.
 */
export class Location {
  moving: Move | undefined
  /** Settles when `resume` has ended, which it does soon once the store closes. */
  resumed: Promise<void> | undefined
  readonly #record: RecordOwner
  readonly #storage: Storage
  readonly #host: Host
  readonly #warn: (warning: PlayheadError) => void
  #isBusy = false

  constructor(record: RecordOwner, storage: Storage, host: Host, warn: (warning: PlayheadError) => void) {
    this.#record = record
    this.#storage = storage
    this.#host = host
    this.#warn = warn
  }

  /** Without a store, nothing is on disk yet. It gives the files that a move has left behind. */
  async set(dir: string, move: boolean, store: PieceStore | undefined): Promise<readonly KeptFile[]> {
    this.#host.assertOpen()
    if (this.#host.dir === undefined)
      throw new PlayheadError('UNSUPPORTED', 'The torrent is kept in memory, and has no folder.')
    if (this.#isBusy)
      throw new PlayheadError('BUSY', "The torrent's folder is being changed already; wait for that to end.")
    if (move && this.#record.value.readOnly) {
      const message = `The files in ${printable(this.#host.dir)} are only being seeded, so playhead does not move them; move them yourself, and then say where they are.`
      throw new PlayheadError('UNSUPPORTED', message)
    }
    let kept: readonly KeptFile[] = []
    if (dir === this.#host.dir || !store?.relocate) this.#record.change({ dir })
    else kept = await this.#relocate(dir, move, store)
    await this.#record.saved()
    return kept
  }

  /** Goes on with a move that the last run did not finish. */
  resume(store: PieceStore): void {
    this.resumed = this.#resume(store)
  }

  async #resume(store: PieceStore): Promise<void> {
    const { infoHash, movingTo, leftIn } = this.#record.value
    if (store.missingFiles || !store.relocate) return
    try {
      // The files may have been followed there since, and are then the only copy.
      if (leftIn === this.#host.dir) this.#record.change({ leftIn: undefined })
      else if (leftIn !== undefined) {
        this.#isBusy = true
        const deleting = this.#storage.deleteFiles(infoHash, leftIn, this.#warn)
        this.#leftBehind(await deleting.finally(() => (this.#isBusy = false)))
      }
      if (movingTo !== undefined) await this.set(movingTo, true, store)
    } catch (error) {
      if (error instanceof PlayheadError && error.code !== 'CLOSED') this.#warn(error)
    }
  }

  async #relocate(dir: string, move: boolean, store: PieceStore): Promise<readonly KeptFile[]> {
    const from = this.#host.dir
    const moving = { to: dir, progress: 0 }
    let saving: Promise<boolean> | undefined
    const commit = (hasCopied: boolean): Promise<boolean> => {
      this.#host.assertOpen()
      this.#record.change({ dir, movingTo: undefined, leftIn: hasCopied ? from : undefined })
      return (saving = this.#record.saved().then(
        () => true,
        () => false
      ))
    }
    this.#isBusy = true
    try {
      if (move) {
        this.moving = moving
        this.#record.change({ movingTo: dir })
        // Only a crash would miss it, and making room on a full disk is a good reason to move.
        await this.#record.saved().catch(() => undefined)
      }
      const onProgress = (fraction: number): void => void (moving.progress = fraction)
      const onCopyLeft = (): void => this.#record.change({ leftIn: dir })
      const kept = (await store.relocate?.(dir, { move, commit, onProgress, onCopyLeft })) ?? []
      if (await saving) this.#leftBehind(kept)
      return kept
    } catch (error) {
      // A torrent that is closing keeps `movingTo` for the next start.
      this.#host.assertOpen()
      this.#record.change({ movingTo: undefined })
      await this.#record.saved().catch(() => undefined)
      throw error
    } finally {
      this.#isBusy = false
      this.moving = undefined
    }
  }

  #leftBehind(kept: readonly KeptFile[]): void {
    if (!kept.some(({ reason }) => reason === 'failed')) this.#record.change({ leftIn: undefined })
  }
}
