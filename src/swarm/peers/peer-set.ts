import { type Endpoint, formatAddress } from '../../net/address.js'
import type { Link } from '../../net/link.js'
import type { Connection } from '../wire/connection.js'
import type { Handshake } from '../wire/handshake.js'
import type { Candidate } from './peer-list.js'

/** How long a peer may stay unused before it makes way: when neither side wants anything, and when one does. */
const GRACE_MS = { indifferent: 3000, interested: 30_000 }
const MAX_REMEMBERED_ADDRESSES = 500
/** A host is shut out once it has had this many peers banned: by then it is one peer changing its name. */
const STRIKES = 3

/** One torrent's connections, and the rules for who may join them. */
export class PeerSet {
  readonly bans = new Bans()
  readonly #ourId: () => string
  readonly #maxPeers: number
  readonly #byPeerId = new Map<string, Connection>()
  readonly #byListenAddress = new Map<string, Connection>()
  readonly #firstAddresses = new Map<string, string>()

  constructor(ourId: () => string, maxPeers: number) {
    this.#ourId = ourId
    this.#maxPeers = maxPeers
  }

  get size(): number {
    return this.#byPeerId.size
  }

  get freePlaces(): number {
    return this.#maxPeers - this.size
  }

  values(): IterableIterator<Connection> {
    return this.#byPeerId.values()
  }

  add(connection: Connection): void {
    this.#byPeerId.set(connection.peerId, connection)
  }

  /** For a peer that dialled us and has said where it listens, so that we do not dial it back. */
  noteListenAddress(connection: Connection): void {
    if (connection.listenAddress !== undefined) this.#byListenAddress.set(connection.listenAddress, connection)
  }

  delete(connection: Connection): void {
    const { peerId, listenAddress = '' } = connection
    if (this.#byPeerId.get(peerId) === connection) this.#byPeerId.delete(peerId)
    if (this.#byListenAddress.get(listenAddress) === connection) this.#byListenAddress.delete(listenAddress)
  }

  mayDial({ address, endpoint, peerId = '', isTrusted }: Candidate): boolean {
    if (this.#byPeerId.has(peerId) || this.#byListenAddress.has(address)) return false
    return !this.bans.hasAddress(address) && (isTrusted || !this.bans.hasHost(endpoint.host))
  }

  /** Makes a place for a newcomer, or returns why it cannot have one. `slowPeer` is asked if nobody is useless. */
  admit(
    { peerId, channel: { link } }: Handshake,
    trusted: boolean,
    slowPeer: () => Connection | undefined
  ): string | undefined {
    const { host } = link.remote
    if (peerId === this.#ourId()) return 'it is this client'
    if (this.bans.hasPeer(host, peerId) || (!trusted && this.bans.hasHost(host))) return 'it is banned'
    const twin = this.#byPeerId.get(peerId)
    if (twin) {
      if (!twin.isClosed && !this.#replaces(link, twin)) return 'it is connected already'
      this.#evict(twin, 'it is connected already')
    } else if (this.freePlaces <= 0) {
      const leaving = this.useless()[0] ?? slowPeer()
      if (!leaving) return 'there are enough peers'
      this.#evict(leaving, 'it made way for another peer')
    }
    return undefined
  }

  /** Those that would make way for a newcomer, the longest unused first, and last those that have given data. */
  useless(): Connection[] {
    const now = performance.now()
    const isUseless = ({ isClosed, isInterested, isInteresting, usedAt }: Connection): boolean =>
      isClosed || now - usedAt > (isInterested || isInteresting ? GRACE_MS.interested : GRACE_MS.indifferent)
    return [...this.values()]
      .filter(isUseless)
      .sort((a, b) => Math.sign(a.downloaded) - Math.sign(b.downloaded) || a.usedAt - b.usedAt)
  }

  /** A peer that dials us comes from a new port each time, but keeps the address that it first had. */
  addressOf({ peerId, channel: { link } }: Handshake, candidate: Candidate | undefined): string {
    if (link.transport === 'webrtc') return peerId
    const key = `${link.remote.host} ${peerId}`
    const address = candidate?.address ?? this.#firstAddresses.get(key) ?? formatAddress(link.remote)
    if (this.#firstAddresses.size >= MAX_REMEMBERED_ADDRESSES) this.#firstAddresses.clear()
    this.#firstAddresses.set(key, address)
    return address
  }

  /** When two peers dial each other, both must keep the same connection: as in libtorrent, that of the greater id. */
  #replaces(link: Link, twin: Connection): boolean {
    if (link.outgoing === twin.link.outgoing || (link.transport === 'webrtc') !== (twin.transport === 'webrtc'))
      return false
    if (link.transport !== 'webrtc' && link.remote.host !== twin.link.remote.host) return false
    const weDial = this.#ourId() > twin.peerId
    return link.outgoing === weDial
  }

  #evict(connection: Connection, reason: string): void {
    connection.disconnect(reason)
    this.delete(connection)
  }
}

interface Identity {
  readonly address: string
  readonly listenAddress: string | undefined
  readonly peerId: string
  readonly link: { readonly remote: Endpoint }
}

/** Who may not come back. Others behind the same NAT, or on the same machine, are not banned along with a peer. */
class Bans {
  readonly #addresses = new Set<string>()
  /** An id counts only from the host that used it, since anyone can claim anyone's. */
  readonly #idsByHost = new Map<string, Set<string>>()
  #count = 0

  get count(): number {
    return this.#count
  }

  add({ address, listenAddress, peerId, link }: Identity): void {
    const ids = this.#idsByHost.get(link.remote.host) ?? new Set()
    if (!ids.has(peerId)) this.#count++
    this.#idsByHost.set(link.remote.host, ids.add(peerId))
    this.#addresses.add(address).add(listenAddress ?? address)
  }

  hasAddress(address: string | undefined): boolean {
    return address !== undefined && this.#addresses.has(address)
  }

  hasPeer(host: string, peerId: string): boolean {
    return this.#idsByHost.get(host)?.has(peerId) ?? false
  }

  /** It does not apply to an address that the user named, or that has given us data. */
  hasHost(host: string): boolean {
    return (this.#idsByHost.get(host)?.size ?? 0) >= STRIKES
  }
}
