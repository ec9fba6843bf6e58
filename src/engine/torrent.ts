import { EventEmitter } from 'node:events'
import { PlayheadError } from '../common/errors.js'
import { describeTorrent, type TorrentInfo } from '../metainfo/describe.js'
import { encodeTorrentFile } from '../metainfo/encode.js'
import { formatMagnet } from '../metainfo/magnet.js'
import type { Metainfo } from '../metainfo/metainfo.js'
import { FIRST_DEADLINE_MS } from '../scheduler/read-window.js'
import {
  checkAbortable,
  checkAddress,
  checkBoolean,
  checkDeadline,
  checkInteger,
  checkOptions,
  checkOrder,
  checkPriority,
  checkReadAhead,
  checkSelection
} from './arguments.js'
import { indexesIn } from './blueprint.js'
import type { TorrentEmitter, TorrentEvents } from './events.js'
import type { Abortable, Order, Priority, ReadAhead, RemoveOptions } from './options.js'
import { DEFAULT_PRIORITY } from './selection.js'
import type { Session } from './session.js'
import { shielded } from './shielded.js'
import type { PieceMap, TorrentState, TorrentStats } from './stats.js'
import { TorrentFile } from './torrent-file.js'
import { torrentStats } from './torrent-stats.js'
import type { Transfer } from './transfer.js'

/** A torrent in a client. What concerns files and pieces throws NO_METADATA until it is ready. */
export class Torrent extends EventEmitter<TorrentEvents> {
  readonly #session: Session
  #files: readonly TorrentFile[] | undefined

  /** @internal */
  constructor(sessionFor: (events: TorrentEmitter) => Session) {
    super()
    // Every reader and viewer may listen, and there is no sensible bound on those.
    this.setMaxListeners(0)
    this.#session = sessionFor({
      emit: (...event) => shielded(() => this.emit(...event)),
      listenerCount: name => this.listenerCount(name)
    })
  }

  /** @internal */
  static sessionOf(torrent: Torrent): Session {
    return torrent.#session
  }

  // What it is

  get infoHash(): string {
    return this.#session.record.infoHash
  }

  /** Until the metadata has come: the link's name for it, or else the hash. */
  get name(): string {
    return this.#session.metainfo?.name ?? this.#session.record.name ?? this.infoHash
  }

  get magnet(): string {
    const { metainfo, record } = this.#session
    return formatMagnet(metainfo ? this.#withSources(metainfo) : record)
  }

  /** The folder that the files' paths start from. Undefined when the pieces are kept in memory. */
  get dir(): string | undefined {
    return this.#session.dir
  }

  get info(): TorrentInfo | undefined {
    const { metainfo } = this.#session
    return metainfo && describeTorrent(this.#withSources(metainfo))
  }

  get files(): readonly TorrentFile[] {
    const { transfer } = this.#session
    if (!transfer) return []
    return (this.#files ??= Object.freeze(transfer.layout.files.map(entry => new TorrentFile(entry, transfer))))
  }

  /** The indexes of the files that the link's `so=` names, if it names any. */
  get linkSelection(): readonly number[] | undefined {
    const { linkSelection } = this.#session.blueprint
    return linkSelection && indexesIn(linkSelection, this.files.length)
  }

  get pieceLength(): number {
    return this.#session.transfer?.layout.pieceLength ?? 0
  }

  get pieceCount(): number {
    return this.#session.transfer?.layout.pieceCount ?? 0
  }

  /** The contents of a .torrent file for it. */
  torrentFile(): Uint8Array {
    return encodeTorrentFile(this.#withSources(this.#transfer().metainfo))
  }

  // How it stands

  get state(): TorrentState {
    return this.#session.state
  }

  get isReady(): boolean {
    return this.#session.transfer !== undefined
  }

  /** Resolves once the files are known and what was on disk has been checked. */
  ready(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    return this.#session.ready(options.signal).then(() => undefined)
  }

  /** Resolves once the selected files are complete and written. */
  done(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    const { signal } = options
    return this.#session.ready(signal).then(transfer => transfer.done(signal))
  }

  stats(): TorrentStats {
    return torrentStats(this.#session)
  }

  pieceMap(): PieceMap {
    return this.#session.transfer?.pieceMap() ?? { states: [], availability: [] }
  }

  // What to fetch

  /** Downloads these files in full, and skips the others. A file that was selected keeps its priority. */
  select(files: 'all' | 'none' | readonly number[]): void {
    const transfer = this.#transfer()
    checkSelection(files, transfer.layout.files.length)
    const chosen = new Set(typeof files === 'string' ? [] : files)
    const changes = transfer.layout.files.flatMap(file => {
      const selected = files === 'all' || chosen.has(file.index)
      const wasSelected = transfer.selection.priorityOf(file) > 0
      return selected === wasSelected ? [] : [[file, selected ? DEFAULT_PRIORITY : 0] as const]
    })
    transfer.setFilePriorities(new Map(changes))
  }

  get order(): Order {
    return this.#session.record.order
  }

  setOrder(order: Order): void {
    checkOrder(order)
    this.#session.change({ order })
  }

  get readAhead(): ReadAhead {
    return { ...this.#session.record.readAhead }
  }

  /** For every reader that has no `readAhead` of its own. */
  setReadAhead(readAhead: ReadAhead): void {
    checkReadAhead(readAhead)
    this.#session.change({ readAhead: { ...readAhead } })
  }

  get onlyAhead(): boolean {
    return this.#session.record.onlyAhead
  }

  /** Fetches only what readers and deadlines ask for. */
  setOnlyAhead(onlyAhead: boolean): void {
    checkBoolean('onlyAhead', onlyAhead)
    this.#session.change({ onlyAhead })
  }

  /** Asks for a piece within this many milliseconds, whatever its priority. It replaces the piece's last deadline. */
  setPieceDeadline(index: number, milliseconds: number): void {
    const { pieces } = this.#transferWith(index)
    checkDeadline(milliseconds)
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
    return this.#transferWith(index).scheduler.stock.priorityOf(index)
  }

  /** 0 skips the piece and 7 is highest. */
  setPiecePriority(index: number, priority: Priority): void {
    const transfer = this.#transferWith(index)
    checkPriority(priority)
    transfer.setPiecePriority(index, priority)
  }

  hasPiece(index: number): boolean {
    return this.#transferWith(index).store.have.has(index)
  }

  /** Gives a verified piece, fetching it at once if need be. */
  readPiece(index: number, options: Abortable = {}): Promise<Buffer> {
    checkAbortable(options)
    // Once closed, it is the promise that fails, as it does for those who were waiting.
    const { pieces, layout } = this.#session.transfer ?? this.#transfer()
    checkInteger('The piece index', index, 0, layout.pieceCount - 1)
    return pieces.read(layout.pieceStart(index), layout.pieceSize(index), FIRST_DEADLINE_MS, options.signal)
  }

  // Control

  addPeer(address: string): void {
    checkAddress(address)
    this.#session.assertOpen()
    this.#session.addSources({ peers: [address] })
  }

  get paused(): boolean {
    return this.#session.record.paused
  }

  /** Leaves the swarm. Readers get what is held, and wait for the rest. */
  pause(): void {
    this.#session.change({ paused: true })
  }

  resume(): void {
    this.#session.change({ paused: false })
  }

  /** Hashes all that is on disk, and resolves when that is done. `signal` ends only the wait. */
  recheck(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    return this.#session.recheck(options.signal)
  }

  /** Has a torrent that is blocked by missing files stop waiting for them, and fetch them again. */
  fetchMissing(options: Abortable = {}): Promise<void> {
    checkAbortable(options)
    return this.#session.ready(options.signal).then(({ store }) => store.giveUpMissing())
  }

  /** Takes it out of the client. Whoever waits on it is rejected with CLOSED. */
  remove(options: RemoveOptions = {}): Promise<void> {
    checkOptions(options)
    const { files = false } = options
    if (files !== 'created') checkBoolean('files', files)
    return this.#session.close({ files: files === true ? 'all' : files || undefined })
  }

  #transfer(): Transfer {
    this.#session.assertOpen()
    const { transfer } = this.#session
    if (transfer) return transfer
    throw new PlayheadError('NO_METADATA', "The torrent's files are not known yet: wait until it is ready.")
  }

  #transferWith(piece: number): Transfer {
    const transfer = this.#transfer()
    checkInteger('The piece index', piece, 0, transfer.layout.pieceCount - 1)
    return transfer
  }

  #withSources(metainfo: Metainfo): Metainfo {
    const { trackers, webSeeds } = this.#session.record
    return { ...metainfo, trackers, webSeeds }
  }
}
