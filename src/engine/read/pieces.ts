import type { Allocate } from '../../common/buffer-pool.js'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { Waiters } from '../../common/waiters.js'
import type { Layout, PieceRange } from '../../metainfo/layout.js'
import type { Deadline, Scheduler } from '../../scheduler/index.js'
import type { PieceStore } from '../../storage/piece-store.js'

export interface PiecesHost {
  readonly scheduler: Scheduler
  readonly layout: Layout
  readonly store: PieceStore
  readonly readOnly: boolean
  replan(): void
}

/** Asking for pieces by a time, waiting for them, and reading them. */
export class Pieces {
  readonly #host: PiecesHost
  readonly #waiters = new Waiters<number>()
  /** The one deadline that `setDeadline` keeps for each piece. Each read has deadlines of its own. */
  readonly #deadlines = new Map<number, Deadline>()
  /** How many callers have yet to get each piece, which a bounded store should therefore keep. */
  readonly #users = new Map<number, number>()

  constructor(host: PiecesHost) {
    this.#host = host
  }

  setDeadline(piece: number, milliseconds: number): void {
    this.resetDeadline(piece)
    if (!this.#host.store.have.has(piece))
      this.#deadlines.set(piece, this.#place({ piece, at: performance.now() + milliseconds }))
  }

  resetDeadline(piece: number): void {
    const deadline = this.#deadlines.get(piece)
    if (deadline) this.#withdraw(deadline)
    this.#deadlines.delete(piece)
  }

  clearDeadlines(): void {
    for (const piece of this.#deadlines.keys()) this.resetDeadline(piece)
  }

  isInUse(piece: number): boolean {
    return this.#users.has(piece)
  }

  /** Resolves once the piece is held. It asks for nothing. */
  async arrival(piece: number, signal: AbortSignal | undefined): Promise<void> {
    if (this.#host.store.have.has(piece)) return
    if (this.#host.readOnly) {
      throw new PlayheadError(
        'DATA_CHANGED',
        `Piece ${piece} is missing or changed on disk, and a read-only torrent downloads nothing.`
      )
    }
    await this.#waiters.wait(piece, signal)
  }

  /** Bytes of a piece, the caller's to keep and change. Undefined if it is not held. */
  async copy(piece: number, offset: number, length: number, allocate?: Allocate): Promise<Buffer | undefined> {
    const { store } = this.#host
    this.throwIfClosed()
    return store.have.has(piece) ? store.read(piece, offset, length, allocate) : undefined
  }

  /** Sets deadlines on a whole range at once, and visits its pieces in order as they arrive. */
  async prefetch(
    { first, last }: PieceRange,
    dueIn: number,
    signal: AbortSignal | undefined,
    visit?: (piece: number) => Promise<void>
  ): Promise<void> {
    throwIfAborted(signal)
    this.throwIfClosed()
    const at = performance.now() + dueIn
    const deadlines = Array.from({ length: last - first + 1 }, (_, index) => this.#place({ piece: first + index, at }))
    for (const { piece } of deadlines) this.#countUser(piece, 1)
    let visited = 0
    try {
      for (const deadline of deadlines) {
        // A piece that came and was dropped again before its turn has lost its deadline.
        this.#place(deadline)
        await this.arrival(deadline.piece, signal)
        await visit?.(deadline.piece)
        this.#release(deadline)
        visited++
      }
    } finally {
      // The scheduler's list is quickest to take from at its end.
      for (const deadline of deadlines.slice(visited).reverse()) this.#release(deadline)
    }
  }

  /** Fetches and reads a run of the torrent's bytes. */
  async read(offset: number, length: number, dueIn: number, signal: AbortSignal | undefined): Promise<Buffer> {
    const { layout } = this.#host
    const result = Buffer.allocUnsafeSlow(length)
    await this.prefetch(layout.piecesOf({ offset, length }), dueIn, signal, async piece => {
      const from = Math.max(offset, layout.pieceStart(piece))
      const to = Math.min(offset + length, layout.pieceEnd(piece))
      const target = result.subarray(from - offset, to - offset)
      const bytes = await this.copy(piece, from - layout.pieceStart(piece), to - from, () => target)
      if (!bytes) target.set(await this.read(from, to - from, dueIn, signal))
    })
    return result
  }

  arrived(piece: number): void {
    this.#deadlines.delete(piece)
    this.#waiters.wake(piece)
  }

  close(error: Error): void {
    this.#waiters.fail(error)
  }

  throwIfClosed(): void {
    this.#waiters.throwIfFailed()
  }

  #release(deadline: Deadline): void {
    this.#countUser(deadline.piece, -1)
    this.#withdraw(deadline)
  }

  #countUser(piece: number, change: number): void {
    const users = (this.#users.get(piece) ?? 0) + change
    if (users > 0) this.#users.set(piece, users)
    else this.#users.delete(piece)
  }

  #place(deadline: Deadline): Deadline {
    this.#host.scheduler.addDeadline(deadline)
    this.#host.replan()
    return deadline
  }

  #withdraw(deadline: Deadline): void {
    this.#host.scheduler.removeDeadline(deadline)
    this.#host.replan()
  }
}
