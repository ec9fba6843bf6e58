import { messageOf, PlayheadError, toError } from '../common/errors.js'
import { unlessAborted } from '../common/unless-aborted.js'
import { Layout } from '../metainfo/layout.js'
import { assertTransferable } from '../metainfo/limits.js'
import type { Metainfo } from '../metainfo/metainfo.js'
import { parseInfo } from '../metainfo/parse.js'
import { resolveSource } from '../metainfo/source.js'
import type { PieceStore, StoreListener, StoreOptions } from '../storage/piece-store.js'
import type { TorrentRecord } from '../storage/storage.js'
import type { Network } from '../swarm/network.js'
import type { Swarm, SwarmListener } from '../swarm/types.js'
import { initialPriorities, type Blueprint } from './blueprint.js'
import type { TorrentEmitter } from './events.js'
import { GoodPeers } from './good-peers.js'
import type { Priority } from './options.js'
import { Recorder } from './recorder.js'
import type { Services } from './services.js'
import type { Settings } from './settings.js'
import type { TorrentState } from './stats.js'
import { Transfer, type TransferParts } from './transfer.js'
import { Waiters } from './waiters.js'

/** Which of its files go with a torrent that is removed. */
interface Removal {
  files: 'all' | 'created' | undefined
}

/** One torrent's life: joining the swarm, getting the metadata, checking the disk, and closing. */
export class Session {
  readonly blueprint: Blueprint
  readonly record: TorrentRecord
  readonly swarm: Swarm
  readonly recorder: Recorder
  readonly startedAt = performance.now()
  firstPeerAt: number | undefined
  metadataAt: number | undefined
  metainfo: Metainfo | undefined
  transfer: Transfer | undefined
  /** How far the check of the disk has come, from 0 to 1. */
  checked = 0
  /** Why it is blocked or has failed. */
  problem: Error | undefined
  onClosing: ((closing: Promise<void>) => void) | undefined

  readonly #services: Services
  readonly #events: TorrentEmitter
  readonly #goodPeers: GoodPeers
  readonly #readiness = new Waiters<'ready'>()
  readonly #ending = new AbortController()
  readonly #checking = new AbortController()
  #store: PieceStore | undefined
  #failed = false
  #isRemoved = false
  #rechecking: Promise<void> | undefined
  #announcedState: TorrentState | undefined
  #savingMetadata: Promise<void> | undefined
  #preparing: Promise<void> | undefined
  #closing: Promise<void> | undefined

  constructor(blueprint: Blueprint, services: Services, network: Network, events: TorrentEmitter) {
    const { record, metainfo } = blueprint
    this.blueprint = blueprint
    this.record = record
    this.#services = services
    this.#events = events
    this.recorder = new Recorder(services, () => this.#snapshot())
    this.#goodPeers = new GoodPeers(services.storage, record)
    const { infoHash, trackers, webSeeds, peers } = record
    // With the metadata at hand the disk is checked first, so that trackers hear the truth from the start.
    const paused = record.paused || metainfo !== undefined
    this.swarm = network.join(
      { infoHash, trackers, webSeeds, peers, paused, private: metainfo?.private ?? false, needsMetadata: !metainfo },
      this.#swarmListener()
    )
  }

  get state(): TorrentState {
    if (this.#closing) return 'closed'
    if (this.#failed) return 'failed'
    if (this.#rechecking) return 'checking'
    if (this.record.paused) return 'paused'
    if (this.problem) return 'blocked'
    if (!this.transfer) return this.metainfo ? 'checking' : 'metadata'
    const { isHungry, selection } = this.transfer
    if (isHungry) return 'downloading'
    return selection.isComplete && !selection.isEmpty ? 'seeding' : 'idle'
  }

  /** Undefined when the pieces are kept in memory. */
  get dir(): string | undefined {
    const { options, storage } = this.#services
    if (options.memory && !this.record.readOnly) return undefined
    return this.record.dir ?? storage.cacheDir(this.record.infoHash)
  }

  get totals(): { downloaded: number; uploaded: number } {
    return {
      downloaded: this.record.downloaded + (this.transfer?.downloader.meter.total ?? 0),
      uploaded: this.record.uploaded + this.swarm.stats().uploaded
    }
  }

  start(): void {
    const { metainfo, torrentUrls = [] } = this.blueprint
    void this.#goodPeers.load(metainfo?.private ?? false).then(peers => this.swarm.addGoodPeers(peers))
    if (metainfo) return this.#learn(() => metainfo)
    this.swarm.setHungry(true)
    for (const url of torrentUrls) void this.#fetchMetainfo(url)
  }

  /** Takes in what a second link or file for the same torrent has to add. */
  merge({ record: { trackers, webSeeds, peers }, metainfo }: Blueprint): void {
    this.addSources({ trackers: this.#mergeable(trackers, metainfo), webSeeds, peers })
    if (metainfo) this.#learn(() => metainfo)
  }

  #mergeable(trackers: readonly string[], metainfo: Metainfo | undefined): readonly string[] {
    const own = this.record.trackers
    if (!(this.metainfo ?? metainfo)?.private || own.length === 0) return trackers
    if (trackers.some(url => !own.includes(url))) {
      const message = `The new tracker was not added to this private torrent, since each site would learn of the other's traffic; to change trackers, remove the torrent, keeping its files, and add it again.`
      this.#events.emit('warning', new PlayheadError('PRIVATE_TORRENT', message))
    }
    return []
  }

  addSources(sources: Partial<Pick<TorrentRecord, 'trackers' | 'webSeeds' | 'peers'>>): void {
    for (const kind of ['trackers', 'webSeeds', 'peers'] as const) {
      this.record[kind] = [...new Set([...this.record[kind], ...(sources[kind] ?? [])])]
    }
    this.swarm.add(sources)
    this.recorder.saveSoon()
  }

  async ready(signal: AbortSignal | undefined): Promise<Transfer> {
    while (!this.transfer || signal?.aborted) await this.#readiness.wait('ready', signal)
    this.assertOpen()
    return this.transfer
  }

  /** Resolves once a restart would bring it back. The metadata goes first: without it, nothing says that it is private. */
  async remember(): Promise<void> {
    if (!this.#services.options.remember) return
    await this.#savingMetadata
    await this.recorder.save()
  }

  assertOpen(): void {
    this.#readiness.throwIfFailed()
  }

  change(settings: Partial<Settings>): void {
    this.assertOpen()
    Object.assign(this.record, settings)
    if (this.transfer || !this.blueprint.metainfo) this.swarm.setPaused(this.record.paused)
    this.transfer?.applySettings()
    this.recorder.saveSoon()
    this.announceState()
  }

  /** A second call while one is under way joins it. */
  async recheck(signal: AbortSignal | undefined): Promise<void> {
    const { store } = await this.ready(signal)
    if (!this.#rechecking) {
      this.checked = 0
      this.#rechecking = store.recheck().finally(() => {
        this.#rechecking = undefined
        this.announceState()
      })
    }
    const rechecking = this.#rechecking
    this.announceState()
    await unlessAborted(rechecking, signal)
  }

  announceState(): void {
    const { state } = this
    if (state === this.#announcedState) return
    this.#announcedState = state
    this.#events.emit('state', state)
  }

  close(removal?: Removal): Promise<void> {
    if (this.#closing) return this.#closing
    const verb = removal ? 'removed' : 'closed'
    this.#stop(new PlayheadError('CLOSED', `The torrent has been ${verb}.`))
    this.#isRemoved = removal !== undefined
    this.#closing = this.#release(removal)
    this.onClosing?.(this.#closing)
    this.announceState()
    return this.#closing
  }

  async #release(removal: Removal | undefined): Promise<void> {
    const closeStore = async (): Promise<void> => {
      // Only an open store knows where the files are, so a check is left to finish if they are to be deleted.
      if (removal?.files !== 'all') this.#checking.abort()
      await this.#preparing
      await this.#store?.close(removal?.files)
    }
    await Promise.all([this.recorder.close(removal !== undefined), this.swarm.close(), closeStore()])
    if (removal) {
      await this.#savingMetadata
      await this.#services.storage.pruneTorrent(this.record.infoHash)
    }
    this.#events.emit('close')
  }

  #stop(error: Error): void {
    this.#ending.abort()
    this.#readiness.fail(error)
    this.transfer?.stop(error)
  }

  #fail(error: Error): void {
    if (this.#ending.signal.aborted) return
    this.#failed = true
    this.problem = error
    this.#stop(error)
    this.swarm.setPaused(true)
    this.announceState()
  }

  async #fetchMetainfo(url: string): Promise<void> {
    const { signal } = this.#ending
    try {
      const { metainfo } = await resolveSource(url, { allowPaths: false, signal, http: this.#services.net.http })
      if (!metainfo || metainfo.infoHash !== this.record.infoHash) throw new Error('It is another torrent.')
      this.addSources({ trackers: this.#mergeable(metainfo.trackers, metainfo), webSeeds: metainfo.webSeeds })
      this.#learn(() => metainfo)
    } catch (error) {
      if (signal.aborted || this.metainfo) return
      const message = `The link's .torrent could not be used, so peers are being asked instead. ${messageOf(error)}`
      this.#events.emit('warning', new PlayheadError('FETCH_FAILED', message, { cause: error }))
    }
  }

  #learn(metainfo: () => Metainfo): void {
    if (this.#ending.signal.aborted) return
    this.#preparing ??= this.#prepare(metainfo).catch((error: unknown) => this.#fail(toError(error)))
    // Only now, since a listener may close the torrent, and closing must find the preparation to wait for it.
    this.announceState()
  }

  async #prepare(parse: () => Metainfo): Promise<void> {
    const metainfo = parse()
    assertTransferable(metainfo)
    const priorities = initialPriorities(this.blueprint, metainfo.files.length)
    this.metainfo = metainfo
    this.metadataAt = performance.now()
    if (!this.blueprint.restored) this.#savingMetadata = this.#services.storage.saveMetadata(metainfo)

    const layout = new Layout(metainfo)
    this.#store = await this.#services.storage.openStore(
      metainfo,
      layout,
      this.#storeOptions(priorities),
      this.#storeListener()
    )
    if (!this.#ending.signal.aborted) this.#startTransfer({ metainfo, layout, priorities, store: this.#store })
  }

  get #maxStorage(): number | undefined {
    return this.record.readOnly ? undefined : this.#services.options.maxStorage
  }

  #storeOptions(priorities: readonly Priority[]): StoreOptions {
    const { remember = false } = this.#services.options
    const waitForMissing = this.blueprint.isUnattended ? 'from the start' : 'once open'
    return {
      dir: this.dir,
      readOnly: this.record.readOnly,
      hashedAt: this.blueprint.hashedAt,
      maxBytes: this.#maxStorage,
      waitForMissing: remember ? waitForMissing : 'never',
      isRemembered: () => remember && !this.#isRemoved,
      wanted: index => (priorities[index] ?? 0) > 0,
      signal: this.#checking.signal
    }
  }

  #startTransfer(parts: Pick<TransferParts, 'metainfo' | 'layout' | 'priorities' | 'store'>): void {
    const { metainfo, layout, store } = parts
    const { record, swarm } = this
    this.transfer = new Transfer({
      ...parts,
      swarm,
      limit: this.#services.downloadLimit,
      readOnly: record.readOnly,
      maxStorage: this.#maxStorage,
      settings: record,
      events: this.#events,
      isBlocked: () => this.problem !== undefined,
      planned: () => this.announceState(),
      selectionChanged: () => this.recorder.saveSoon()
    })
    swarm.setContent({ metainfo, layout, have: store.have, read: (...block) => this.#upload(...block) })
    swarm.setPaused(record.paused)
    this.#readiness.wake('ready')
    this.#events.emit('ready')
    this.announceState()
  }

  async #upload(piece: number, offset: number, length: number): Promise<Buffer | undefined> {
    this.recorder.saveEventually()
    return this.transfer?.store.read(piece, offset, length)
  }

  #pieceFound(piece: number): void {
    const { transfer } = this
    if (!transfer || transfer.scheduler.stock.have.has(piece)) return
    transfer.scheduler.pieceVerified(piece, performance.now())
    transfer.selection.countPiece(piece, true)
    this.swarm.announcePiece(piece, true)
    transfer.pieces.arrived(piece)
    transfer.downloader.replan()
    transfer.completion.update()
  }

  #snapshot(): TorrentRecord {
    const priorities = this.transfer?.selection.priorities
    return {
      ...this.record,
      ...this.totals,
      name: this.metainfo?.name ?? this.record.name,
      filePriorities: priorities ? [...priorities] : this.record.filePriorities
    }
  }

  #swarmListener(): SwarmListener {
    return {
      metadata: infoBytes => this.#learn(() => parseInfo(infoBytes, this.record)),
      connected: () => (this.firstPeerAt ??= performance.now()),
      peerJoined: peer => this.transfer?.downloader.peerJoined(peer),
      peerPieces: (peer, pieces) => this.transfer?.downloader.peerPieces(peer, pieces),
      peerHas: (peer, piece, has) => this.transfer?.downloader.peerHas(peer, piece, has),
      peerChoking: (peer, choking) => this.transfer?.downloader.peerChoking(peer, choking),
      block: (peer, piece, offset, data) => {
        this.transfer?.downloader.block(peer, piece, offset, data)
        this.recorder.saveEventually()
      },
      rejected: (peer, piece, offset) => this.transfer?.downloader.rejected(peer, piece, offset),
      peerLeft: peer => this.transfer?.downloader.peerLeft(peer),
      warning: warning => this.#events.emit('warning', warning),
      lacksSources: () => this.transfer?.lacksSources ?? false,
      keepsUp: () => this.transfer?.keepsUp ?? false,
      goodPeers: addresses => this.#goodPeers.add(addresses),
      progress: () => ({ downloaded: this.transfer?.verifiedBytes ?? 0, left: this.transfer?.bytesLeft })
    }
  }

  #storeListener(): StoreListener {
    const setProblem = (problem: PlayheadError | undefined): void => {
      this.problem = problem
      this.transfer?.downloader.replan()
      this.announceState()
      if (problem) this.#events.emit('warning', problem)
    }
    return {
      dropped: piece => this.transfer?.pieceDropped(piece),
      found: piece => this.#pieceFound(piece),
      drained: () => this.transfer?.downloader.replan(),
      blocked: setProblem,
      unblocked: () => setProblem(undefined),
      warning: warning => this.#events.emit('warning', warning),
      checking: progress => (this.checked = progress),
      distanceFromReaders: piece => this.transfer?.distanceFromReaders(piece) ?? piece + 1
    }
  }
}
