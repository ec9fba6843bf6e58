import { toError } from '../../common/errors.js'
import { Waiters } from '../../common/on-abort.js'
import type { PieceStore } from '../../storage/piece-store.js'
import type { Selection } from './selection.js'

/** Knows when the selected files are not only verified but written. */
export class Completion {
  readonly #selection: Selection
  readonly #store: PieceStore
  readonly #announce: () => void
  readonly #waiters = new Waiters<'done'>()
  /** The flush that followed the last piece. A change of selection makes it stale. */
  #flush: Promise<void> | undefined
  #done = false

  constructor(selection: Selection, store: PieceStore, announce: () => void) {
    this.#selection = selection
    this.#store = store
    this.#announce = announce
  }

  get isDone(): boolean {
    return this.#done
  }

  async wait(signal: AbortSignal | undefined): Promise<void> {
    this.#waiters.throwIfFailed()
    if (!this.#done) await this.#waiters.wait('done', signal)
  }

  reopen(): void {
    this.#flush = undefined
    this.#done = false
  }

  /** Call after any change to the selection or to the pieces held. */
  update(): void {
    if (!this.#selection.isComplete) this.reopen()
    else if (!this.#flush) this.#finish().catch((error: unknown) => this.#waiters.fail(toError(error)))
  }

  close(error: Error): void {
    this.reopen()
    this.#waiters.fail(error)
  }

  async #finish(): Promise<void> {
    const flush = (this.#flush = this.#store.flush())
    await flush
    if (flush !== this.#flush) return
    this.#done = true
    this.#waiters.wake('done')
    if (!this.#selection.isEmpty) this.#announce()
  }
}
