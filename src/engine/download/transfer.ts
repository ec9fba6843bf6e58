import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { amountOf } from '../../common/limits.js'
import type { Layout } from '../../metainfo/layout.js'
import type { MerkleTrees } from '../../metainfo/merkle-trees.js'
import type { FileEntry, Metainfo } from '../../metainfo/metainfo.js'
import type { PieceVerifier } from '../../metainfo/piece-verifier.js'
import { createScheduler, type Scheduler } from '../../scheduler/index.js'
import type { PieceStore } from '../../storage/piece-store.js'
import type { Swarm } from '../../swarm/types.js'
import type { TorrentEmitter } from '../events.js'
import type { RecordOwner } from '../lifecycle/record-owner.js'
import type { BandwidthPriority, BandwidthShare } from '../bandwidth/priority.js'
import { deadlineRisk, highest } from '../bandwidth/risk.js'
import type { Priority } from '../options.js'
import { Pieces } from '../read/pieces.js'
import { Readers, type ReadFile } from '../read/readers.js'
import type { PieceMap, PieceState } from '../stats.js'
import { Completion } from './completion.js'
import { Downloader } from './downloader.js'
import { Selection } from './selection.js'

export interface TransferParts {
  metainfo: Metainfo
  layout: Layout
  verifier: PieceVerifier
  store: PieceStore
  swarm: Swarm
  record: RecordOwner
  events: TorrentEmitter
  bandwidth: BandwidthPriority
  /** One for each file. */
  priorities: readonly Priority[]
  maxStorage: number | undefined
  /** Whether the disk is refusing writes. */
  isBlocked: () => boolean
  /** Called after each round of planning, which is when `wantsData` may have changed. */
  planned: () => void
  fail: (error: Error) => void
}

/** A torrent whose files are known and checked. It joins the scheduler, the store and the swarm. */
export class Transfer {
  readonly layout: Layout
  readonly trees: MerkleTrees | undefined
  readonly store: PieceStore
  readonly scheduler: Scheduler
  readonly downloader: Downloader
  readonly selection: Selection
  readonly pieces: Pieces
  readonly readers: Readers
  readonly completion: Completion
  readonly share: BandwidthShare
  firstByteAt: number | undefined
  /** Of the pieces that have come from peers. Unlike the download meter, it leaves out duplicate and failed bytes. */
  verifiedBytes = 0
  readonly #parts: TransferParts
  #isQueued = false

  constructor(parts: TransferParts) {
    const { layout, verifier, store, record, events, bandwidth, maxStorage = Infinity } = parts
    const scheduler = createScheduler(layout, store.have, Math.random)
    const replan = (): void => this.downloader.replan()
    this.#parts = parts
    this.layout = layout
    this.trees = verifier.trees
    this.store = store
    this.scheduler = scheduler
    this.selection = new Selection(layout, store.have, (piece, priority) => scheduler.setPriority(piece, priority))
    this.completion = new Completion(this.selection, store, () => events.emit('done'))
    this.pieces = new Pieces({
      scheduler,
      layout,
      store,
      readOnly: record.value.readOnly,
      replan,
      provenBytes: (...run) => this.downloader.provenBytes(...run)
    })
    this.share = bandwidth.join({
      risk: now => highest([this.readers.risk(now), deadlineRisk(scheduler, now)]),
      seeks: () => this.readers.seeks,
      openRequests: () => scheduler.openRequests,
      downloaded: () => this.downloader.meter.total,
      giveWay: () => {
        scheduler.giveWay(performance.now())
        replan()
      },
      keepQueuesShort: () => scheduler.keepQueuesShort(),
      resetRateEstimates: () => scheduler.resetRateEstimates()
    })
    this.downloader = new Downloader(scheduler, layout, verifier, {
      events,
      share: this.share,
      congestion: parts.swarm.congestion,
      mayRequest: () => !record.value.readOnly && !store.congested && !parts.isBlocked(),
      allocate: length => store.allocate(length),
      verified: (piece, data) => this.#keep(piece, data),
      proven: piece => {
        this.firstByteAt ??= performance.now()
        this.pieces.progressed(piece)
      },
      fail: parts.fail,
      planned: () => {
        parts.swarm.setWantsData(this.wantsData)
        parts.planned()
      }
    })
    this.readers = new Readers({
      scheduler,
      layout,
      have: store.have,
      maxStorage,
      replan,
      replanAfterRest: () => this.downloader.replanAfterRest(),
      readAhead: () => record.value.readAhead,
      fillsIn: file => this.#hasBackground() && this.selection.priorityOf(file) > 0,
      isWhole: file => this.#isWhole(file),
      swarmRate: () => this.expectedRate
    })
    this.selection.setPriorities(new Map(layout.files.map(file => [file, parts.priorities[file.index] ?? 0])))
    this.applySettings()
    this.completion.update()
  }

  get metainfo(): Metainfo {
    return this.#parts.metainfo
  }

  /** A hybrid does not wait for its piece layers, so they can come at any time. */
  setPieceLayers(pieceLayers: Uint8Array | undefined): void {
    this.#parts.metainfo = { ...this.metainfo, pieceLayers }
  }

  get wantsData(): boolean {
    return !this.#parts.record.value.readOnly && this.scheduler.wantsData
  }

  /** Bytes a second that the swarm can be expected to bring, once that has been measured. */
  get expectedRate(): number | undefined {
    const rate = this.scheduler.swarmRate
    const limit = this.share.limit()
    return rate === undefined || limit === 0 ? undefined : Math.min(rate, limit)
  }

  /** Whether faster peers would bring nothing: the viewer will not stall, or a limit, the disk or another film holds it back. */
  get keepsUp(): boolean {
    const rate = this.downloader.meter.rate(performance.now())
    if (rate >= 0.9 * this.share.limit() || this.#parts.isBlocked()) return true
    if (this.share.isGivingWay()) return true
    return rate > 0 && this.readers.forecast()?.outlook === 'smooth'
  }

  /** Bytes of the whole torrent that are not held. */
  get bytesLeft(): number {
    const { layout, store } = this
    if (!layout.hasV1)
      return layout.files.reduce((left, file) => left + file.length - this.selection.verifiedBytesOf(file), 0)
    const last = layout.pieceCount - 1
    const shortBy = last >= 0 && !store.have.has(last) ? layout.pieceLength - layout.pieceSize(last) : 0
    return (layout.pieceCount - store.have.count) * layout.pieceLength - shortBy
  }

  async done(signal: AbortSignal | undefined): Promise<void> {
    throwIfAborted(signal)
    if (this.#parts.record.value.readOnly && !this.selection.isComplete) {
      throw new PlayheadError(
        'DATA_CHANGED',
        'Some pieces are missing or changed on disk, and a read-only torrent downloads nothing.'
      )
    }
    await this.completion.wait(signal)
  }

  /** Whether there is work that a queue could hold back. */
  get needsSlot(): boolean {
    return this.#fetchesSelection() && !this.selection.isComplete
  }

  /** A queued torrent still serves its readers and deadlines. */
  setQueued(isQueued: boolean): void {
    if (isQueued === this.#isQueued) return
    this.#isQueued = isQueued
    this.applySettings()
  }

  applySettings(): void {
    const { order, speedLimits, bandwidthPriority = 'normal' } = this.#parts.record.value
    this.share.set(amountOf(speedLimits?.downloadLimit), bandwidthPriority, performance.now())
    this.#parts.swarm.setUploadShare(amountOf(speedLimits?.uploadLimit), bandwidthPriority)
    this.scheduler.setOrder(order)
    this.scheduler.setBackground(this.#hasBackground())
    this.readers.remeasure()
  }

  setFilePriorities(changes: ReadonlyMap<FileEntry, Priority>): void {
    for (const [file, priority] of changes) {
      if (priority > 0 === this.selection.priorityOf(file) > 0) continue
      this.store.setWanted?.(file.index, priority > 0)
      // Even if its pieces are all here, the store has yet to put the file in place.
      if (priority > 0) this.completion.reopen()
    }
    this.selection.setPriorities(changes)
    this.readers.remeasure()
    this.completion.update()
    // Not a copy, which would make a call for each file cost the square of their number.
    this.#parts.record.change({ filePriorities: this.selection.priorities })
  }

  setPiecePriority(piece: number, priority: Priority): void {
    this.scheduler.setPriority(piece, priority)
    this.downloader.replan()
  }

  /** The store has a piece that no peer sent: its file has come back, or a recheck has found it. */
  pieceFound(piece: number): void {
    this.downloader.pieceFound(piece)
    if (this.scheduler.pieceVerified(piece, performance.now())) this.#storeChanged(piece, true)
  }

  pieceDropped(piece: number): void {
    if (this.scheduler.pieceLost(piece)) this.#storeChanged(piece, false)
  }

  distanceFromReaders(piece: number): number {
    return this.pieces.isInUse(piece) ? 0 : this.readers.distanceTo(piece)
  }

  pieceMap(): PieceMap {
    const { pieceCount } = this.layout
    const map = { states: new Array<PieceState>(pieceCount), availability: new Array<number>(pieceCount) }
    for (let piece = 0; piece < pieceCount; piece++) {
      const { state, availability } = this.scheduler.pieceStatus(piece)
      map.states[piece] = state
      map.availability[piece] = availability
    }
    return map
  }

  stop(error: Error): void {
    this.downloader.stop()
    this.share.leave()
    this.readers.stop()
    this.pieces.close(error)
    this.completion.close(error)
  }

  #hasBackground(): boolean {
    return this.#fetchesSelection() && !this.#isQueued
  }

  /** A bounded store would only evict what the background fetched. */
  #fetchesSelection(): boolean {
    const { record, maxStorage } = this.#parts
    return !record.value.onlyAhead && !record.value.readOnly && maxStorage === undefined
  }

  /** Runs can lie in many files, which are selected together. */
  #isWhole({ home, ...file }: ReadFile): boolean {
    const { selection } = this
    return home
      ? selection.priorityOf(home) > 0 && selection.isComplete
      : selection.verifiedBytesOf(file) === file.length
  }

  #keep(piece: number, data: Buffer): void {
    const { swarm, events } = this.#parts
    const now = performance.now()
    const lateBy = now - this.scheduler.awaitedBy(piece)
    this.firstByteAt ??= now
    this.verifiedBytes += data.length
    this.scheduler.pieceVerified(piece, now)
    this.selection.countPiece(piece, true)
    this.store.put(piece, data)
    if (this.store.have.has(piece)) swarm.announcePiece(piece, true)
    this.pieces.arrived(piece)
    this.readers.reviewStrain(now)
    this.completion.update()

    events.emit('piece', piece)
    events.emit('progress', this.selection.progress)
    if (lateBy > 0) events.emit('missedDeadline', { piece, lateBy: Math.ceil(lateBy) })
  }

  #storeChanged(piece: number, held: boolean): void {
    this.selection.countPiece(piece, held)
    this.#parts.swarm.announcePiece(piece, held)
    if (held) this.pieces.arrived(piece)
    this.downloader.replan()
    this.completion.update()
  }
}
