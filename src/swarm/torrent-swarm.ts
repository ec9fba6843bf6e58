import type { TorrentPriority } from '../common/limits.js'
import { type InfoHashes, swarmHashes, truncated } from '../metainfo/info-hash.js'
import { BLOCK_LENGTH } from '../metainfo/layout.js'
import type { MerkleTrees } from '../metainfo/merkle-trees.js'
import type { Metainfo } from '../metainfo/metainfo.js'
import { type Family, familyOf, isLoopback } from '../net/address.js'
import type { Link } from '../net/link.js'
import type { Outbound } from '../net/net.js'
import type { NetworkChange } from '../net/route-watch.js'
import type { Need } from './need.js'
import type { AnnounceTarget } from './discovery/searches.js'
import { Dialler, type Room } from './peers/dialler.js'
import type { Candidate } from './peers/peer-list.js'
import { PeerPool } from './peers/peer-pool.js'
import type { Services } from './services.js'
import type { AnnounceStats } from './trackers/tracker.js'
import { TrackerList } from './trackers/tracker-list.js'
import { TrackerLists } from './trackers/tracker-lists.js'
import type { Content, Swarm, SwarmListener, SwarmOptions, SwarmStats, TrackerStats, Verdict } from './types.js'
import { diagnose } from './diagnosis.js'
import { WebSeeds } from './web-seeds/web-seeds.js'
import type { OwnHandshake, Handshake } from './wire/handshake.js'

/** Any number but 0, which would tell a tracker that we are a seed and need no others. */
const LEFT_WHEN_UNKNOWN = BLOCK_LENGTH
/** Trackers refuse port 0, so libtorrent says 1. */
const PORT_WHEN_NOT_LISTENING = 1
/** After this long without a piece, more peers are looked for; and after this long, a verdict is given. */
const STALLED_MS = { search: 10_000, verdict: 20_000 }

/** The network, as one of its swarms sees it. */
export interface SwarmHost {
  /** For a link that a tracker has arranged. */
  shakeHands(link: Link, ownHandshake: OwnHandshake): void
  learntHash(swarm: TorrentSwarm): void
  leave(swarm: TorrentSwarm): void
}

/** Joins one torrent's ways of finding peers to its peers. */
export class TorrentSwarm implements Swarm {
  /** One for each swarm. A hybrid has two, the v1 hash first. */
  infoHashes: readonly string[] = []
  readonly congestion: Swarm['congestion']
  readonly #services: Services
  readonly #host: SwarmHost
  readonly #listener: SwarmListener
  readonly #peers: PeerPool
  readonly #dialler: Dialler
  readonly #trackers: TrackerLists
  readonly #targets = new Map<string, AnnounceTarget>()
  readonly #webSeeds: WebSeeds
  readonly #net: Outbound
  #state: 'running' | 'paused' | 'closed' = 'paused'
  #isPrivate: boolean
  #wantsPieces = true
  #hasCompleted = false
  #need: Need = 'unknown'
  /** When data last came, or began to be wanted. */
  #progressedAt = performance.now()
  #goodPeers = new Set<string>()
  #lastLeft: number | undefined

  constructor(options: SwarmOptions, listener: SwarmListener, services: Services, host: SwarmHost) {
    this.congestion = services.throttle.congestion
    this.#services = services
    this.#host = host
    this.#listener = listener
    this.#isPrivate = options.private
    this.#net = options.net ?? services.options.net
    this.#peers = new PeerPool(services, listener, {
      isPrivate: () => this.#isPrivate,
      isRunning: () => this.isRunning,
      wantsFaster: () => this.#wantsData() && !listener.keepsUp(),
      needsPeers: () => this.#need === 'peers',
      isMissed: address => this.#isMissed(address),
      dialOverUtp: address => this.#dialler.punch(address),
      heard: addresses => this.heard(addresses),
      giverLeft: (address, isSeed) => {
        this.heard([address])
        const candidate = this.#dialler.list.get(address)
        if (candidate) candidate.isSeed = isSeed
      },
      progressed: () => (this.#progressedAt = performance.now()),
      changed: () => this.#reconsider(),
      released: (candidate, reason) => this.#dialler.released(candidate, reason)
    })
    this.#dialler = new Dialler(services, {
      net: this.#net,
      infoHashes: () => this.infoHashes,
      ownHandshake: infoHash => this.ownHandshake(infoHash),
      wantsData: () => this.#wantsData(),
      isSeed: () => this.#peers.isComplete,
      pieces: () => this.#peers.content?.have.bytes.slice(),
      room: () => this.#room(),
      dialled: (handshake, candidate) => this.#peers.admit(handshake, candidate),
      unreachable: ({ address }) => this.#peers.unreachable(address)
    })
    this.#trackers = new TrackerLists(
      options.private,
      (infoHash, isFirst) =>
        new TrackerList(services.trackers, {
          timers: services.timers,
          net: this.#net,
          need: () => this.need(),
          describe: family => this.#describe(infoHash, family),
          found: addresses => this.#dialler.add(addresses, 'tracker', infoHash),
          switched: () => this.#dropPeers('its tracker was replaced'),
          accept: link => host.shakeHands(link, this.ownHandshake(infoHash)),
          // A tracker that takes only registered torrents may know a hybrid by one hash.
          warn: error => isFirst && listener.warning(error)
        })
    )
    this.#webSeeds = new WebSeeds({ http: this.#net.http, timers: services.timers }, listener)
    if (options.needsMetadata) this.#peers.fetchMetadata(options.infoHash)
    this.#joinSwarms(options)
    this.add(options)
  }

  get isRunning(): boolean {
    return this.#state === 'running'
  }

  ownHandshake(infoHash: string): OwnHandshake {
    const { hashV2 } = this.#peers
    return {
      infoHash,
      upgrade: infoHash === hashV2 ? undefined : hashV2,
      peerId: this.#services.peerId,
      dht: this.#usesDht()
    }
  }

  /** For a peer that we did not dial. */
  admit(handshake: Handshake): Promise<void> {
    return this.#peers.admit(handshake)
  }

  setUploadShare(bytesPerSecond: number, priority: TorrentPriority): void {
    const { throttle } = this.#peers
    const before = throttle.limit
    throttle.priority = priority
    throttle.setLimit(bytesPerSecond)
    if (throttle.limit !== before) this.uploadLimitChanged()
  }

  uploadLimitChanged(): void {
    this.#peers.choker.setEnabled(this.#peers.throttle.limit > 0)
  }

  need(): Need {
    return this.#need
  }

  networkChanged({ moved }: NetworkChange): void {
    if (!this.isRunning) return
    this.#progressedAt = performance.now()
    for (const connection of this.#peers.peerSet.values()) {
      const { host } = connection.link.remote
      if (moved.includes(familyOf(host)) && !isLoopback(host)) connection.disconnect('the network has changed')
    }
    if (moved.length > 0) this.#dialler.abortDials()
    // After the connections have reported their end, which counts as a failure.
    setImmediate(() => this.#dialler.retry())
    this.#webSeeds.retry()
    this.#trackers.tell(moved.length > 0 ? 'moved' : 'retry')
  }

  /** The peer port has moved. A uTP connection belongs to the old socket, so it is made anew. */
  socketsChanged(): void {
    this.portChanged()
    const overUtp = [...this.#peers.peerSet.values()].filter(({ transport }) => transport === 'utp')
    for (const connection of overUtp) connection.disconnect('the peer port has changed')
    if (overUtp.length > 0) setImmediate(() => this.#dialler.retry())
  }

  portChanged(): void {
    this.#peers.portChanged()
    if (this.isRunning) this.#trackers.tell('moved')
  }

  heard(addresses: string[], infoHash?: string): void {
    if (!this.#isPrivate) this.#dialler.add(addresses, 'discovery', infoHash)
  }

  setTrees(metainfo: Metainfo, trees: MerkleTrees): void {
    if (this.#state === 'closed') return
    if (metainfo.private) this.#becomePrivate(metainfo.trackerTiers ?? [])
    this.#joinSwarms(metainfo)
    this.#host.learntHash(this)
    this.#peers.fetchPieceLayers(trees)
    this.#reconsider()
  }

  setContent(content: Content): void {
    if (this.#state === 'closed' || this.#peers.content) return
    const { private: isPrivate, trackerTiers = [], dhtNodes = [] } = content.metainfo
    if (isPrivate) this.#becomePrivate(trackerTiers)
    else if (!this.#net.isPublicOnly) this.#services.discovery.addDhtNodes(dhtNodes)
    this.#progressedAt = performance.now()
    this.#hasCompleted = content.have.isFull
    this.#peers.setContent(content)
    if (content.have.isFull && this.#lastLeft) this.#trackers.tell('update')
    this.#reconsider()
  }

  announcePiece(piece: number, held: boolean): void {
    this.#peers.announcePiece(piece, held)
    if (held) this.#progressedAt = performance.now()
    if (held && !this.#peers.isComplete) return
    if (held && !this.#hasCompleted) {
      this.#hasCompleted = true
      // Data that was found on disk is not a download, and trackers count downloads.
      this.#trackers.tell(this.#listener.progress().downloaded > 0 ? 'completed' : 'update')
    }
    this.#reconsider()
  }

  setWantsData(wantsData: boolean): void {
    if (wantsData === this.#wantsPieces) return
    this.#wantsPieces = wantsData
    this.#progressedAt = performance.now()
    this.#reconsider()
  }

  add({ trackers = [], webSeeds = [], peers = [] }: Parameters<Swarm['add']>[0]): void {
    this.#trackers.add(trackers)
    this.#webSeeds.add(webSeeds)
    this.#dialler.add(peers, 'user')
  }

  setTrackers(urls: readonly string[]): void {
    this.#trackers.set(urls)
  }

  announce(): void {
    this.#trackers.tell('force')
  }

  addGoodPeers(addresses: readonly string[]): void {
    this.#dialler.add(addresses, 'resume')
  }

  setPaused(paused: boolean): void {
    if (paused && this.#state === 'running') void this.#stop('paused')
    else if (!paused && this.#state === 'paused') this.#start()
  }

  traffic(now: number): ReturnType<Swarm['traffic']> {
    const { peerSet, uploaded } = this.#peers
    return { uploaded: uploaded.total, uploadRate: uploaded.rate(now), connected: peerSet.size }
  }

  get isRefused(): boolean {
    return this.#trackers.isRefused
  }

  stats(): SwarmStats {
    const { peerSet, uploaded } = this.#peers
    const { list, dialling, lastFailure } = this.#dialler
    const { net } = this.#services.options
    const verdict = this.#verdict()
    return {
      uploaded: uploaded.total,
      uploadRate: uploaded.rate(performance.now()),
      ...(!net.isDirect && { route: net.route }),
      trackers: this.#trackers.stats(),
      discovery: {
        known: list.size,
        dialling,
        connected: peerSet.size,
        failed: [...list.values()].filter(({ isUnreachable }) => isUnreachable).length,
        banned: peerSet.bans.count + this.#webSeeds.banned,
        ...(lastFailure !== undefined && { lastFailure }),
        ...(this.#usesDht() && { dhtNodes: this.#services.discovery.dhtNodeCount }),
        ...(verdict && { verdict })
      }
    }
  }

  trackerStats(): TrackerStats[] {
    return this.#trackers.stats()
  }

  async close(): Promise<void> {
    await this.#stop('closed')
    this.#host.leave(this)
  }

  #joinSwarms(hashes: InfoHashes): void {
    this.infoHashes = swarmHashes(hashes)
    this.#peers.hashV2 = hashes.infoHashV2 && truncated(hashes.infoHashV2)
    for (const infoHash of this.infoHashes.filter(each => !this.#targets.has(each))) {
      const target = {
        infoHash,
        need: () => this.need(),
        heard: (addresses: string[]) => this.heard(addresses, infoHash)
      }
      this.#targets.set(infoHash, target)
      this.#trackers.join(infoHash)
      if (this.isRunning && !this.#isPrivate) this.#services.discovery.add(target)
    }
  }

  #leaveDiscovery(): void {
    for (const target of this.#targets.values()) this.#services.discovery.delete(target)
  }

  #start(): void {
    this.#state = 'running'
    this.#progressedAt = performance.now()
    this.#need = this.#findNeed()
    this.#trackers.start()
    this.#dialler.start()
    for (const target of this.#isPrivate ? [] : this.#targets.values()) this.#services.discovery.add(target)
    this.#reconsider()
  }

  #stop(state: 'paused' | 'closed'): Promise<void> {
    this.#reportGoodPeers()
    this.#state = state
    this.#leaveDiscovery()
    this.#dialler.stop()
    this.#peers.disconnectAll(state)
    this.#reconsider()
    return this.#trackers.stop()
  }

  #reconsider(): void {
    this.#webSeeds.serve(this.isRunning && !this.#peers.isComplete ? this.#peers.content : undefined)
    this.#dialler.wake()
    this.#reportGoodPeers()
    const need = this.#findNeed()
    if (need === this.#need) return
    this.#need = need
    this.#trackers.tell('reschedule')
    for (const target of this.#targets.values()) this.#services.discovery.reschedule(target)
  }

  /** A peer is enough only if it gives what is wanted, so the search goes on until the metadata has come. */
  #findNeed(): Need {
    if (!this.#wantsData()) return 'nothing'
    if (this.#peers.needsMetadata) return 'peers'
    if (!this.#peers.content) return 'unknown'
    const isStalled = performance.now() - this.#progressedAt > STALLED_MS.search && !this.#listener.keepsUp()
    return this.#peers.peerSet.size === 0 || isStalled || this.#listener.lacksSources() ? 'peers' : 'data'
  }

  #verdict(): Verdict | undefined {
    const { needsMetadata, peerSet } = this.#peers
    const isStalled =
      this.isRunning && this.#need === 'peers' && performance.now() - this.#progressedAt > STALLED_MS.verdict
    if (!isStalled || !this.#services.options.net.route.up || !(needsMetadata || this.#listener.lacksSources()))
      return undefined
    const candidates = [...this.#dialler.list.values()]
    const answered = candidates.filter(({ hasAnswered }) => hasAnswered).length
    return diagnose({
      trackers: this.#trackers.lastResults(),
      dht: this.#usesDht() ? this.#services.discovery.dhtResultSince(this.#progressedAt) : undefined,
      peers: { found: Math.max(candidates.length, peerSet.size), answered, connected: peerSet.size },
      needsMetadata
    })
  }

  #reportGoodPeers(): void {
    const givers = this.#peers.givers()
    if (givers.every(address => this.#goodPeers.has(address))) return
    this.#goodPeers = new Set(givers)
    this.#listener.goodPeers(givers)
  }

  #becomePrivate(tiers: readonly (readonly string[])[]): void {
    this.#isPrivate = true
    this.#trackers.makePrivate(tiers)
    this.#leaveDiscovery()
    this.#peers.disconnectDiscovered()
    const { list } = this.#dialler
    for (const candidate of list.values()) if (candidate.origin === 'discovery') list.delete(candidate)
  }

  /** Only the addresses that the user named are kept. */
  #dropPeers(reason: string): void {
    const { list } = this.#dialler
    for (const candidate of list.values()) if (candidate.origin !== 'user') list.delete(candidate)
    this.#dialler.abortDials()
    this.#peers.disconnectAll(reason)
  }

  #wantsData(): boolean {
    return this.#peers.needsMetadata || (this.#wantsPieces && !this.#peers.isComplete)
  }

  #usesDht(): boolean {
    const { dht, net } = this.#services.options
    return dht !== false && net.hasUdp && !this.#isPrivate
  }

  #room(): Room {
    const { peerSet, turnover, isComplete } = this.#peers
    const free = peerSet.freePlaces
    const useless = free > 0 || !this.#wantsData() ? 0 : peerSet.useless().length
    const wants = (candidate: Candidate): boolean =>
      peerSet.mayDial(candidate) &&
      !(candidate.isSeed && isComplete) &&
      (free > 0 || useless > 0 || turnover.isWorthTrying(candidate.rate))
    return { connected: peerSet.size, free, replaceable: Math.max(useless, turnover.places), wants }
  }

  #isMissed(address: string): boolean {
    const candidate = this.#dialler.list.get(address)
    if (!candidate || candidate.state === 'dropped' || !this.#wantsData()) return false
    return (candidate.failures > 0 || candidate.isSilent) && this.#room().wants(candidate)
  }

  #describe(infoHash: string, family: Family = 4): AnnounceStats {
    const { trackerPeerId: peerId, trackerKey, transports } = this.#services
    const { downloaded, left = LEFT_WHEN_UNKNOWN } = this.#listener.progress()
    this.#lastLeft = left
    const uploaded = this.#peers.uploaded.total
    return {
      infoHash,
      peerId,
      port: transports.externalPort(family) ?? PORT_WHEN_NOT_LISTENING,
      key: trackerKey,
      uploaded,
      downloaded,
      left
    }
  }
}
