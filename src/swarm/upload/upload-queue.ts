import { BufferPool } from '../../common/buffer-pool.js'
import { KiB } from '../../common/units.js'
import type { Content } from '../types.js'
import { Violation } from '../wire/messages.js'
import { blockKey, type BlockRequest } from '../wire/request-ledger.js'
import type { UploadPacer } from './throttle.js'

export const MAX_QUEUED_REQUESTS = 2000
const MAX_REQUEST_LENGTH = 128 * KiB
const MAX_RUN_LENGTH = 512 * KiB
/** A run is at most this much of a second's upload, so that our own requests never wait long behind one. */
const RUN_SECONDS = 0.05

/** Memory for the runs of all peers. */
const pool = new BufferPool()

export interface UploadTarget {
  /** Whether it has yet to take what was sent. */
  isBlocked(): boolean
  readonly isFavoured: boolean
  /** Milliseconds for which none of these requests should be answered, if positive. */
  holdTime(requests: Iterable<BlockRequest>): number
  /** It has no requests left, or has yet to take what was sent. */
  idle(): void
  rate(): number
  send(request: BlockRequest, data: Buffer): void
  /** Calls back once nothing holds the data that has been sent so far, or never. */
  afterSent(callback: () => void): void
  refuse(request: BlockRequest): void
}

/** One peer's requests. They are read a run of neighbours at a time, and only as fast as the peer takes them. */
export class UploadQueue {
  readonly #content: Content
  readonly #throttle: UploadPacer
  readonly #target: UploadTarget
  readonly #requests = new Map<number, BlockRequest>()
  #hold: NodeJS.Timeout | undefined
  #run: BlockRequest[] = []
  #state: 'idle' | 'throttled' | 'reading' = 'idle'

  constructor(content: Content, throttle: UploadPacer, target: UploadTarget) {
    this.#content = content
    this.#throttle = throttle
    this.#target = target
  }

  add(request: BlockRequest): void {
    const { piece, offset, length } = request
    const { layout, have } = this.#content
    const inPiece = piece < layout.pieceCount && offset + length <= layout.paddedSize(piece)
    if (!inPiece || length === 0 || length > MAX_REQUEST_LENGTH) throw new Violation('an impossible request')
    if (!have.has(piece) || this.#requests.size >= MAX_QUEUED_REQUESTS) {
      this.#target.refuse(request)
      return
    }
    const key = blockKey(piece, offset)
    if (!this.#requests.has(key)) this.#requests.set(key, request)
  }

  cancel(piece: number, offset: number): void {
    const request = this.#requests.get(blockKey(piece, offset))
    if (request && this.#remove(request)) this.#target.refuse(request)
  }

  refuseAllBut(keeps: (piece: number) => boolean): void {
    for (const request of this.#requests.values()) {
      if (!keeps(request.piece) && this.#remove(request)) this.#target.refuse(request)
    }
    if (this.#state !== 'throttled') return
    this.#state = 'idle'
    this.#throttle.withdraw(this.#proceed)
    this.pump()
  }

  /** Call it when requests have been added, and when the peer has taken what was sent. */
  pump(): void {
    if (this.#state !== 'idle') return
    if (this.#requests.size === 0 || this.#target.isBlocked()) return this.#target.idle()
    const holdTime = this.#target.holdTime(this.#requests.values())
    if (holdTime > 0) return this.#pumpAfter(holdTime)
    this.#run = this.#nextRun()
    this.#state = 'throttled'
    const kind = this.#target.isFavoured ? 'audience' : this.#content.isUrgent?.() ? 'urgent' : 'normal'
    this.#throttle.take(totalLength(this.#run), this.#proceed, kind)
  }

  #pumpAfter(milliseconds: number): void {
    if (this.#hold) return
    this.#hold = setTimeout(() => {
      this.#hold = undefined
      this.pump()
    }, milliseconds).unref()
  }

  #nextRun(): BlockRequest[] {
    const room = Math.min(MAX_RUN_LENGTH, Math.min(this.#target.rate(), this.#throttle.rate) * RUN_SECONDS)
    const run: BlockRequest[] = []
    let length = 0
    for (const request of this.#requests.values()) {
      const first = run[0]
      const follows = request.piece === first?.piece && request.offset === first.offset + length
      if (first && (!follows || length + request.length > room)) break
      run.push(request)
      length += request.length
    }
    return run
  }

  readonly #proceed = (): void => {
    this.#state = 'reading'
    void this.#sendRun(this.#run)
  }

  async #sendRun(run: BlockRequest[]): Promise<void> {
    const { piece = 0, offset = 0 } = run[0] ?? {}
    // The store reports its own failures. Here they only mean that there is nothing to send.
    const data = await this.#content.read(piece, offset, totalLength(run), pool.take).catch(() => undefined)
    for (const request of run) {
      if (!this.#remove(request)) continue
      const start = request.offset - offset
      if (data) this.#target.send(request, data.subarray(start, start + request.length))
      else this.#target.refuse(request)
    }
    if (data) this.#target.afterSent(() => pool.release(data))
    // The run leaves at the end of this turn. Only then does it show whether the peer is taking it.
    setImmediate(() => {
      this.#state = 'idle'
      this.pump()
    })
  }

  #remove(request: BlockRequest): boolean {
    const key = blockKey(request.piece, request.offset)
    return this.#requests.get(key) === request && this.#requests.delete(key)
  }
}

function totalLength(run: BlockRequest[]): number {
  return run.reduce((sum, { length }) => sum + length, 0)
}
