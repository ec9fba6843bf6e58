import { Bitfield } from '../../src/common/bitfield.js'
import { allocateFresh, copyOf } from '../../src/common/buffer-pool.js'
import { BLOCK_LENGTH, Layout } from '../../src/metainfo/layout.js'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { Net } from '../../src/net/net.js'
import { Network } from '../../src/swarm/network.js'
import type { NetworkOptions, Peer, Swarm, SwarmListener, SwarmOptions } from '../../src/swarm/types.js'
import { onCleanup } from '../support/cleanup.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent, type TestTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

export const smallTorrent = (seed = 1, options = {}) => makeTorrent(seededBytes(200_000, seed), options)

/** A network that reaches for nothing beyond loopback. */
export async function openNetwork(options: Partial<NetworkOptions> = {}) {
  const warnings = []
  const net = new Net()
  onCleanup(() => net.close())
  const network = await Network.open({
    net,
    port: 0,
    host: '127.0.0.1',
    dht: false,
    lsd: false,
    pex: true,
    portMapping: false,
    tcp: true,
    utp: false,
    webRtc: false,
    encryption: 'allow',
    blocklists: [],
    maxPeers: 50,
    uploadLimit: Infinity,
    warn: error => warnings.push(error),
    ...options
  })
  onCleanup(() => network.close())
  return Object.assign(network, { net, warnings, address: `127.0.0.1:${network.port}` })
}

export interface MemberOptions extends Partial<SwarmOptions> {
  /** `magnet` has to fetch the metadata, `empty` has that but no pieces, and `seed` has everything. */
  start?: 'magnet' | 'empty' | 'seed'
  /** False leaves the requests to the test. */
  fetches?: boolean
}

/** The least engine that can drive a swarm: it asks each peer for every block that nobody has been asked for. */
export class Member implements SwarmListener {
  readonly swarm: Swarm
  readonly layout: Layout
  readonly have: Bitfield
  readonly bytes: Buffer
  readonly peers = new Map<Peer, { pieces: Bitfield; choking: boolean }>()
  readonly everJoined: Peer[] = []
  readonly blocks: { peer: Peer; piece: number; offset: number }[] = []
  readonly rejections: { piece: number; offset: number }[] = []
  readonly warnings = []
  infoBytes: Buffer | undefined
  connections = 0
  downloaded = 0
  bytesRead = 0
  readonly #torrent: TestTorrent
  readonly #fetches: boolean
  readonly #askedOf = new Map<number, Peer | 'received'>()

  constructor(
    network: Network,
    torrent: TestTorrent,
    { start = 'empty', fetches = true, ...options }: MemberOptions = {}
  ) {
    this.#torrent = torrent
    this.#fetches = fetches
    this.layout = new Layout(parseTorrentFile(torrent.torrentFile()))
    this.have = start === 'seed' ? Bitfield.full(torrent.pieceCount) : new Bitfield(torrent.pieceCount)
    this.bytes = start === 'seed' ? torrent.read(0, torrent.length) : Buffer.alloc(torrent.length)
    const defaults = { private: false, trackers: [], webSeeds: [], peers: [], paused: false }
    this.swarm = network.join(
      { ...defaults, infoHash: torrent.infoHash, needsMetadata: start === 'magnet', ...options },
      this
    )
    if (start !== 'magnet') this.#setContent()
  }

  /** Waits for the whole torrent, and says whether every byte is right. */
  async completes(): Promise<boolean> {
    await until(() => this.have.isFull, { timeout: 30_000 })
    return this.bytes.equals(this.#torrent.read(0, this.#torrent.length))
  }

  unchokedBy(): Promise<Peer> {
    return until(() => [...this.peers].find(([, { choking }]) => !choking)?.[0])
  }

  metadata(infoBytes) {
    this.infoBytes = Buffer.from(infoBytes)
    this.#setContent()
  }

  connected() {
    this.connections++
  }

  peerJoined(peer) {
    this.everJoined.push(peer)
    this.peers.set(peer, { pieces: new Bitfield(this.layout.pieceCount), choking: true })
  }

  peerPieces(peer, pieces) {
    this.peers.get(peer).pieces = pieces
    this.#ask()
  }

  peerHas(peer, piece, has) {
    this.peers.get(peer).pieces[has ? 'add' : 'delete'](piece)
    this.#ask()
  }

  peerChoking(peer, choking) {
    this.peers.get(peer).choking = choking
    this.#ask()
  }

  block(peer, piece, offset, data) {
    const start = this.layout.pieceStart(piece)
    this.blocks.push({ peer, piece, offset })
    this.downloaded += data.length
    this.bytes.set(data, start + offset)
    this.#askedOf.set(start + offset, 'received')
    const isWhole = this.#offsets(piece).every(at => this.#askedOf.get(start + at) === 'received')
    if (isWhole && this.have.add(piece)) this.swarm.announcePiece(piece, true)
  }

  rejected(peer, piece, offset) {
    this.rejections.push({ piece, offset })
    const start = this.layout.pieceStart(piece) + offset
    if (this.#askedOf.get(start) === peer) this.#askedOf.delete(start)
    this.#ask()
  }

  peerLeft(peer) {
    if (!this.peers.delete(peer)) throw new Error('A peer left that had not joined.')
    for (const [start, asked] of this.#askedOf) if (asked === peer) this.#askedOf.delete(start)
    this.#ask()
  }

  warning(error) {
    this.warnings.push(error)
  }

  lacksSources() {
    const isAvailable = piece =>
      [this.have, ...[...this.peers.values()].map(peer => peer.pieces)].some(held => held.has(piece))
    return !Array.from({ length: this.layout.pieceCount }).every((_, piece) => isAvailable(piece))
  }

  keepsUp() {
    return false
  }

  goodPeers() {}

  progress() {
    const held = [...this.have].reduce((sum, piece) => sum + this.layout.pieceSize(piece), 0)
    return { downloaded: this.downloaded, left: this.layout.length - held }
  }

  #setContent() {
    this.swarm.setContent({
      metainfo: parseTorrentFile(this.#torrent.torrentFile()),
      layout: this.layout,
      have: this.have,
      read: async (piece, offset, length, allocate = allocateFresh) => {
        const start = this.layout.pieceStart(piece) + offset
        this.bytesRead += length
        return copyOf(this.bytes, start, length, allocate)
      }
    })
  }

  #offsets(piece) {
    return Array.from({ length: this.layout.blockCount(piece) }, (_, block) => block * BLOCK_LENGTH)
  }

  #ask() {
    for (const [peer, { pieces, choking }] of this.peers) {
      if (choking || !this.#fetches) continue
      for (const piece of pieces) {
        for (const offset of this.have.has(piece) ? [] : this.#offsets(piece)) {
          const start = this.layout.pieceStart(piece) + offset
          if (this.#askedOf.has(start)) continue
          this.#askedOf.set(start, peer)
          peer.request(piece, offset, this.layout.blockSize(piece, offset / BLOCK_LENGTH))
        }
      }
    }
  }
}

/** A network of its own with one torrent on it. */
export async function startNode(
  torrent: TestTorrent,
  member: MemberOptions = {},
  options: Partial<NetworkOptions> = {}
) {
  const network = await openNetwork(options)
  return Object.assign(new Member(network, torrent, member), { network, address: network.address })
}
