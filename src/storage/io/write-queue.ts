import { PlayheadError } from '../../common/errors.js'
import { MiB } from '../../common/units.js'
import type { StoreListener } from '../piece-store.js'
import { MAX_UNWRITTEN_BYTES, type Resources } from './context.js'
import { writeError } from './file-io.js'

const BATCH_BYTES = 8 * MiB
/** A round costs several system calls on other threads, so pieces wait a moment to be written together. */
const GATHER = { bytes: 4 * MiB, ms: 100 }
const RETRY_MS = 1000

export interface Piece {
  readonly index: number
  readonly data: Buffer
}

export interface Writer {
  /** Does one round of work, with no pieces if `wake` asked for it. After a failure it gets the same pieces again. */
  write(pieces: Piece[]): Promise<void>
  /** The pieces have left the queue. */
  written(pieces: Piece[]): void
}

interface Flush {
  waitingFor: Set<Piece>
  /** A round that began before the flush may not have seen all that was asked of it. */
  afterRound: number
  resolve(): void
  reject(error: PlayheadError): void
}

/** Holds one torrent's pieces until they are written. Rounds run one at a time, so a writer needs no locks. */
export class WriteQueue {
  readonly #dir: () => string
  readonly #resources: Resources
  readonly #listener: StoreListener
  readonly #writer: Writer
  readonly #pieces = new Map<number, Piece>()
  readonly #flushes = new Set<Flush>()
  #rounds = 0
  #woken = false
  #gatheredBytes = 0
  #gathering: NodeJS.Timeout | undefined
  #running: Promise<void> | undefined
  #retry: NodeJS.Timeout | undefined
  #blockedBy: string | undefined
  #congested = false
  #closed = false

  constructor(dir: () => string, resources: Resources, listener: StoreListener, writer: Writer) {
    this.#dir = dir
    this.#resources = resources
    this.#listener = listener
    this.#writer = writer
  }

  get congested(): boolean {
    return this.#congested
  }

  get(index: number): Buffer | undefined {
    return this.#pieces.get(index)?.data
  }

  add(piece: Piece): void {
    this.#pieces.set(piece.index, piece)
    this.#resources.unwrittenBytes += piece.data.length
    if (this.#resources.unwrittenBytes >= MAX_UNWRITTEN_BYTES) this.#congested = true
    this.#gatheredBytes += piece.data.length
    if (this.#congested || this.#gatheredBytes >= GATHER.bytes) this.wake()
    else this.#gathering ??= setTimeout(() => this.wake(), GATHER.ms)
  }

  delete(index: number): void {
    const piece = this.#pieces.get(index)
    if (!piece) return
    this.#pieces.delete(index)
    this.#resources.unwrittenBytes -= piece.data.length
    for (const flush of this.#flushes) flush.waitingFor.delete(piece)
  }

  wake(): void {
    clearTimeout(this.#gathering)
    this.#gathering = undefined
    this.#gatheredBytes = 0
    if (this.#closed) return
    this.#woken = true
    if (!this.#retry) this.#running ??= this.#run()
  }

  /** Like `wake`, but does not wait for the next retry if writes are failing. */
  wakeNow(): void {
    clearTimeout(this.#retry)
    this.#retry = undefined
    this.wake()
  }

  /** Waits for the pieces that are here now, and not for later ones. */
  flush(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#flushes.add({ waitingFor: new Set(this.#pieces.values()), afterRound: this.#rounds, resolve, reject })
      if (this.#closed) this.#rejectFlushes()
      else this.wake()
    })
  }

  /** Has one last try at writing, unless told to discard. */
  async close({ discard }: { discard: boolean }): Promise<void> {
    if (this.#gathering) this.wake()
    this.#closed = true
    clearTimeout(this.#retry)
    if (discard) this.#clear()
    else if (this.#retry) this.#running = this.#run()
    await this.#running
    this.#rejectFlushes()
    this.#clear()
  }

  /** Reports why nothing can be written, and has another round try in a moment. */
  block(error: PlayheadError): void {
    this.#woken = true
    if (this.#closed) return
    this.#retry = setTimeout(() => this.wakeNow(), RETRY_MS)
    this.report(error)
  }

  /** Tells the listener why nothing can be written, or that this has ended, if that is news. */
  report(error: PlayheadError | undefined): void {
    if (this.#closed || this.#blockedBy === error?.message) return
    this.#blockedBy = error?.message
    if (error) this.#listener.blocked(error)
    else this.#listener.unblocked()
  }

  async #run(): Promise<void> {
    // Pieces put in the same turn share a round, and the listener is never called from inside `add`.
    await Promise.resolve()
    while (this.#woken || this.#pieces.size > 0) {
      this.#woken = false
      const round = ++this.#rounds
      const batch = this.#nextBatch()
      try {
        await this.#writer.write(batch)
      } catch (error) {
        const problem = writeError(error, this.#dir())
        this.#woken = true
        if (problem.code === 'DISK_FULL' && (await this.#resources.makeRoom(this.#dir()))) continue
        this.block(problem)
        break
      }
      this.#finish(round, batch)
    }
    this.#running = undefined
  }

  #nextBatch(): Piece[] {
    const batch: Piece[] = []
    let bytes = 0
    for (const piece of this.#pieces.values()) {
      if (bytes >= BATCH_BYTES) break
      batch.push(piece)
      bytes += piece.data.length
    }
    return batch.sort((a, b) => a.index - b.index)
  }

  #finish(round: number, batch: Piece[]): void {
    const written = batch.filter(piece => this.#pieces.get(piece.index) === piece)
    for (const piece of written) this.delete(piece.index)
    this.#writer.written(written)
    for (const flush of this.#flushes) {
      if (round <= flush.afterRound || flush.waitingFor.size > 0) continue
      this.#flushes.delete(flush)
      flush.resolve()
    }
    if (this.#closed) return
    this.report(undefined)
    // An empty queue is never congested: a torrent stuck on a full disk must not stop those on other disks.
    if (this.#congested && (this.#pieces.size === 0 || this.#resources.unwrittenBytes <= MAX_UNWRITTEN_BYTES / 2)) {
      this.#congested = false
      this.#listener.drained()
    }
  }

  #clear(): void {
    if (this.#pieces.size > 0) this.#rejectFlushes()
    for (const index of this.#pieces.keys()) this.delete(index)
  }

  #rejectFlushes(): void {
    for (const flush of this.#flushes)
      flush.reject(new PlayheadError('CLOSED', 'The torrent was closed before all of it was written.'))
    this.#flushes.clear()
  }
}
