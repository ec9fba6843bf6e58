import { messageOf, PlayheadError, toError } from '../../common/errors.js'
import { unlessAborted, Waiters } from '../../common/on-abort.js'
import { printable } from '../../common/printable.js'
import { DEFAULT_PRIORITY, type Settings } from '../../common/settings.js'
import { MiB } from '../../common/units.js'
import { assertHashesOf, idOf, swarmHashes } from '../../metainfo/info-hash.js'
import { Layout } from '../../metainfo/layout.js'
import { assertTransferable } from '../../metainfo/limits.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import { MAX_BYTES_AT_ONCE, parseInfo, parseInfoInSlices } from '../../metainfo/parse.js'
import { PieceVerifier } from '../../metainfo/piece-verifier.js'
import { trackerUrls, webUrls } from '../../metainfo/urls.js'
import { whyUnwritable } from '../../storage/io/file-system.js'
import type { KeptFile, PieceStore, StoreListener, StoreOptions } from '../../storage/piece-store.js'
import type { TorrentRecord } from '../../storage/storage.js'
import type { Network } from '../../swarm/network.js'
import type { Content, Swarm, SwarmListener } from '../../swarm/types.js'
import { Transfer, type TransferParts } from '../download/transfer.js'
import type { TorrentEmitter } from '../events.js'
import type { Priority } from '../options.js'
import { HashServer } from '../read/hash-server.js'
import type { TorrentState } from '../stats.js'
import { GoodPeers } from './good-peers.js'
import { Location } from './location.js'
import { RecordOwner, type Totals } from './record-owner.js'
import { deleteFilesIn } from './restoring.js'
import type { Services } from './services.js'
import { checkRenamed, type IndexRanges, indexesIn, initialPriorities, type TorrentSpec, withSelected } from './spec.js'

/** The latest of those that callers have named. Each link may bring more. */
const MAX_SAVED_PEERS = 1000
/** The window that stands in for a cache that cannot be written holds the larger of these. */
const MEMORY_WINDOW_BYTES = 256 * MiB
const MEMORY_WINDOW_PIECES = 4

/**
 *     metadata -> checking -> ready <-> rechecking        and from any of these, failed or closed
 *
 * Being paused, or blocked by the disk, is no phase: either can begin and end in any of them.
 */
type Phase = Running | Failed | { name: 'closed'; last: Running | Failed; isRemoved: boolean; released: Promise<void> }
type Running =
  | { name: 'metadata' }
  | { name: 'checking'; metainfo: Metainfo; store: Promise<PieceStore>; progress: number }
  | { name: 'ready'; transfer: Transfer }
  | { name: 'rechecking'; transfer: Transfer; finished: Promise<void>; progress: number }
type Failed = { name: 'failed'; last: Running; error: Error }

/** Which of its files go with a torrent that is removed. */
type Removal = { files: 'all' | 'created' | undefined }

/** One torrent from being added to being closed. Every change of phase is in this file. */
export class Lifecycle {
  readonly spec: TorrentSpec
  readonly swarm: Swarm
  readonly startedAt = performance.now()
  firstPeerAt: number | undefined
  metadataAt: number | undefined
  sentAt = -Infinity
  receivedAt = -Infinity
  /** Once it has been removed with its files: those that are still there. */
  keptFiles: readonly KeptFile[] = []
  onStateChange: (() => void) | undefined
  /** The metadata has given its hashes. False if it must not go on, as another torrent of the client is the same. */
  onIdentified: ((metainfo: Metainfo) => boolean) | undefined
  onClosing: ((closing: Promise<void>) => void) | undefined

  readonly #services: Services
  readonly #events: TorrentEmitter
  readonly #record: RecordOwner
  readonly #goodPeers: GoodPeers
  readonly #readiness = new Waiters<'ready'>()
  readonly #ending = new AbortController()
  readonly #checking = new AbortController()
  #location: Location | undefined
  #phase: Phase = { name: 'metadata' }
  #blockedBy: Error | undefined
  /** In bytes, once the torrent has fallen back on memory. */
  #memoryWindow: number | undefined
  #announcedState: TorrentState | undefined

  constructor(spec: TorrentSpec, services: Services, network: Network, events: TorrentEmitter) {
    const { record, metainfo } = spec
    this.spec = spec
    this.#services = services
    this.#events = events
    this.#record = new RecordOwner(record, services.storage, {
      remember: services.options.remember ?? false,
      isSaved: spec.isRestored ?? false,
      traffic: () => ({
        downloaded: this.transfer?.downloader.meter.total ?? 0,
        uploaded: this.swarm.traffic(performance.now()).uploaded
      })
    })
    this.#goodPeers = new GoodPeers(services.storage, this.#record)
    const { infoHash, infoHashV2, trackers, webSeeds, peers } = record
    // With the metadata at hand the disk is checked first, so that the first announce has the right `left`.
    const paused = record.paused || metainfo !== undefined
    this.swarm = network.join(
      {
        infoHash,
        infoHashV2,
        trackers,
        webSeeds,
        peers,
        net: services.netFor(record),
        paused,
        private: metainfo?.private ?? false,
        needsMetadata: !metainfo
      },
      this.#swarmListener()
    )
  }

  get record(): TorrentRecord {
    return this.#record.value
  }

  get state(): TorrentState {
    const phase = this.#phase
    if (phase.name === 'closed' || phase.name === 'failed') return phase.name
    if (phase.name === 'rechecking') return 'checking'
    if (this.record.paused) return 'paused'
    if (this.#blockedBy) return 'blocked'
    if (phase.name !== 'ready') return phase.name
    const { wantsData, selection } = phase.transfer
    if (wantsData) return 'downloading'
    return selection.isComplete && !selection.isEmpty ? 'seeding' : 'idle'
  }

  get metainfo(): Metainfo | undefined {
    const phase = lastRunning(this.#phase)
    return phase.name === 'checking' ? phase.metainfo : this.transfer?.metainfo
  }

  get transfer(): Transfer | undefined {
    const phase = lastRunning(this.#phase)
    return 'transfer' in phase ? phase.transfer : undefined
  }

  /** How far the check of the disk has come, from 0 to 1. */
  get checked(): number | undefined {
    return 'progress' in this.#phase ? this.#phase.progress : undefined
  }

  /** Why it is blocked or has failed. */
  get problem(): Error | undefined {
    const phase = this.#phase.name === 'closed' ? this.#phase.last : this.#phase
    return phase.name === 'failed' ? phase.error : this.#blockedBy
  }

  /** Undefined when the pieces are kept in memory. */
  get dir(): string | undefined {
    const { options, storage } = this.#services
    if (this.#memoryWindow !== undefined || (options.memory && !this.record.readOnly)) return undefined
    return this.record.dir ?? storage.cacheDir(this.record.infoHash)
  }

  /** Few torrents ever need it. */
  get location(): Location {
    return (this.#location ??= new Location(this.#record, this.#services.storage, this, warning => this.#warn(warning)))
  }

  get moving(): Location['moving'] {
    return this.#location?.moving
  }

  get totals(): Totals {
    return this.#record.totals
  }

  start(): void {
    const { metainfo, torrentUrls = [] } = this.spec
    void this.#goodPeers.load(metainfo?.private ?? false).then(peers => this.swarm.addGoodPeers(peers))
    if (!this.spec.isRestored && !this.record.paused) this.#services.bandwidth.expectViewer(performance.now())
    if (metainfo) return this.#gotMetadata(() => metainfo)
    this.swarm.setWantsData(true)
    for (const url of torrentUrls) void this.#fetchMetainfo(url)
  }

  /** Takes in what a second link or file for the same torrent has to add. */
  merge({ record: { trackers, webSeeds, peers }, metainfo }: TorrentSpec): void {
    this.addSources({ trackers: this.#mergeable(trackers, metainfo), webSeeds, peers })
    if (metainfo) this.#gotMetadata(() => metainfo)
  }

  async #fetchMetainfo(url: string): Promise<void> {
    const { signal } = this.#ending
    const net = this.#services.netFor(this.record)
    try {
      const { metainfo } = await this.#services.resolveSource(url, net, { allowPaths: false, signal })
      if (!metainfo || !swarmHashes(metainfo).includes(this.record.infoHash)) throw new Error('It is another torrent.')
      this.addSources({ trackers: this.#mergeable(metainfo.trackers, metainfo), webSeeds: metainfo.webSeeds })
      this.#gotMetadata(() => metainfo)
    } catch (error) {
      if (signal.aborted || this.metainfo) return
      const message = `The link's .torrent could not be used, so peers are being asked instead. ${messageOf(error)}`
      this.#events.emit('warning', new PlayheadError('FETCH_FAILED', message, { cause: error }))
    }
  }

  #mergeable(trackers: readonly string[], metainfo: Metainfo | undefined): readonly string[] {
    const own = this.record.trackers
    if (!(this.metainfo ?? metainfo)?.private || own.length === 0) return trackers
    if (trackers.some(url => !own.includes(url))) {
      const message = `The new tracker was not added to this private torrent, since each site would learn of the other's traffic; to change sites or passkeys, edit its trackers.`
      this.#events.emit('warning', new PlayheadError('PRIVATE_TORRENT', message))
    }
    return []
  }

  addSources(sources: Partial<Pick<TorrentRecord, 'trackers' | 'webSeeds' | 'peers'>>): void {
    const all = (kind: keyof typeof sources): string[] => [...new Set([...this.record[kind], ...(sources[kind] ?? [])])]
    const [trackers, webSeeds] = [trackerUrls(all('trackers')), webUrls(all('webSeeds'))]
    this.#record.change({ trackers, webSeeds, peers: all('peers').slice(-MAX_SAVED_PEERS) })
    this.swarm.add(sources)
  }

  /** One that has failed takes them too, for when it is next started. */
  setTrackers(trackers: readonly string[]): void {
    if (this.#phase.name === 'closed') this.assertOpen()
    this.#record.change({ trackers, areTrackersEdited: true })
    this.swarm.setTrackers(trackers)
  }

  async ready(signal: AbortSignal | undefined): Promise<Transfer> {
    while (!this.transfer || signal?.aborted) await this.#readiness.wait('ready', signal)
    this.assertOpen()
    return this.transfer
  }

  /** Resolves once a restart would find every change made so far, and rejects if the disk refuses one. */
  async saved(): Promise<void> {
    const store = this.#services.options.remember && this.#phase.name !== 'closed' ? this.transfer?.store : undefined
    await Promise.all([this.#record.saved(), store?.saved?.()])
  }

  assertOpen(): void {
    this.#readiness.throwIfFailed()
  }

  change(
    settings: Partial<
      Settings & Pick<TorrentRecord, 'annotations' | 'seedLimits' | 'speedLimits' | 'bandwidthPriority' | 'finished'>
    >
  ): void {
    this.assertOpen()
    this.#record.change(settings)
    if (this.transfer || !this.spec.metainfo || this.#phase.name === 'metadata')
      this.swarm.setPaused(this.record.paused)
    this.transfer?.applySettings()
    this.#announceState()
  }

  /** Selects these files too, even if the files are not known yet. */
  selectAlso(ranges: IndexRanges): void {
    this.assertOpen()
    const { transfer } = this
    if (!transfer) return this.#record.change(withSelected(this.record, ranges))
    const { files } = transfer.layout
    const skipped = indexesIn(ranges, files.length)
      .flatMap(index => files[index] ?? [])
      .filter(file => transfer.selection.priorityOf(file) === 0)
    if (skipped.length > 0) transfer.setFilePriorities(new Map(skipped.map(file => [file, DEFAULT_PRIORITY])))
  }

  /** Moves the files to `dir`, or looks for them there. Gives those that a move has left behind. */
  async setLocation(dir: string, move: boolean): Promise<readonly KeptFile[]> {
    if (this.#phase.name === 'metadata') return this.location.set(dir, move, undefined)
    const transfer = await this.ready(undefined)
    const setting = this.location.set(dir, move, transfer.store)
    const phase = move ? undefined : this.#showChecking(transfer, setting.then(nothing, nothing))
    if (phase?.name === 'rechecking') await Promise.allSettled([phase.finished])
    return setting
  }

  // Changes of phase

  #gotInfo(infoBytes: Uint8Array): void {
    if (infoBytes.length <= MAX_BYTES_AT_ONCE) return this.#gotMetadata(() => parseInfo(infoBytes, this.record))
    parseInfoInSlices(infoBytes, this.record).then(
      metainfo => this.#gotMetadata(() => metainfo),
      (error: unknown) => this.#fail(toError(error))
    )
  }

  #gotMetadata(parse: () => Metainfo): void {
    if (this.#phase.name === 'metadata') this.#check(parse).catch((error: unknown) => this.#fail(toError(error)))
    // Only now, since a listener may close the torrent, and closing must find the store that is being opened.
    this.#announceState()
  }

  async #check(parse: () => Metainfo): Promise<void> {
    const metainfo = parse()
    assertTransferable(metainfo)
    const { record } = this
    const priorities = initialPriorities(record, metainfo.files.length, this.spec.namedFiles)
    checkRenamed(record, metainfo.files)
    if (!this.#identify(metainfo)) return
    if (metainfo !== this.spec.metainfo || !this.spec.isMetadataSaved) this.#record.saveMetadata(metainfo)
    const layout = new Layout(metainfo)
    const verifier = new PieceVerifier(layout, metainfo)
    const { trees } = verifier
    if (trees) {
      trees.onComplete = () => this.#gotPieceLayers({ ...metainfo, pieceLayers: trees.encode() })
      this.swarm.setTrees(metainfo, trees)
    }
    // Without its piece layers, neither a piece from a peer nor what is on disk can be checked.
    if (!verifier.knowsEveryPiece) {
      this.swarm.setPaused(this.record.paused)
      return
    }

    this.metadataAt = performance.now()
    const opening = this.#openStore(metainfo, layout, priorities)
    this.#phase = { name: 'checking', metainfo, store: opening, progress: 0 }
    const store = await opening
    if (this.#ending.signal.aborted) return
    this.#becomeReady({ metainfo: this.metainfo ?? metainfo, layout, verifier, priorities, store })
    // A listener may have closed it.
    if (this.state === 'closed') return
    const { select, movingTo, leftIn, ownsFound } = this.record
    // More may have been selected during the check.
    if (select !== record.select) {
      const wanted = initialPriorities(this.record, priorities.length)
      this.selectAlso(wanted.flatMap((priority, index) => (priority > 0 ? [[index, index] as const] : [])))
    }
    if (movingTo ?? leftIn) this.location.resume(store)
    if (ownsFound && !store.missingFiles)
      await store.saved?.().then(() => this.#record.change({ ownsFound: undefined }), nothing)
  }

  async #openStore(metainfo: Metainfo, layout: Layout, priorities: readonly Priority[]): Promise<PieceStore> {
    const { storage } = this.#services
    const open = (): Promise<PieceStore> =>
      storage.openStore(metainfo, layout, this.#storeOptions(priorities), this.#storeListener())
    if (!this.spec.mayFallBack) return open()

    const cache = storage.cacheDir(this.record.infoHash)
    if (this.dir !== cache) {
      return open().catch((error: unknown) => {
        if (!(error instanceof PlayheadError) || error.code !== 'DATA_IN_USE') throw error
        const message = 'Another playhead has this torrent in its usual folder, so this one uses the cache.'
        this.#warn(new PlayheadError('DATA_IN_USE', message, { cause: error }))
        this.#record.change({ dir: undefined })
        return this.#openStore(metainfo, layout, priorities)
      })
    }

    const [store, reason] = await Promise.all([open(), whyUnwritable(cache)])
    if (reason === undefined || store.have.isFull) return store
    await store.close()
    this.#blockedBy = undefined
    this.#memoryWindow = Math.max(MEMORY_WINDOW_BYTES, MEMORY_WINDOW_PIECES * layout.pieceLength)
    const message = `Cannot write to ${storage.cache.path} because ${reason}, so the film is played from memory.`
    this.#warn(new PlayheadError('DISK_FAILED', printable(message)))
    return open()
  }

  /** A link may have named only one hash of a hybrid. From here on, it goes by the v1 hash. */
  #identify(metainfo: Metainfo): boolean {
    const { record } = this
    const { name, infoHashV2 } = metainfo
    assertHashesOf(record, metainfo)
    if (infoHashV2 !== undefined && this.onIdentified?.(metainfo) === false) return false
    const infoHash = idOf(metainfo)
    if (infoHash !== record.infoHash || infoHashV2 !== record.infoHashV2 || name !== record.name)
      this.#record.change({ infoHash, infoHashV2, name })
    return true
  }

  #gotPieceLayers(metainfo: Metainfo): void {
    if (this.#ending.signal.aborted) return
    if (this.#phase.name === 'metadata') return this.#gotMetadata(() => metainfo)
    if (this.#phase.name === 'checking') this.#phase.metainfo = metainfo
    this.transfer?.setPieceLayers(metainfo.pieceLayers)
    this.#record.saveMetadata(metainfo)
  }

  #becomeReady(parts: Pick<TransferParts, 'metainfo' | 'layout' | 'verifier' | 'priorities' | 'store'>): void {
    const { swarm } = this
    const transfer = new Transfer({
      ...parts,
      swarm,
      bandwidth: this.#services.bandwidth,
      maxStorage: this.#maxStorage,
      record: this.#record,
      events: this.#events,
      isBlocked: () => this.#blockedBy !== undefined,
      planned: () => this.#planned(),
      fail: error => this.#fail(error)
    })
    this.#phase = { name: 'ready', transfer }
    swarm.setContent(this.#content(transfer))
    swarm.setPaused(this.record.paused)
    this.#readiness.wake('ready')
    this.#events.emit('ready')
    this.#announceState()
  }

  /** A second call while one is under way joins it. */
  async recheck(signal: AbortSignal | undefined): Promise<void> {
    const transfer = await this.ready(signal)
    const phase = this.#phase.name === 'ready' ? this.#showChecking(transfer, transfer.store.recheck()) : this.#phase
    if (phase.name === 'rechecking') await unlessAborted(phase.finished, signal)
    else this.assertOpen()
    await this.saved()
  }

  #showChecking(transfer: Transfer, checking: Promise<void>): Phase {
    if (this.#phase.name !== 'ready') return this.#phase
    const finished = checking.finally(() => {
      if (this.#phase.name === 'rechecking') this.#phase = { name: 'ready', transfer }
      this.#announceState()
    })
    const phase = (this.#phase = { name: 'rechecking', transfer, finished, progress: 0 })
    this.#announceState()
    return phase
  }

  #warn(warning: PlayheadError): void {
    this.#events.emit('warning', warning)
  }

  #fail(error: Error): void {
    const last = this.#phase
    if (last.name === 'failed' || last.name === 'closed') return
    this.#phase = { name: 'failed', last, error }
    this.#stop(error)
    this.swarm.setPaused(true)
    this.#announceState()
  }

  close(removal?: Removal): Promise<void> {
    const last = this.#phase
    if (last.name === 'closed') return last.released
    this.#stop(new PlayheadError('CLOSED', `The torrent has been ${removal ? 'removed' : 'closed'}.`))
    const released = this.#release(lastRunning(last), removal)
    this.#phase = { name: 'closed', last, isRemoved: removal !== undefined, released }
    this.onClosing?.(released)
    this.#announceState()
    return released
  }

  #stop(error: Error): void {
    this.#ending.abort()
    this.#readiness.fail(error)
    this.transfer?.stop(error)
  }

  async #release(phase: Running, removal: Removal | undefined): Promise<void> {
    const deletesFiles = removal?.files === 'all' && !this.record.readOnly
    // Only an open store knows where the files are, so a check is left to finish if they are to be deleted.
    if (!deletesFiles) this.#checking.abort()
    const openStore = async (): Promise<PieceStore | undefined> =>
      phase.name === 'checking' ? phase.store.catch(() => undefined) : this.transfer?.store
    const close = async (): Promise<void> => {
      const store = await openStore()
      await Promise.all([removal ? this.#record.forget() : this.#record.close(), store?.close(removal?.files)])
      await this.#location?.resumed
      this.keptFiles = store?.kept ?? []
    }
    await Promise.all([this.swarm.close(), deletesFiles ? this.#removeWithFiles(openStore()) : close()])
    if (removal) await this.#services.storage.pruneTorrent(this.record.infoHash)
    this.#events.emit('close')
  }

  /** The record outlasts the files, so that the next start can finish what a crash cuts short. */
  async #removeWithFiles(opening: Promise<PieceStore | undefined>): Promise<void> {
    await this.#record.close({ removed: true })
    const store = await opening
    await store?.close('all')
    await this.#location?.resumed
    const { record } = this
    // An earlier run may have kept real files, although this one has only a window, or has failed.
    const others = [store?.kept ? undefined : this.dir, record.movingTo, record.leftIn]
    const elsewhere = await deleteFilesIn(others, record, this.#services.storage, warning => this.#warn(warning))
    this.keptFiles = [...(store?.kept ?? []), ...elsewhere]
    if (!this.keptFiles.some(({ reason }) => reason === 'failed')) await this.#record.forget()
  }

  /** A torrent that has seeded enough starts again when more of it is wanted, such as its next episode. */
  #planned(): void {
    const isWanted = this.record.finished && this.#phase.name === 'ready' && this.transfer?.wantsData
    if (isWanted && !this.#blockedBy) this.change({ paused: false, finished: undefined })
    else this.#announceState()
  }

  #announceState(): void {
    const { state } = this
    if (state === this.#announcedState) return
    this.#announcedState = state
    this.onStateChange?.()
    this.#events.emit('state', state)
  }

  // What the swarm and the store are given

  get #maxStorage(): number | undefined {
    return this.record.readOnly ? undefined : (this.#services.options.maxStorage ?? this.#memoryWindow)
  }

  #storeOptions(priorities: readonly Priority[]): StoreOptions {
    const { remember = false } = this.#services.options
    const waitForMissing = this.spec.isRestored ? 'from the start' : 'once open'
    return {
      dir: this.dir,
      readOnly: this.record.readOnly,
      hashedAt: this.spec.hashedAt,
      maxBytes: this.#maxStorage,
      waitForMissing: remember ? waitForMissing : 'never',
      isRemembered: () => remember && !(this.#phase.name === 'closed' && this.#phase.isRemoved),
      wanted: index => (priorities[index] ?? 0) > 0,
      renamed: this.record.renamed,
      ownsFound: this.record.ownsFound,
      signal: this.#checking.signal
    }
  }

  #content({ metainfo, layout, store, trees, share }: Transfer): Content {
    const read: Content['read'] = async (piece, offset, length, allocate) => {
      this.sentAt = performance.now()
      this.#record.totalsChanged()
      const stored = Math.min(length, layout.pieceSize(piece) - offset)
      if (stored === length) return store.read(piece, offset, length, allocate)
      // The rest is padding, which a v2-only torrent does not store.
      const data = stored > 0 ? await store.read(piece, offset, stored) : Buffer.alloc(0)
      return data && Buffer.concat([data], length)
    }
    const hashes = trees && new HashServer(trees, layout, store)
    return { metainfo, layout, have: store.have, read, hashes, isUrgent: share.isAtRisk }
  }

  #swarmListener(): SwarmListener {
    return {
      metadata: infoBytes => this.#gotInfo(infoBytes),
      connected: () => (this.firstPeerAt ??= performance.now()),
      peerJoined: peer => this.transfer?.downloader.peerJoined(peer),
      peerPieces: (peer, pieces) => this.transfer?.downloader.peerPieces(peer, pieces),
      peerHas: (peer, piece, has) => this.transfer?.downloader.peerHas(peer, piece, has),
      peerViewing: (peer, viewing) => this.transfer?.downloader.peerViewing(peer, viewing),
      peerChoking: (peer, choking) => this.transfer?.downloader.peerChoking(peer, choking),
      block: (peer, piece, offset, data) => {
        this.receivedAt = performance.now()
        this.transfer?.downloader.block(peer, piece, offset, data)
        this.#record.totalsChanged()
      },
      rejected: (peer, piece, offset) => this.transfer?.downloader.rejected(peer, piece, offset),
      peerLeft: peer => this.transfer?.downloader.peerLeft(peer),
      warning: warning => this.#events.emit('warning', warning),
      lacksSources: () => this.transfer?.scheduler.wantsUnavailable ?? false,
      keepsUp: () => this.transfer?.keepsUp ?? false,
      goodPeers: addresses => this.#goodPeers.add(addresses),
      progress: () => ({ downloaded: this.transfer?.verifiedBytes ?? 0, left: this.transfer?.bytesLeft })
    }
  }

  #storeListener(): StoreListener {
    const setBlocked = (problem: PlayheadError | undefined): void => {
      this.#blockedBy = problem
      this.transfer?.downloader.replan()
      this.#announceState()
      if (problem) this.#events.emit('warning', problem)
    }
    return {
      dropped: piece => this.transfer?.pieceDropped(piece),
      found: piece => this.transfer?.pieceFound(piece),
      drained: () => this.transfer?.downloader.replan(),
      blocked: setBlocked,
      unblocked: () => setBlocked(undefined),
      warning: warning => this.#events.emit('warning', warning),
      checking: progress => {
        if ('progress' in this.#phase) this.#phase.progress = progress
      },
      distanceFromReaders: piece => this.transfer?.distanceFromReaders(piece) ?? piece + 1
    }
  }
}

const nothing = (): undefined => undefined

/** A torrent that has failed or closed still answers for what it knew. */
function lastRunning(phase: Phase): Running {
  return 'last' in phase ? lastRunning(phase.last) : phase
}
