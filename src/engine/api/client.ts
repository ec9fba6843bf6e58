import { EventEmitter } from 'node:events'
import { stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { check, checkOptions, warnCaller } from '../../common/check.js'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import type { Guard } from '../../common/guards.js'
import * as kind from '../../common/kinds.js'
import { onAbort } from '../../common/on-abort.js'
import type { CreateOptions } from '../../metainfo/create.js'
import { assertHashesOf, idOf, type InfoHashes, truncated } from '../../metainfo/info-hash.js'
import { assertTransferable } from '../../metainfo/limits.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import type { ParsedTorrent } from '../../metainfo/parsed-torrent.js'
import type { HttpClient } from '../../net/http-client.js'
import type { RouteStats } from '../../net/route.js'
import { kindsOf, SETTINGS } from '../../settings/table.js'
import { positionsName, type StateFile, type Storage } from '../../storage/storage.js'
import { ADD_OPTIONS, limitWarnings, readSource, SEED_OPTIONS, seedLimitWarnings } from '../arguments.js'
import { emitSafely } from '../events.js'
import { Lifecycle } from '../lifecycle/lifecycle.js'
import { finishRemoval, followMovedFolders } from '../lifecycle/restoring.js'
import { Services } from '../lifecycle/services.js'
import {
  checkRenamed,
  type IndexRanges,
  specOf,
  type TorrentSpec,
  withSavedMetadata,
  withSourcesOf
} from '../lifecycle/spec.js'
import type { ClientSettings } from '../manage/client-settings.js'
import { Manager } from '../manage/manager.js'
import type { Abortable, AddOptions, ClientOptions, Limits } from '../options.js'
import type { ClientStats } from '../stats.js'
import { addTraffic, NO_TRAFFIC } from './torrent-stats.js'
import { Torrent } from './torrent.js'

/** Few enough to stay far below any limit on open files. */
const RESTORED_AT_ONCE = 16

export interface ClientEvents {
  /** A torrent was added, perhaps without its metadata yet. */
  torrent: [torrent: Torrent]
  remove: [torrent: Torrent]
  /** A warning about the client as a whole. Each torrent has its own. */
  warning: [warning: PlayheadError]
  /** The proxy or the interface has gone down or come up. */
  route: [route: RouteStats]
}

/** @internal */
export interface Admission {
  torrent: Torrent
  isNew: boolean
  /** The files that the caller or the link named. A torrent that was there already has not taken them. */
  selection: IndexRanges | undefined
}

interface Entry {
  readonly torrent: Torrent
  readonly lifecycle: Lifecycle
  /** How many callers have asked for it and not given up. */
  callers: number
  /** It was added under a hybrid's v2 hash, and has given way to the same torrent under the v1 hash. */
  successor?: Entry
}

/** Holds torrents, and the port, DHT node and limits that they share. */
export class Client extends EventEmitter<ClientEvents> {
  readonly #services: Services
  readonly #entries = new Map<string, Entry>()
  /** By the truncated hash. */
  readonly #byHashV2 = new Map<string, Entry>()
  /** Torrents that are being removed. The same torrent cannot be added again until that is done. */
  readonly #removing = new Map<string, Promise<unknown>>()
  readonly #ending = new AbortController()
  #managing: Promise<Manager> | undefined
  #manager: Manager | undefined
  #removedTraffic = NO_TRAFFIC
  #closing: Promise<void> | undefined

  constructor(options: ClientOptions = {}) {
    super()
    this.setMaxListeners(0)
    warnCaller(this, checkOptions('Client', options, kindsOf('client')))
    this.#warnSoon([...limitWarnings(options.limits ?? {}), ...seedLimitWarnings(options)])
    this.#services = new Services(options, warning => emitSafely(() => this.emit('warning', warning)))
    this.#services.net.on('route', route => emitSafely(() => this.emit('route', route)))
  }

  get torrents(): readonly Torrent[] {
    return [...this.#entries.values()].map(({ torrent }) => torrent)
  }

  /** A v2 hash may be given whole, or as its first 40 digits. */
  get(infoHash: string): Torrent | undefined {
    check('The hash', kind.text, infoHash)
    const hash = infoHash.toLowerCase()
    const torrent = (this.#entries.get(hash) ?? this.#byHashV2.get(truncated(hash)))?.torrent
    return hash.length === 40 || hash === torrent?.infoHashV2 ? torrent : undefined
  }

  /** Where files go unless `add` says otherwise. Undefined for the cache folder, and for memory. */
  get dir(): string | undefined {
    const { memory, dir } = this.#services.options
    return memory ? undefined : dir
  }

  /** @internal */
  get options(): Readonly<ClientOptions> {
    return this.#services.options
  }

  /** What earlier runs have left. @internal */
  get stored(): Pick<Storage, 'cache' | 'history' | 'forgetWatched' | 'remembered' | 'lockRecords' | 'lockHolder'> {
    return this.#services.storage
  }

  /** For a stranger's URL: it reaches only public addresses, by the client's proxy or interface. @internal */
  get publicHttp(): HttpClient {
    return this.#services.net.publicOnly.http
  }

  get stateDir(): string {
    return this.#services.storage.stateDir
  }

  /**
   * Opens a JSON document, such as `positions.json`, that is saved in the state folder if the client has `remember`,
   * and otherwise lasts as long as the client.
   * @internal
   */
  async stateFile<Document extends object>(
    name: string,
    isValid: Guard<Document>,
    initial: Document
  ): Promise<StateFile<Document>> {
    await this.#lockRecords()
    return this.#services.stateFile(name, isValid, initial)
  }

  /**
   * Opens the document with a torrent's playback positions. It is saved unless `history` is off, and removing the torrent deletes it.
   * @internal
   */
  positionsFile<Document extends object>(
    { infoHash }: Torrent,
    isValid: Guard<Document>,
    initial: Document
  ): Promise<StateFile<Document>> {
    return this.#services.storage.openFile(positionsName(infoHash), isValid, initial, this.options.history ?? true)
  }

  /**
   * Adds a magnet link, a hash, a .torrent's path, URL or bytes, or what parse-torrent returns, and resolves once it
   * is ready. If that fails or is aborted, nothing stays behind, but for a torrent that only could not be `saved`.
   * Adding a torrent twice gives the same object.
   */
  add(source: string | Uint8Array | ParsedTorrent, options: AddOptions = {}): Promise<Torrent> {
    const input = readSource(source)
    warnCaller(this, checkOptions('add', options, ADD_OPTIONS))
    return this.#open(input, options).then(entry => this.#untilReady(entry, options.signal))
  }

  /** Like `add`, but resolves as soon as the source is understood, so that the wait for metadata can be watched. */
  open(source: string | Uint8Array | ParsedTorrent, options: AddOptions = {}): Promise<Torrent> {
    const input = readSource(source)
    warnCaller(this, checkOptions('open', options, ADD_OPTIONS))
    return this.#open(input, options).then(({ torrent }) => torrent)
  }

  /**
   * Like `open`, for a caller that has more to change before it asks whether the torrent is `saved`.
   * @internal
   */
  async admit(source: string | Uint8Array, options: AddOptions): Promise<Admission> {
    warnCaller(this, checkOptions('open', options, ADD_OPTIONS))
    const spec = await this.#specOf(source, options)
    const { torrent, lifecycle } = await this.#enter(spec, options.signal)
    const { select } = spec.record
    const selection = typeof select === 'string' || !mayChange(spec, torrent) ? undefined : select
    return { torrent, isNew: lifecycle.spec === spec, selection }
  }

  /**
   * Checks what `admit` would, and starts nothing. `remember` saves the torrent for a later `restore`, in the place of
   * any record that it has.
   * @internal
   */
  async prepare(source: string | Uint8Array, options: AddOptions): Promise<InfoHashes & { remember(): Promise<void> }> {
    checkOptions('open', options, ADD_OPTIONS)
    const { record, metainfo } = await this.#specOf(source, options)
    const { storage } = this.#services
    const remember = async (): Promise<void> => {
      await storage.lockRecords()
      if (metainfo) await storage.saveMetadata(metainfo)
      await storage.saved(record.infoHash)
      await storage.remember(record)
      await storage.saved(record.infoHash)
    }
    return { infoHash: record.infoHash, infoHashV2: record.infoHashV2, remember }
  }

  /** Makes a torrent of a file or folder, and seeds it in place without ever writing to it. Files that are as they were last time are not read again. */
  seed(path: string, options: CreateOptions & Pick<AddOptions, 'peers'> = {}): Promise<Torrent> {
    check('The path', kind.path, path)
    warnCaller(this, checkOptions('seed', options, SEED_OPTIONS))
    const root = this.#services.path(path)
    const { peers, signal, ...creating } = options
    const adding = { dir: dirname(root), readOnly: true, peers, signal }
    return this.#whileOpen(signal, async either => {
      const { torrentOfPath } = await import('../lifecycle/seeded-path.js')
      const warn = (warning: PlayheadError): void => void emitSafely(() => this.emit('warning', warning))
      return torrentOfPath(root, { ...creating, signal: either }, this.#services.storage, warn)
    })
      .then(async ({ torrentFile, info, hashedAt }) => {
        // In v2, a folder that holds one file and nothing else leaves no trace.
        const hasNoFolder = !info.files[0]?.path.includes('/') && (await stat(root)).isDirectory()
        return this.#open(torrentFile, hasNoFolder ? { ...adding, dir: root } : adding, hashedAt)
      })
      .then(entry => this.#untilReady(entry, signal))
  }

  /** Brings back the torrents that a client with `remember` held. One that cannot start is listed as `failed`. */
  async restore(): Promise<Torrent[]> {
    const manager = await this.#openManager()
    const { storage } = this.#services
    const warn = (warning: PlayheadError): void => void emitSafely(() => this.emit('warning', warning))
    const remembered = (await storage.remembered()).filter(({ infoHash }) => !this.#removing.has(infoHash))
    const all = await followMovedFolders(remembered, this.#services, warn)
    for (const record of all.filter(({ removed, infoHash }) => removed && !this.#entries.has(infoHash)))
      await this.#whileRemoving(record.infoHash, finishRemoval(record, storage, warn))
    const records = all.filter(record => !record.removed)
    const restored: Torrent[] = []
    for (let next = 0; next < records.length; next += RESTORED_AT_ONCE) {
      const batch = records.slice(next, next + RESTORED_AT_ONCE)
      const specs = await Promise.all(batch.map(record => withSavedMetadata({ record, isRestored: true }, storage)))
      for (const spec of specs) restored.push((await this.#enter(spec)).torrent)
    }
    manager.restored()
    await storage.prune()
    return restored
  }

  /**
   * Opens the peer port and reads the blocklists now, which would otherwise wait for the first torrent.
   * With `portFile`, the port is kept in that document of the state folder, even without `remember`.
   * @internal
   */
  async listen(portFile?: string): Promise<void> {
    await this.#openManager()
    await this.#services.network(portFile)
  }

  /** Opens the peer port, and has the gateway forward it if the options allow, with no torrent. @internal */
  async askGateway(): Promise<void> {
    await (await this.#services.network()).askGateway()
  }

  /** The usual ones, also while the alternative ones are on. */
  get limits(): Limits {
    return this.#services.limits
  }

  /** For this run only. `settings` has the limits that are saved. */
  setLimits(limits: Partial<Limits>): void {
    warnCaller(this, checkOptions('setLimits', limits, SETTINGS.limits.kind.parts))
    this.#warnSoon(limitWarnings(limits, this.limits))
    this.#services.setLimits(limits)
    for (const { lifecycle } of this.#entries.values()) lifecycle.transfer?.downloader.replan()
  }

  /** The limits, and the peer port. A client with `remember` saves what is changed there. */
  async settings(): Promise<ClientSettings> {
    return (await this.#openManager()).settings
  }

  stats(): ClientStats {
    const traffic = [...this.#entries.values()]
      .map(({ lifecycle }) => lifecycle)
      .reduce(addTraffic, this.#removedTraffic)
    return {
      torrents: this.#entries.size,
      ...traffic,
      peerPort: this.#services.peerPort,
      reachability: this.#services.reachability,
      route: this.#services.net.route
    }
  }

  /**
   * Saves state, tells the trackers and rejects every waiter. Afterwards nothing keeps the process alive.
   * The signal ends only the wait for the trackers, which is otherwise up to five seconds.
   */
  close(options: Abortable = {}): Promise<void> {
    // It is often given as a listener, and so called with anything.
    const signal = options instanceof Object && options.signal instanceof AbortSignal ? options.signal : undefined
    const stopWaiting = (): void => this.#services.stopWaitingForTrackers()
    if (signal?.aborted) stopWaiting()
    this.#ending.abort()
    return (this.#closing ??= this.#close()).finally(onAbort(signal, stopWaiting))
  }

  async #close(): Promise<void> {
    this.#manager?.close()
    const closing = [...this.#entries.values()].map(({ lifecycle }) => lifecycle.close())
    await Promise.allSettled([...closing, ...this.#removing.values()])
    await this.#services.close()
    await Promise.all(closing)
  }

  async #open(input: string | Uint8Array, options: AddOptions, hashedAt?: number): Promise<Entry> {
    const entry = await this.#enter({ ...(await this.#specOf(input, options)), hashedAt }, options.signal)
    await entry.torrent.saved()
    return entry
  }

  async #specOf(input: string | Uint8Array, options: AddOptions): Promise<TorrentSpec> {
    const source = await this.#whileOpen(options.signal, signal =>
      this.#services.resolveSource(input, this.#services.netFor(options), {
        signal,
        allowPaths: options.allowPaths,
        cookies: options.cookies
      })
    )
    if (source.metainfo) assertTransferable(source.metainfo)
    const dir = options.dir && this.#services.path(options.dir)
    const spec = specOf(source, { ...options, dir }, this.#services.options.dir)
    if (source.metainfo) checkRenamed(spec.record, source.metainfo.files)
    return withSavedMetadata(spec, this.#services.storage)
  }

  async #enter(spec: TorrentSpec, signal?: AbortSignal): Promise<Entry> {
    const { infoHash, infoHashV2 } = spec.record
    const manager = await this.#openManager()
    this.#assertOpen()
    const network = await this.#services.network()
    const failed = this.get(infoHash)
    if (failed?.state === 'failed' && mayChange(spec, failed)) void drop(failed)
    await this.#removing.get(infoHash)
    this.#assertOpen()
    throwIfAborted(signal)

    const known = this.#entries.get(infoHash) ?? this.#withHashV2(truncated(infoHashV2 ?? infoHash))
    if (known) {
      const { metainfo } = known.lifecycle
      if (metainfo && !spec.isRestored) assertHashesOf(spec.record, metainfo)
      known.callers++
      if (mayChange(spec, known.torrent)) known.lifecycle.merge(spec)
      return known
    }
    const torrent = new Torrent(events => new Lifecycle(spec, this.#services, network, events), manager)
    const lifecycle = Torrent.lifecycleOf(torrent)
    const entry = { torrent, lifecycle, callers: 1 }
    lifecycle.onClosing = closing => this.#leave(entry, closing)
    lifecycle.onIdentified = metainfo => this.#identify(entry, metainfo)
    this.#entries.set(infoHash, entry)
    if (infoHashV2) this.#byHashV2.set(truncated(infoHashV2), entry)
    emitSafely(() => this.emit('torrent', torrent))
    lifecycle.start()
    return entry
  }

  /** A link that pairs this hash with a v1 hash may be wrong, so it counts only once its metadata has come. */
  #withHashV2(hash: string): Entry | undefined {
    const entry = this.#byHashV2.get(hash)
    return entry?.lifecycle.metainfo ? entry : this.#entries.get(hash)
  }

  /** Two links, each with one hash of a hybrid, make two torrents until now. The one with the v1 hash stays. */
  #identify(entry: Entry, metainfo: Metainfo): boolean {
    const hashV2 = truncated(metainfo.infoHashV2 ?? '')
    const stays = this.#entries.get(idOf(metainfo)) ?? entry
    const goes = this.#entries.get(hashV2)
    if (goes && goes !== stays) {
      const { record } = goes.lifecycle
      goes.successor = stays
      stays.callers += goes.callers
      void drop(goes.torrent)
      const sources = mayChange({ record }, stays.torrent) ? record : stays.lifecycle.record
      const found = sources === record ? metainfo : withSourcesOf(sources, metainfo)
      stays.lifecycle.merge({ record: sources, metainfo: goes === entry ? found : undefined })
    } else if (stays.torrent.infoHash !== idOf(metainfo)) {
      this.#entries.delete(hashV2)
      this.#entries.set(idOf(metainfo), stays)
    }
    this.#byHashV2.set(hashV2, stays)
    return stays === entry
  }

  async #openManager(): Promise<Manager> {
    await this.#lockRecords()
    this.#managing ??= Manager.open(this.#services, limits => this.setLimits(limits))
    const manager = (this.#manager = await this.#managing)
    this.#services.storage.setMinFreeSpace(() => manager.settings.get('minFreeSpace').value)
    return manager
  }

  /** Two clients that remember would run the same torrents, and overwrite each other's records. */
  async #lockRecords(): Promise<void> {
    this.#assertOpen()
    if (this.#services.options.remember) await this.#services.storage.lockRecords()
  }

  #leave(entry: Entry, closing: Promise<void>): void {
    const { torrent, lifecycle } = entry
    const { infoHash, infoHashV2 = '' } = torrent
    if (this.#byHashV2.get(truncated(infoHashV2)) === entry) this.#byHashV2.delete(truncated(infoHashV2))
    const { downloaded, uploaded } = addTraffic(this.#removedTraffic, lifecycle)
    this.#removedTraffic = { ...NO_TRAFFIC, downloaded, uploaded }
    this.#entries.delete(infoHash)
    void this.#whileRemoving(infoHash, closing)
    emitSafely(() => this.emit('remove', torrent))
  }

  #whileRemoving(infoHash: string, removal: Promise<void>): Promise<unknown> {
    const removing = Promise.allSettled([removal]).then(() => this.#removing.delete(infoHash))
    this.#removing.set(infoHash, removing)
    return removing
  }

  async #untilReady(entry: Entry, signal: AbortSignal | undefined): Promise<Torrent> {
    try {
      await entry.torrent.ready({ signal })
      return entry.torrent
    } catch (error) {
      if (entry.successor) return this.#untilReady(entry.successor, signal)
      if (--entry.callers === 0) await drop(entry.torrent)
      throw error
    }
  }

  /** Runs work that either the caller or `close` may end. */
  async #whileOpen<T>(signal: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.#assertOpen()
    throwIfAborted(signal)
    // AbortSignal.any would leave a trace of every call on the client's own signal, for as long as that lives.
    const either = new AbortController()
    const stops = [this.#ending.signal, signal].map(source => onAbort(source, () => either.abort(source?.reason)))
    try {
      return await work(either.signal)
    } finally {
      for (const stopListening of stops) stopListening()
      this.#assertOpen()
    }
  }

  /** For what may have been meant, so that only a listener hears of it. */
  #warnSoon(warnings: readonly PlayheadError[]): void {
    for (const warning of warnings) process.nextTick(() => this.emit('warning', warning))
  }

  #assertOpen(): void {
    if (this.#ending.signal.aborted) throw new PlayheadError('CLOSED', 'The client has been closed.')
  }
}

/** Removes it, for a reason of our own, so that nobody waits to hear that this is saved. */
function drop(torrent: Torrent): Promise<void> {
  return Torrent.lifecycleOf(torrent).close({ files: undefined })
}

/** A stranger's trackers and peers must not join a torrent that may reach local addresses. */
function mayChange({ record }: TorrentSpec, torrent: Torrent): boolean {
  return !record.publicOnly || Torrent.lifecycleOf(torrent).record.publicOnly === true
}
