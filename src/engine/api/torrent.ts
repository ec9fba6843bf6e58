import { EventEmitter } from 'node:events'
import { resolve } from 'node:path'
import type { Annotations } from '../../common/annotations.js'
import { check, checkOptions } from '../../common/check.js'
import { PlayheadError } from '../../common/errors.js'
import * as kind from '../../common/kinds.js'
import {
  type Choice,
  eachSpeedLimit,
  type SeedLimitName,
  SPEED_LIMITS,
  type SpeedLimitName,
  TORRENT_PRIORITIES,
  type TorrentPriority
} from '../../common/limits.js'
import { DEFAULT_PRIORITY } from '../../common/settings.js'
import { expandHome } from '../../common/typed-path.js'
import { describeTorrent, type TorrentInfo } from '../../metainfo/describe.js'
import { encodeTorrentFile } from '../../metainfo/encode.js'
import { formatMagnet } from '../../metainfo/magnet.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import { FIRST_DEADLINE_MS } from '../../scheduler/index.js'
import { SETTINGS } from '../../settings/table.js'
import type { KeptFile } from '../../storage/storage.js'
import type { TrackerStats } from '../../swarm/types.js'
import { annotated, checkAbortable, checkTrackers, DEADLINE, PRIORITY, selection } from '../arguments.js'
import type { Transfer } from '../download/transfer.js'
import { emitSafely, type TorrentEmitter, type TorrentEvents } from '../events.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import { type IndexRanges, indexesIn } from '../lifecycle/spec.js'
import { choiceFor, type LimitChanges, withChanges } from '../manage/client-settings.js'
import type { ManagedTorrent, TorrentActivity } from '../manage/managed-torrent.js'
import type { Manager } from '../manage/manager.js'
import type { Abortable, LocationOptions, Order, Priority, ReadAhead, RemoveOptions } from '../options.js'
import type { PieceMap, TorrentState, TorrentStats } from '../stats.js'
import { type FileExtent, JoinedFile } from './joined-file.js'
import { TorrentFile } from './torrent-file.js'
import { type TorrentOverview, torrentOverview, torrentStats } from './torrent-stats.js'

/** A torrent in a client. What concerns files and pieces throws NO_METADATA until it is ready. */
export class Torrent extends EventEmitter<TorrentEvents> {
  readonly #lifecycle: Lifecycle
  readonly #manager: Manager
  readonly #managed: ManagedTorrent
  #files: readonly TorrentFile[] | undefined

  /** @internal */
  constructor(lifecycleFor: (events: TorrentEmitter) => Lifecycle, manager: Manager) {
    super()
    // Every reader and viewer may listen, and there is no sensible bound on those.
    this.setMaxListeners(0)
    this.#lifecycle = lifecycleFor({
      emit: (...event) => emitSafely(() => this.emit(...event)),
      listenerCount: name => this.listenerCount(name)
    })
    this.#manager = manager
    this.#managed = manager.add(this.#lifecycle)
  }

  /** @internal */
  static lifecycleOf(torrent: Torrent): Lifecycle {
    return torrent.#lifecycle
  }

  // Description

  /**
   * 40 hex digits: the v1 hash, or without one the start of the v2 hash. So it changes when a link with only the v2 hash
   * turns out to be of a hybrid. `client.get` goes on taking either.
   */
  get infoHash(): string {
    return this.#lifecycle.record.infoHash
  }

  /** All 64 hex digits, for a torrent that is known to be v2 or a hybrid. */
  get infoHashV2(): string | undefined {
    return this.#lifecycle.record.infoHashV2
  }

  /** Until the metadata has come: the link's name for it, or else the hash. */
  get name(): string {
    return this.#lifecycle.metainfo?.name ?? this.#lifecycle.record.name ?? this.infoHash
  }

  get magnet(): string {
    const { metainfo, record } = this.#lifecycle
    return formatMagnet(metainfo ? this.#withSources(metainfo) : record)
  }

  /** The folder that the files' paths start from. Undefined when the pieces are kept in memory. */
  get dir(): string | undefined {
    return this.#lifecycle.dir
  }

  get info(): TorrentInfo | undefined {
    const { metainfo } = this.#lifecycle
    return metainfo && describeTorrent(this.#withSources(metainfo))
  }

  get files(): readonly TorrentFile[] {
    const { transfer } = this.#lifecycle
    if (!transfer) return []
    return (this.#files ??= Object.freeze(transfer.layout.files.map(entry => new TorrentFile(entry, transfer))))
  }

  /** The indexes of the files that the link's `so=` names, if it names any. */
  get linkSelection(): readonly number[] | undefined {
    const { linkSelection } = this.#lifecycle.spec
    return linkSelection && indexesIn(linkSelection, this.files.length)
  }

  get pieceLength(): number {
    return this.#lifecycle.transfer?.layout.pieceLength ?? 0
  }

  get pieceCount(): number {
    return this.#lifecycle.transfer?.layout.pieceCount ?? 0
  }

  /**
   * Reads extents of its files as one. Their readers are reported under `index`.
   * @internal
   */
  join(index: number, extents: readonly FileExtent[]): JoinedFile {
    return new JoinedFile(index, extents, this.#transfer())
  }

  /** The contents of a .torrent file for it. */
  torrentFile(): Uint8Array {
    return encodeTorrentFile(this.#withSources(this.#transfer().metainfo))
  }

  /** When it was first added, as `Date.now` counts. */
  get addedAt(): number {
    return this.#lifecycle.record.addedAt
  }

  /** Its labels, and what apps have noted. A client with `remember` keeps them with the torrent. */
  get annotations(): Annotations {
    const { annotations } = this.#lifecycle.record
    return { ...annotations, labels: [...(annotations?.labels ?? [])] }
  }

  /** Replaces the fields that are given. An empty text clears its field. */
  annotate(changes: Partial<Annotations>): void {
    this.#lifecycle.change({ annotations: annotated(this.#lifecycle.record.annotations, changes) })
  }

  // State

  get state(): TorrentState {
    return this.#lifecycle.state
  }

  get isReady(): boolean {
    return this.#lifecycle.transfer !== undefined
  }

  /** Resolves once the files are known and what was on disk has been checked. */
  ready(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    return this.#lifecycle.ready(options.signal).then(() => undefined)
  }

  /** Resolves once the selected files are complete and written. */
  done(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    const { signal } = options
    return this.#lifecycle.ready(signal).then(transfer => transfer.done(signal))
  }

  /** Whether `done` would resolve at once. */
  get isDone(): boolean {
    return this.#lifecycle.transfer?.completion.isDone ?? false
  }

  stats(): TorrentStats {
    return torrentStats(this.#lifecycle)
  }

  /** The cheap part of `stats`. @internal */
  overview(): TorrentOverview {
    return torrentOverview(this.#lifecycle)
  }

  /** Rises whenever a file's priority or progress may have changed. @internal */
  get filesRevision(): number {
    return this.#lifecycle.transfer?.selection.revision ?? 0
  }

  pieceMap(): PieceMap {
    return this.#lifecycle.transfer?.pieceMap() ?? { states: [], availability: [] }
  }

  // What to fetch

  /** Downloads these files in full, and skips the others. A file that was selected keeps its priority. */
  select(files: 'all' | 'none' | readonly number[]): void {
    const transfer = this.#transfer()
    check('select', selection(transfer.layout.files.length), files)
    const chosen = new Set(typeof files === 'string' ? [] : files)
    const changes = transfer.layout.files.flatMap(file => {
      const selected = files === 'all' || chosen.has(file.index)
      const wasSelected = transfer.selection.priorityOf(file) > 0
      return selected === wasSelected ? [] : [[file, selected ? DEFAULT_PRIORITY : 0] as const]
    })
    transfer.setFilePriorities(new Map(changes))
  }

  /** Selects the files in these ranges too, now or once they are known. @internal */
  selectAlso(ranges: IndexRanges): void {
    this.#lifecycle.selectAlso(ranges)
  }

  /** One for each file. Setting them one by one would go through each shared piece for each of its files. @internal */
  setPriorities(priorities: readonly Priority[]): void {
    const transfer = this.#transfer()
    const changes = transfer.layout.files.flatMap(file => {
      const priority = priorities[file.index]
      return priority === undefined || priority === transfer.selection.priorityOf(file)
        ? []
        : [[file, priority] as const]
    })
    if (changes.length > 0) transfer.setFilePriorities(new Map(changes))
  }

  get order(): Order {
    return this.#lifecycle.record.order
  }

  setOrder(order: Order): void {
    check('order', SETTINGS.order.kind, order)
    this.#lifecycle.change({ order })
  }

  get readAhead(): ReadAhead {
    return { ...this.#lifecycle.record.readAhead }
  }

  /** For every reader that has no `readAhead` of its own. */
  setReadAhead(readAhead: ReadAhead): void {
    check('readAhead', SETTINGS.readAhead.kind, readAhead)
    this.#lifecycle.change({ readAhead: { ...readAhead } })
  }

  get onlyAhead(): boolean {
    return this.#lifecycle.record.onlyAhead
  }

  /** Fetches only what readers and deadlines ask for. */
  setOnlyAhead(onlyAhead: boolean): void {
    check('onlyAhead', kind.boolean, onlyAhead)
    this.#lifecycle.change({ onlyAhead })
  }

  /** Asks for a piece within this many milliseconds, whatever its priority. It replaces the piece's last deadline. */
  setPieceDeadline(index: number, milliseconds: number): void {
    const { pieces } = this.#transferWith(index)
    check('The deadline', DEADLINE, milliseconds)
    pieces.setDeadline(index, milliseconds)
  }

  resetPieceDeadline(index: number): void {
    this.#transferWith(index).pieces.resetDeadline(index)
  }

  /** Resets all that `setPieceDeadline` has set. Readers keep their windows. */
  clearPieceDeadlines(): void {
    this.#transfer().pieces.clearDeadlines()
  }

  piecePriority(index: number): Priority {
    return this.#transferWith(index).scheduler.pieceStatus(index).priority
  }

  /** 0 skips the piece and 7 is highest. */
  setPiecePriority(index: number, priority: Priority): void {
    const transfer = this.#transferWith(index)
    check('The priority', PRIORITY, priority)
    transfer.setPiecePriority(index, priority)
  }

  hasPiece(index: number): boolean {
    return this.#transferWith(index).store.have.has(index)
  }

  /** Gives a verified piece, fetching it at once if need be. */
  readPiece(index: number, options: Abortable = {}): Promise<Buffer> {
    checkAbortable(options)
    // Once closed, it is the promise that fails, as it does for those who were waiting.
    const { pieces, layout } = this.#lifecycle.transfer ?? this.#transfer()
    check('The piece index', kind.integer(0, layout.pieceCount - 1), index)
    return pieces.read(layout.pieceStart(index), layout.pieceSize(index), FIRST_DEADLINE_MS, options.signal)
  }

  // Speed

  get speedLimits(): Record<SpeedLimitName, Choice> {
    return eachSpeedLimit(name => choiceFor(SETTINGS[name], this.#lifecycle.record.speedLimits?.[name]))
  }

  /** Each is bytes a second, or Infinity for none of its own. The client's limits hold as well. */
  setSpeedLimits(changes: LimitChanges<SpeedLimitName>): void {
    const before = this.#lifecycle.record.speedLimits
    this.#lifecycle.change({
      speedLimits: withChanges<SpeedLimitName, number>(SETTINGS, SPEED_LIMITS, before, changes)
    })
  }

  get bandwidthPriority(): TorrentPriority {
    return this.#lifecycle.record.bandwidthPriority ?? 'normal'
  }

  /** Under the client's limits, a higher priority is served first. A film that is being watched comes before all. */
  setBandwidthPriority(bandwidthPriority: TorrentPriority): void {
    check('The priority', kind.oneOf(...TORRENT_PRIORITIES), bandwidthPriority)
    this.#lifecycle.change({ bandwidthPriority })
  }

  // The queue, and seeding

  /** Whether its selected files wait for their turn. Readers and deadlines never do. */
  get queued(): boolean {
    return this.#managed.isQueued
  }

  /** Among all the client's torrents, from 0. */
  get queuePosition(): number {
    return this.#managed.position
  }

  /** A position past the end is the last. */
  setQueuePosition(position: number): void {
    check('The position', kind.integer(0), position)
    this.#managed.moveTo(position)
  }

  get seedLimits(): Record<SeedLimitName, Choice> {
    return this.#managed.seedLimits
  }

  /** Each is a limit, Infinity for none, or `'default'` for the client's. */
  setSeedLimits(changes: LimitChanges<SeedLimitName>): void {
    this.#managed.setSeedLimits(changes)
  }

  /** Whether it is paused because it reached a seeding limit. It then resumes by itself if more of it is wanted. */
  get finished(): boolean {
    return this.#lifecycle.record.finished ?? false
  }

  /** The cheap part of `activity`. @internal */
  get ratio(): number {
    return this.#managed.ratio
  }

  activity(): TorrentActivity {
    return this.#managed.activity()
  }

  // Trackers

  /** Each tracker, and what it last answered. */
  get trackers(): TrackerStats[] {
    return this.#lifecycle.swarm.trackerStats()
  }

  /** All that it names, of which the first 200 are used. */
  get trackerUrls(): string[] {
    return [...this.#lifecycle.record.trackers]
  }

  /** Replaces the list. A tracker that is taken off it is told so, and those that stay are not disturbed. */
  setTrackers(urls: readonly string[]): void {
    this.#lifecycle.setTrackers(checkTrackers(urls, this.trackerUrls))
  }

  /** Announces to the trackers now, unless it is paused, or a host has asked all torrents to wait. */
  announce(): void {
    this.#lifecycle.swarm.announce()
  }

  // Control

  addPeer(address: string): void {
    check("A peer's address", kind.hostAndPort, address)
    this.#lifecycle.assertOpen()
    this.#lifecycle.addSources({ peers: [address] })
  }

  get paused(): boolean {
    return this.#lifecycle.record.paused
  }

  /** Leaves the swarm. Readers get what is held, and wait for the rest. */
  pause(): void {
    this.#lifecycle.change({ paused: true })
  }

  /** A `finished` torrent is freed from the limits that it has reached. */
  resume(): void {
    this.#managed.resume()
  }

  /** Hashes all that is on disk, and resolves when that is done. `signal` ends only the wait. */
  recheck(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    return this.#lifecycle.recheck(options.signal)
  }

  /** Has a torrent that is blocked by missing files stop waiting for them, and fetch them again. */
  fetchMissing(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    return this.#lifecycle
      .ready(options.signal)
      .then(({ store }) => store.giveUpMissing?.())
      .then(() => this.#lifecycle.saved())
  }

  /**
   * Moves its files to another folder while it goes on being read, or with `move: false` looks for them there.
   * It gives the files that were copied but not deleted, each with the reason.
   */
  setLocation(dir: string, options: LocationOptions = {}): Promise<readonly KeptFile[]> {
    check('The folder', kind.path, dir)
    checkOptions('setLocation', options, { move: kind.boolean })
    return this.#lifecycle.setLocation(resolve(expandHome(dir)), options.move ?? true)
  }

  /** While its files are being moved: where to, and how much has been copied, from 0 to 1. */
  get moving(): { to: string; progress: number } | undefined {
    const { moving } = this.#lifecycle
    return moving && { ...moving }
  }

  /** The indexes of the files that it has found on disk, and so would neither change nor delete. */
  get foundFiles(): readonly number[] {
    return this.#lifecycle.transfer?.store.foundFiles ?? []
  }

  /** Makes the `foundFiles` its own, but for links and for files that are longer than they should be. */
  async ownFiles(): Promise<void> {
    const { store } = await this.#lifecycle.ready(undefined)
    if (this.#lifecycle.record.readOnly)
      throw new PlayheadError(
        'UNSUPPORTED',
        'The files are only being seeded, and playhead never changes or deletes those.'
      )
    await store.ownFoundFiles?.()
    await store.saved?.()
  }

  /**
   * Resolves once every change made to it so far, and to its place in the queue, is on disk. If the disk refuses,
   * it rejects with DISK_FULL or DISK_FAILED; the changes stay in force, and are saved when the disk allows.
   */
  async saved(): Promise<void> {
    await Promise.all([this.#lifecycle.saved(), this.#manager.saved()])
  }

  /** Takes it out of the client. Whoever waits on it is rejected with CLOSED. */
  remove(options: RemoveOptions = {}): Promise<void> {
    check('The options', kind.object, options)
    const { files = false } = options
    if (files !== 'created') check('files', kind.boolean, files)
    return this.#lifecycle
      .close({ files: files === true ? 'all' : files || undefined })
      .then(() => this.#lifecycle.saved())
  }

  /** Once `remove` has resolved: the files that it was to delete and has kept, each with the reason. */
  get keptFiles(): readonly KeptFile[] {
    return this.#lifecycle.keptFiles
  }

  #transfer(): Transfer {
    this.#lifecycle.assertOpen()
    const { transfer } = this.#lifecycle
    if (transfer) return transfer
    throw new PlayheadError('NO_METADATA', "The torrent's files are not known yet: wait until it is ready.")
  }

  #transferWith(piece: number): Transfer {
    const transfer = this.#transfer()
    check('The piece index', kind.integer(0, transfer.layout.pieceCount - 1), piece)
    return transfer
  }

  #withSources(metainfo: Metainfo): Metainfo {
    const { trackers, webSeeds } = this.#lifecycle.record
    return { ...metainfo, trackers, webSeeds }
  }
}
