import { type Allocate, copyOf } from '../../common/buffer-pool.js'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { Waiters } from '../../common/on-abort.js'
import { blocksOf, type Layout } from '../../metainfo/layout.js'
import type { Deadline, Run, Scheduler } from '../../scheduler/index.js'
import type { PieceStore } from '../../storage/piece-store.js'

export interface PiecesHost {
  readonly scheduler: Scheduler
  readonly layout: Layout
  readonly store: PieceStore
  readonly readOnly: boolean
  /** Of a piece that is half built. They must be copied at once. */
  readonly provenBytes: (piece: number, offset: number, length: number) => Buffer | undefined
  replan(): void
}

/** Some bytes of one piece. */
interface Part extends Run {
  piece: number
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

  /** Whether a run of the torrent's bytes can be read just now. */
  has(offset: number, length: number): boolean {
    const { layout } = this.#host
    const { first, last } = layout.piecesOf({ offset, length })
    for (let piece = first; piece <= last; piece++)
      if (!this.#has(this.#partOf(piece, { offset, length }))) return false
    return true
  }

  /** Resolves once these bytes of a piece can be read, or sooner if some of the piece has come. It asks for nothing. */
  async progress(piece: number, offset: number, length: number, signal: AbortSignal | undefined): Promise<void> {
    if (!this.#has({ piece, offset, length })) await this.#change(piece, signal)
  }

  /** These bytes of a piece, or as many of them as are proven; the caller's to keep and change. Undefined if none are. */
  async copySome(piece: number, offset: number, length: number, allocate: Allocate): Promise<Buffer | undefined> {
    const { store, provenBytes } = this.#host
    this.throwIfClosed()
    if (store.have.has(piece)) return store.read(piece, offset, length, allocate)
    const proven = provenBytes(piece, offset, length)
    return proven && copyOf(proven, 0, proven.length, allocate)
  }

  /** Sets deadlines on a run of the torrent's bytes at once, and visits their pieces in order as the bytes arrive. */
  async prefetch(
    run: Run,
    dueIn: number,
    signal: AbortSignal | undefined,
    visit?: (part: Part) => Promise<void>
  ): Promise<void> {
    throwIfAborted(signal)
    this.throwIfClosed()
    const { layout, store } = this.#host
    const at = performance.now() + dueIn
    // Only whole pieces are stored, and what nobody is in a hurry for is fetched to be kept.
    const isKept = dueIn === Infinity && !visit
    const { first, last } = layout.piecesOf(run)
    const wanted = Array.from({ length: last - first + 1 }, (_, index) => {
      const part = this.#partOf(first + index, run)
      const isPart = layout.hasV2 && part.length < layout.dataSize(part.piece)
      const blocks = isPart ? blocksOf(part.offset, part.length) : undefined
      return { part, deadline: this.#place({ piece: part.piece, at, blocks }) }
    })
    for (const { part } of wanted) this.#countUser(part.piece, 1)
    let visited = 0
    try {
      for (const { part, deadline } of wanted) {
        while (!(isKept ? store.have.has(part.piece) : this.#has(part))) {
          // A piece that came and was dropped again before its turn has lost its deadline.
          this.#place(deadline)
          await this.#change(part.piece, signal)
        }
        await visit?.(part)
        this.#release(deadline)
        visited++
      }
    } finally {
      // The scheduler's list is quickest to take from at its end.
      for (const { deadline } of wanted.slice(visited).reverse()) this.#release(deadline)
    }
  }

  /** Fetches and reads a run of the torrent's bytes. */
  async read(offset: number, length: number, dueIn: number, signal: AbortSignal | undefined): Promise<Buffer> {
    const result = Buffer.allocUnsafeSlow(length)
    await this.prefetch({ offset, length }, dueIn, signal, async part => {
      const from = this.#host.layout.pieceStart(part.piece) + part.offset
      const target = result.subarray(from - offset, from - offset + part.length)
      const bytes = await this.copySome(part.piece, part.offset, part.length, size => target.subarray(0, size))
      if (bytes?.length !== part.length) target.set(await this.read(from, part.length, dueIn, signal))
    })
    return result
  }

  arrived(piece: number): void {
    this.#deadlines.delete(piece)
    this.#waiters.wake(piece)
  }

  /** More of its blocks are proven. */
  progressed(piece: number): void {
    this.#waiters.wake(piece)
  }

  close(error: Error): void {
    this.#waiters.fail(error)
  }

  throwIfClosed(): void {
    this.#waiters.throwIfFailed()
  }

  #partOf(piece: number, { offset, length }: Run): Part {
    const { layout } = this.#host
    const from = Math.max(offset, layout.pieceStart(piece))
    const to = Math.min(offset + length, layout.pieceEnd(piece))
    return { piece, offset: from - layout.pieceStart(piece), length: to - from }
  }

  #has({ piece, offset, length }: Part): boolean {
    return this.#host.store.have.has(piece) || this.#host.provenBytes(piece, offset, length)?.length === length
  }

  async #change(piece: number, signal: AbortSignal | undefined): Promise<void> {
    if (this.#host.readOnly) {
      throw new PlayheadError(
        'DATA_CHANGED',
        `Piece ${piece} is missing or changed on disk, and a read-only torrent downloads nothing.`
      )
    }
    await this.#waiters.wait(piece, signal)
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
    if (this.#host.scheduler.addDeadline(deadline)) this.#host.replan()
    return deadline
  }

  #withdraw(deadline: Deadline): void {
    this.#host.scheduler.removeDeadline(deadline)
    this.#host.replan()
  }
}
