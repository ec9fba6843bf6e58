import { isIP } from 'node:net'
import { RateMeter } from '../../common/rate-meter.js'
import { Alarm } from '../../common/timers.js'
import { KiB } from '../../common/units.js'
import type { MerkleTrees } from '../../metainfo/merkle-trees.js'
import { familyOf, formatAddress } from '../../net/address.js'
import type { Dictionary } from '../dictionary.js'
import { MetadataFetcher } from '../metadata/fetcher.js'
import { MAX_METADATA_LENGTH } from '../metadata/limits.js'
import { PieceLayerFetcher } from '../metadata/piece-layer-fetcher.js'
import type { Services } from '../services.js'
import type { Content, SwarmListener } from '../types.js'
import { Choker } from '../upload/choker.js'
import { SuperSeeder } from '../upload/super-seeder.js'
import { TorrentThrottle } from '../upload/throttle.js'
import { UploadPeak } from '../upload/upload-peak.js'
import { UploadTurns } from '../upload/upload-turns.js'
import type { Connection, ConnectionOwner } from '../wire/connection.js'
import type { Handshake } from '../wire/handshake.js'
import type { Neighbours, PexFlags } from '../wire/peer-exchange.js'
import { Holepunch, type HolepunchOwner } from './holepunch.js'
import type { Candidate } from './peer-list.js'
import { PeerSet } from './peer-set.js'
import { Turnover } from './turnover.js'

const SWEEP_MS = 3000
/** A peer may claim every piece and yet want the metadata. It gets this long to ask. */
const METADATA_GRACE_MS = 10_000
/** Dialling a peer again, to speak v2, pays only where a whole piece takes a while. */
const UPGRADE = { peers: 2, minPieceLength: 512 * KiB }

export interface PeerPoolOwner extends Pick<HolepunchOwner, 'isMissed' | 'dialOverUtp'> {
  isPrivate(): boolean
  isRunning(): boolean
  /** Whether faster peers would be of any use. */
  wantsFaster(): boolean
  /** Whether something is wanted that no connected peer gives. */
  needsPeers(): boolean
  heard(addresses: string[]): void
  /** For a peer that dialled us, gave data and has gone. */
  giverLeft(listenAddress: string, isSeed: boolean): void
  /** A part of the metadata has come. */
  progressed(): void
  /** Peers have come or gone, or may have become useless. */
  changed(): void
  released(candidate: Candidate, reason: string): void
}

/** The wire protocol is loaded while the first announce is on its way. */
export const loadConnection = (): Promise<typeof import('../wire/connection.js')> => import('../wire/connection.js')

/** One torrent's connected peers, and all that concerns more than one of them. */
export class PeerPool implements ConnectionOwner {
  readonly listener: SwarmListener
  readonly throttle: TorrentThrottle
  readonly uploaded = new RateMeter()
  readonly peerSet: PeerSet
  readonly turnover = new Turnover<Connection>()
  readonly choker = new Choker()
  readonly #uploadPeak = new UploadPeak(this.uploaded)
  readonly turns = new UploadTurns()
  content: Content | undefined
  hashV2: string | undefined
  readonly #services: Services
  readonly #owner: PeerPoolOwner
  readonly #candidates = new Map<Connection, Candidate>()
  readonly #gaveDhtPort = new WeakSet<Connection>()
  /** Closed in order to be dialled again at once. */
  readonly #redialling = new WeakSet<Connection>()
  readonly #holepunch: Holepunch
  #fetcher: MetadataFetcher | undefined
  #layerFetcher: PieceLayerFetcher | undefined
  #superSeeder: SuperSeeder | undefined
  #sweeper: NodeJS.Timeout | undefined

  constructor(services: Services, listener: SwarmListener, owner: PeerPoolOwner) {
    this.listener = listener
    this.throttle = new TorrentThrottle(services.throttle)
    this.peerSet = new PeerSet(() => services.peerId, services.options.maxPeers)
    this.choker.setEnabled(services.throttle.limit > 0)
    this.#services = services
    this.#owner = owner
    this.#holepunch = new Holepunch({
      usesHolepunch: () => this.usesHolepunch(),
      sharesPeers: () => this.#sharesPeers(),
      connections: () => this.peerSet.values(),
      isMissed: address => owner.isMissed(address),
      dialOverUtp: address => owner.dialOverUtp(address),
      moveToUtp: connection => this.#moveToUtp(connection)
    })
  }

  get isComplete(): boolean {
    return this.content?.have.isFull ?? false
  }

  get superSeeder(): SuperSeeder | undefined {
    if (this.#superSeeder || !this.content?.have.isFull) return this.#superSeeder
    const alarm = new Alarm(() => this.#superSeeder?.review(performance.now()))
    return (this.#superSeeder = new SuperSeeder(this.content.layout, this.#uploadPeak, time => alarm.by(time)))
  }

  get needsMetadata(): boolean {
    return this.#fetcher !== undefined || (!this.content && this.#layerFetcher?.isDone === false)
  }

  fetchMetadata(infoHash: string): void {
    this.#fetcher = new MetadataFetcher(infoHash, infoBytes => {
      this.#fetcher = undefined
      this.listener.metadata(infoBytes)
    })
  }

  /** The info dictionary is known, so only piece layers can still be missing. */
  fetchPieceLayers(trees: MerkleTrees): void {
    this.#stopFetchingInfo()
    this.#layerFetcher?.stop()
    this.#layerFetcher = new PieceLayerFetcher(trees, () => this.#owner.progressed())
    for (const connection of this.peerSet.values()) if (connection.speaksV2) this.#layerFetcher.add(connection)
  }

  /** `candidate` is the address that we dialled, if we did. */
  async admit(handshake: Handshake, candidate?: Candidate): Promise<void> {
    const { Connection } = await loadConnection()
    const slowPeer = (): Connection | undefined => candidate && this.turnover.take(performance.now())
    const trusted = candidate?.isTrusted ?? false
    const refusal = this.#whyClosedTo(candidate) ?? this.peerSet.admit(handshake, trusted, slowPeer)
    if (candidate) candidate.peerId = handshake.peerId
    if (refusal !== undefined) {
      handshake.channel.close(refusal)
      if (candidate) this.#owner.released(candidate, refusal)
      if (candidate?.peerId === this.#services.peerId) candidate.state = 'dropped'
      return
    }
    const connection = new Connection(handshake, this.peerSet.addressOf(handshake, candidate), this)
    this.peerSet.add(connection)
    if (candidate) {
      candidate.state = 'connected'
      this.#candidates.set(connection, candidate)
    }
    this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS)
    this.listener.connected()
    const { discovery, transports } = this.#services
    const family = familyOf(connection.link.remote.host)
    const dhtPort = discovery.dhtPort(family) && (transports.forwarded[family].UDP ?? discovery.dhtPort(family))
    connection.start(this.content, this.#owner.isPrivate() ? undefined : dhtPort)
    if (connection.speaksV2) this.#layerFetcher?.add(connection)
    else if (connection.couldSpeakV2) this.#upgradeSome()
    this.#owner.changed()
  }

  setContent(content: Content): void {
    this.content = content
    this.#stopFetchingInfo()
    this.#upgradeSome()
    for (const connection of [...this.peerSet.values()]) {
      connection.setContent(content)
      this.interestChanged(connection)
    }
  }

  announcePiece(piece: number, held: boolean): void {
    for (const connection of this.peerSet.values()) {
      connection.announcePiece(piece, held)
      this.becameSeed(connection)
    }
  }

  disconnectAll(reason: string): void {
    for (const connection of this.peerSet.values()) connection.disconnect(reason)
  }

  /** Where the connected peers that have given data listen, the most generous first. */
  givers(): string[] {
    const givers = [...this.peerSet.values()].filter(({ downloaded }) => downloaded > 0)
    return givers.sort((a, b) => b.downloaded - a.downloaded).flatMap(({ listenAddress }) => listenAddress ?? [])
  }

  disconnectDiscovered(): void {
    for (const [connection, { origin }] of this.#candidates) {
      if (origin === 'discovery') connection.disconnect('the torrent is private')
    }
  }

  /** For an address that has not answered. */
  unreachable(address: string): void {
    this.#holepunch.rendezvous(address)
  }

  portChanged(): void {
    for (const connection of this.peerSet.values()) connection.introduce(this.content)
  }

  portFor({ link }: Connection): number | undefined {
    return this.#services.transports.externalPort(familyOf(link.remote.host))
  }

  usesHolepunch(): boolean {
    return this.#services.options.utp && this.usesPex()
  }

  usesPex(): boolean {
    return this.#services.options.pex && !this.#owner.isPrivate()
  }

  introduced(connection: Connection): void {
    const { extensions, listenAddress } = connection
    if (this.peerSet.bans.hasAddress(listenAddress)) {
      connection.disconnect('it is banned')
      return
    }
    this.peerSet.noteListenAddress(connection)
    const length = extensions.supports('ut_metadata') ? (extensions.metadataLength ?? 0) : 0
    if (length > 0 && length <= MAX_METADATA_LENGTH) this.#fetcher?.add(connection, length)
    else if (length > 0 && this.#fetcher) connection.disconnect('its metadata is over the limit of 64 MiB')
    if (this.#sharesPeers()) this.#sendPex(connection, this.#neighbours())
    this.becameSeed(connection)
  }

  interestChanged(connection: Connection): void {
    if (connection.isInterested && this.content && !connection.isClosed) this.choker.add(connection)
    else this.choker.remove(connection)
  }

  /** A connection between two seeds is closed. */
  becameSeed(connection: Connection): void {
    if (!connection.isSeed || !this.isComplete) return
    const hasMetadata = connection.extensions.metadataLength !== undefined || connection.downloaded > 0
    if (hasMetadata || performance.now() - connection.usedAt > METADATA_GRACE_MS)
      connection.disconnect('both are seeds')
  }

  metadataAnswered(connection: Connection, piece: number, data: Buffer | undefined): void {
    if (data && this.#fetcher) this.#owner.progressed()
    this.#fetcher?.answered(connection, piece, data)
  }

  pex(connection: Connection, message: Dictionary): void {
    if (!this.usesPex()) return
    const heard = connection.pex.receive(message, performance.now())
    this.#owner.heard(heard.map(({ address }) => address))
    this.#holepunch.offered(
      connection,
      heard.flatMap(({ address, hasHolepunch }) => (hasHolepunch ? address : []))
    )
  }

  holepunch(connection: Connection, message: Buffer): void {
    this.#holepunch.receive(connection, message)
  }

  dhtPort(connection: Connection, port: number): void {
    if (this.#owner.isPrivate() || connection.transport === 'webrtc' || this.#gaveDhtPort.has(connection)) return
    this.#gaveDhtPort.add(connection)
    this.#services.discovery.addDhtNodes([formatAddress({ host: connection.link.remote.host, port })])
  }

  ban(connection: Connection): void {
    const { bans } = this.peerSet
    bans.add(connection)
    // It may have reconnected since it sent the bad data.
    for (const other of this.peerSet.values()) {
      const isSame = bans.hasPeer(other.link.remote.host, other.peerId) || bans.hasAddress(other.listenAddress)
      if (isSame && other !== connection) other.disconnect('it is banned')
    }
  }

  closed(connection: Connection, reason: string): void {
    this.peerSet.delete(connection)
    this.choker.remove(connection)
    this.turnover.remove(connection)
    this.#fetcher?.remove(connection)
    this.#layerFetcher?.remove(connection)
    if (this.peerSet.size === 0) {
      clearInterval(this.#sweeper)
      this.#sweeper = undefined
      this.#superSeeder = undefined
    }
    const candidate = this.#candidates.get(connection)
    if (candidate) {
      this.#candidates.delete(connection)
      candidate.isSeed = connection.isSeed
      candidate.rate = this.turnover.rateOf(connection)
      candidate.gaveData ||= connection.downloaded > 0
      if (connection.downloaded + connection.uploaded > 0) candidate.failures = 0
      this.#owner.released(candidate, reason)
      if (this.#redialling.has(connection)) candidate.forgetFailures()
    } else if (connection.downloaded > 0 && connection.listenAddress !== undefined) {
      // It was an incoming connection, so its address is not yet in the peer list.
      this.#owner.giverLeft(connection.listenAddress, connection.isSeed)
    }
    this.#owner.changed()
  }

  /** A dial may have been under way when the metadata said that the torrent is private. */
  #whyClosedTo(candidate: Candidate | undefined): string | undefined {
    if (!this.#owner.isRunning()) return 'stopped'
    return candidate?.origin === 'discovery' && this.#owner.isPrivate() ? 'the torrent is private' : undefined
  }

  #stopFetchingInfo(): void {
    this.#fetcher?.stop()
    this.#fetcher = undefined
  }

  /**
   * libtorrent takes no hash request on a v1 connection. That is what a link with only the v1 hash of a hybrid makes,
   * and so does an encrypted handshake under that hash. A few peers' hashes are enough to prove everyone's blocks.
   * uTP connections are left alone: libtorrent holds one for seconds after its end, and refuses the next as a duplicate.
   */
  #upgradeSome(): void {
    const { content, hashV2 } = this
    if (!content || !hashV2 || content.have.isFull || content.layout.pieceLength < UPGRADE.minPieceLength) return
    const speaking = [...this.peerSet.values()].filter(each => each.speaksV2 || this.#redialling.has(each))
    const able = [...this.#candidates].filter(
      ([{ couldSpeakV2, transport }, { wasUpgraded }]) => couldSpeakV2 && transport === 'tcp' && !wasUpgraded
    )
    for (const [connection, candidate] of able.slice(0, Math.max(0, UPGRADE.peers - speaking.length))) {
      candidate.infoHash = hashV2
      candidate.wasUpgraded = true
      this.#redialling.add(connection)
      connection.disconnect('it is dialled again for v2')
    }
  }

  /** Only a connection that has given nothing is given up for this, and only when there is no other way to the data. */
  #moveToUtp(connection: Connection): boolean {
    const candidate = this.#candidates.get(connection)
    if (!candidate || candidate.prefersUtp || connection.downloaded > 0 || !this.#owner.needsPeers()) return false
    candidate.prefersUtp = true
    this.#redialling.add(connection)
    connection.disconnect('it is dialled again over uTP')
    return true
  }

  #sweep(): void {
    const now = performance.now()
    const neighbours = this.#sharesPeers() ? this.#neighbours() : undefined
    for (const connection of this.peerSet.values()) {
      connection.keepAlive(now)
      this.becameSeed(connection)
      if (neighbours) this.#sendPex(connection, neighbours)
    }
    this.turnover.review([...this.peerSet.values()], this.peerSet.freePlaces <= 0 && this.#owner.wantsFaster(), now)
    this.#owner.changed()
  }

  /** Not before the metadata, which may yet say that the torrent is private. */
  #sharesPeers(): boolean {
    return this.content !== undefined && this.usesPex()
  }

  #neighbours(): Neighbours {
    const neighbours = new Map<string, PexFlags>()
    for (const { listenAddress, isSeed, link, extensions } of this.peerSet.values()) {
      // Behind a proxy a peer may be known only by its name.
      if (!isIP(link.remote.host) || listenAddress?.includes('%') !== false) continue
      const hasHolepunch = this.usesHolepunch() && extensions.supports('ut_holepunch')
      const hasUtp = link.transport === 'utp'
      neighbours.set(listenAddress, { isSeed, hasUtp, hasHolepunch, isReachable: link.outgoing })
    }
    return neighbours
  }

  #sendPex(connection: Connection, neighbours: Neighbours): void {
    if (connection.extensions.supports('ut_pex'))
      connection.pex.update(neighbours, connection.listenAddress, performance.now())
  }
}
