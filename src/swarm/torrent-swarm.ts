import { BLOCK_LENGTH } from '../metainfo/layout.js'
import type { Need } from './need.js'
import type { AnnounceTarget } from './discovery/searches.js'
import { Dialler } from './peers/dialler.js'
import { PeerPool } from './peers/peer-pool.js'
import type { Services } from './services.js'
import type { AnnounceStats } from './trackers/tracker.js'
import { TrackerList } from './trackers/tracker-list.js'
import type { Link } from '../net/link.js'
import type { Content, Swarm, SwarmListener, SwarmOptions, SwarmStats } from './types.js'
import { WebSeeds } from './web-seeds/web-seeds.js'
import type { Greeting, Handshake } from './wire/handshake.js'

/** Any number but 0, which would tell a tracker that we are a seed and need no others. */
const LEFT_WHEN_UNKNOWN = BLOCK_LENGTH

/** The network, as one of its swarms sees it. */
export interface SwarmHost {
  /** For a link that a tracker has arranged. */
  shakeHands(link: Link, swarm: TorrentSwarm): void
  leave(swarm: TorrentSwarm): void
}

/** Joins one torrent's ways of finding peers to its peers. */
export class TorrentSwarm implements Swarm, AnnounceTarget {
  readonly infoHash: string
  readonly congestion: Swarm['congestion']
  readonly #services: Services
  readonly #host: SwarmHost
  readonly #listener: SwarmListener
  readonly #peers: PeerPool
  readonly #dialler: Dialler
  readonly #trackers: TrackerList
  readonly #webSeeds: WebSeeds
  #state: 'running' | 'paused' | 'closed' = 'paused'
  #isPrivate: boolean
  #wantsPieces = true
  #hasCompleted = false
  #lastNeed: Need | undefined
  #lastLeft: number | undefined

  constructor(options: SwarmOptions, listener: SwarmListener, services: Services, host: SwarmHost) {
    this.infoHash = options.infoHash
    this.congestion = services.throttle.congestion
    this.#services = services
    this.#host = host
    this.#listener = listener
    this.#isPrivate = options.private
    this.#peers = new PeerPool(services, listener, {
      isPrivate: () => this.#isPrivate,
      isRunning: () => this.isRunning,
      heard: addresses => this.heard(addresses),
      changed: () => this.#reconsider(),
      released: (candidate, reason) => this.#dialler.released(candidate, reason)
    })
    this.#dialler = new Dialler(services, {
      greeting: () => this.greeting(),
      wantsData: () => this.#wantsData(),
      pieces: () => this.#peers.content?.have.bytes.slice(),
      room: () => this.#room(),
      wants: candidate => this.#peers.peerSet.mayDial(candidate) && !(candidate.isSeed && this.#peers.isComplete),
      dialled: (handshake, candidate) => this.#peers.admit(handshake, candidate)
    })
    this.#trackers = new TrackerList(services.trackers, {
      timers: services.timers,
      need: () => this.need(),
      describe: () => this.#describe(),
      found: addresses => this.#dialler.add(addresses, 'tracker'),
      accept: link => host.shakeHands(link, this),
      warn: error => listener.warning(error)
    })
    this.#webSeeds = new WebSeeds(services, listener)
    if (options.needsMetadata) this.#peers.fetchMetadata(options.infoHash)
    this.add(options)
  }

  get isRunning(): boolean {
    return this.#state === 'running'
  }

  greeting(): Greeting {
    return { infoHash: this.infoHash, peerId: this.#services.peerId, dht: this.#usesDht() }
  }

  /** For a peer that we did not dial. */
  admit(handshake: Handshake): Promise<void> {
    return this.#peers.admit(handshake)
  }

  uploadLimitChanged(): void {
    this.#peers.choker.setEnabled(this.#services.throttle.limit > 0)
  }

  need(): Need {
    if (!this.#wantsData()) return 'nothing'
    if (!this.#peers.content && !this.#peers.needsMetadata) return 'unknown'
    for (const connection of this.#peers.peerSet.values()) if (connection.isInteresting) return 'data'
    return 'peers'
  }

  heard(addresses: string[]): void {
    if (!this.#isPrivate) this.#dialler.add(addresses, 'discovery')
  }

  setContent(content: Content): void {
    if (this.#state === 'closed' || this.#peers.content) return
    if (content.metainfo.private && !this.#isPrivate) this.#becomePrivate()
    this.#hasCompleted = content.have.isFull
    this.#peers.setContent(content)
    if (content.have.isFull && this.#lastLeft) this.#trackers.update()
    this.#reconsider()
  }

  announcePiece(piece: number, held: boolean): void {
    this.#peers.announcePiece(piece, held)
    if (held && !this.#peers.isComplete) return
    if (held && !this.#hasCompleted) {
      this.#hasCompleted = true
      // Data that was found on disk is not a download, and trackers count downloads.
      if (this.#listener.progress().downloaded > 0) this.#trackers.completed()
      else this.#trackers.update()
    }
    this.#reconsider()
  }

  setHungry(hungry: boolean): void {
    if (hungry === this.#wantsPieces) return
    this.#wantsPieces = hungry
    this.#reconsider()
  }

  add({ trackers = [], webSeeds = [], peers = [] }: Parameters<Swarm['add']>[0]): void {
    this.#trackers.add(trackers)
    this.#webSeeds.add(webSeeds)
    this.#dialler.add(peers, 'user')
  }

  setPaused(paused: boolean): void {
    if (paused && this.#state === 'running') void this.#stop('paused')
    else if (!paused && this.#state === 'paused') this.#start()
  }

  stats(): SwarmStats {
    const { peerSet, uploaded } = this.#peers
    const { book, dialling, lastFailure } = this.#dialler
    return {
      uploaded: uploaded.total,
      uploadRate: uploaded.rate(performance.now()),
      trackers: this.#trackers.stats(),
      discovery: {
        known: book.size,
        dialling,
        connected: peerSet.size,
        failed: [...book.values()].filter(({ isUnreachable }) => isUnreachable).length,
        banned: peerSet.bans.count + this.#webSeeds.banned,
        ...(lastFailure !== undefined && { lastFailure }),
        ...(this.#usesDht() && { dhtNodes: this.#services.discovery.dhtNodeCount })
      }
    }
  }

  async close(): Promise<void> {
    await this.#stop('closed')
    this.#host.leave(this)
  }

  #start(): void {
    this.#state = 'running'
    this.#trackers.start()
    this.#dialler.start()
    if (!this.#isPrivate) this.#services.discovery.add(this)
    this.#reconsider()
  }

  #stop(state: 'paused' | 'closed'): Promise<void> {
    this.#state = state
    this.#services.discovery.delete(this)
    this.#dialler.stop()
    this.#peers.disconnectAll(state)
    this.#reconsider()
    return this.#trackers.stop()
  }

  #reconsider(): void {
    this.#webSeeds.serve(this.isRunning && !this.#peers.isComplete ? this.#peers.content : undefined)
    this.#dialler.wake()
    const need = this.need()
    if (need === this.#lastNeed || !this.isRunning) return
    this.#lastNeed = need
    this.#trackers.reschedule()
    this.#services.discovery.reschedule(this)
  }

  #becomePrivate(): void {
    this.#isPrivate = true
    this.#services.discovery.delete(this)
    this.#peers.disconnectDiscovered()
    const { book } = this.#dialler
    for (const candidate of book.values()) if (candidate.origin === 'discovery') book.delete(candidate)
  }

  #wantsData(): boolean {
    return this.#peers.needsMetadata || (this.#wantsPieces && !this.#peers.isComplete)
  }

  #usesDht(): boolean {
    return this.#services.options.dht !== false && !this.#isPrivate
  }

  #room(): number {
    const { peerSet } = this.#peers
    return peerSet.freePlaces > 0 || !this.#wantsData() ? peerSet.freePlaces : peerSet.useless().length
  }

  #describe(): AnnounceStats {
    const { peerId, trackerKey, transports } = this.#services
    const { downloaded, left = LEFT_WHEN_UNKNOWN } = this.#listener.progress()
    this.#lastLeft = left
    const uploaded = this.#peers.uploaded.total
    return { infoHash: this.infoHash, peerId, port: transports.port, key: trackerKey, uploaded, downloaded, left }
  }
}
