// Hole punching (BEP 55). Two peers that cannot be dialled ask a third, the relay, to have each dial the other over uTP.
// Each one's first packet opens its own NAT to the other's.
import { isIP } from 'node:net'
import {
  type Endpoint,
  familyOf,
  formatAddress,
  isPort,
  isUnicast,
  packEndpoint,
  parseAddress,
  unpackEndpoints
} from '../../net/address.js'
import { Quota } from '../pacer.js'
import type { Connection } from '../wire/connection.js'

const TYPE = { rendezvous: 0, connect: 1, error: 2 }
const ERROR = { noSuchPeer: 1, notConnected: 2, noSupport: 3, noSelf: 4 }
const MINUTE = 60_000
/** In a minute: the rendezvous that a peer may ask for or is asked for, and the dials that it may cause or is told to make. */
const MAX_PER_PEER = 20
/** The dials that all of a torrent's relays together may cause in a minute. */
const MAX_DIALS = 60
const MAX_TARGETS_PER_RELAY = 200
const MAX_ATTEMPTS_PER_RELAY = 2

export interface HolepunchOwner {
  /** Whether we take part at all, and whether we may tell peers of each other. */
  usesHolepunch(): boolean
  sharesPeers(): boolean
  connections(): Iterable<Connection>
  /** Whether the address has failed to answer, and we would still like to connect to it. */
  isMissed(address: string): boolean
  dialOverUtp(address: string): void
  /** Hangs up and dials it again, uTP first. False if it is better left alone. */
  moveToUtp(connection: Connection): boolean
}

/** What we keep of one peer that supports the extension. */
class PeerState {
  /** The addresses for which it has offered to be the relay, and how often it has been asked for each. */
  readonly targets = new Map<string, number>()
  readonly sent = { rendezvous: new Quota(MAX_PER_PEER, MINUTE), connect: new Quota(MAX_PER_PEER, MINUTE) }
  readonly received = { rendezvous: new Quota(MAX_PER_PEER, MINUTE), connect: new Quota(MAX_PER_PEER, MINUTE) }
}

/** One torrent's part in it: as the initiator, as the relay and as the target. */
export class Holepunch {
  readonly #owner: HolepunchOwner
  readonly #states = new WeakMap<Connection, PeerState>()
  readonly #dials = new Quota(MAX_DIALS, MINUTE)

  constructor(owner: HolepunchOwner) {
    this.#owner = owner
  }

  /** For the addresses that a peer has sent with the holepunch flag. */
  offered(relay: Connection, addresses: readonly string[]): void {
    if (!this.#takesPart(relay)) return
    const { targets } = this.#stateOf(relay)
    for (const address of addresses) {
      if (targets.has(address)) continue
      const [oldest = address] = targets.keys()
      if (targets.set(address, 0).size > MAX_TARGETS_PER_RELAY) targets.delete(oldest)
      this.rendezvous(address)
    }
  }

  /** Asks a relay for an address that cannot be dialled, if there is one that has not been asked enough. */
  rendezvous(address: string): void {
    const relays = [...this.#owner.connections()].filter(
      relay => this.#states.get(relay)?.targets.has(address) && this.#takesPart(relay)
    )
    const target = relays.length > 0 && this.#owner.isMissed(address) ? parseAddress(address) : undefined
    if (!target) return
    const attempts = (relay: Connection): number => this.#stateOf(relay).targets.get(address) ?? 0
    const rank = (relay: Connection): number => 2 * attempts(relay) + Number(relay.transport === 'tcp')
    for (const relay of relays.sort((a, b) => rank(a) - rank(b))) {
      // libtorrent gives the target the port that we are connected from, which over TCP is of no use.
      if (attempts(relay) > 0 && relay.transport === 'tcp' && this.#owner.moveToUtp(relay)) return
      const { targets, sent } = this.#stateOf(relay)
      if (attempts(relay) >= MAX_ATTEMPTS_PER_RELAY || !sent.rendezvous.take()) continue
      targets.set(address, attempts(relay) + 1)
      return send(relay, TYPE.rendezvous, target)
    }
  }

  /** A message that is malformed or over a quota is ignored. */
  receive(from: Connection, message: Buffer): void {
    const [type, addressType] = message
    const family = addressType === 0 ? 4 : addressType === 1 ? 6 : undefined
    const [endpoint] = family ? unpackEndpoints(message.subarray(2), family, 1) : []
    if (!endpoint || !this.#takesPart(from)) return
    const { targets, received } = this.#stateOf(from)
    const address = formatAddress(endpoint)
    if (type === TYPE.rendezvous && received.rendezvous.take()) this.#relay(from, endpoint)
    else if (type === TYPE.connect && received.connect.take() && this.#dials.take()) this.#owner.dialOverUtp(address)
    else if (type === TYPE.error && targets.delete(address)) this.rendezvous(address)
  }

  #relay(initiator: Connection, wanted: Endpoint): void {
    const refuse = (code: number): void => send(initiator, TYPE.error, wanted, code)
    if (!isUnicast(wanted.host) || !isPort(wanted.port)) return refuse(ERROR.noSuchPeer)
    const address = formatAddress(wanted)
    const known = this.#owner.sharesPeers() ? [...this.#owner.connections()] : []
    const target = known.find(({ listenAddress, link }) =>
      [listenAddress, formatAddress(link.remote)].includes(address)
    )
    if (!target || target.isClosed) return refuse(ERROR.notConnected)
    if (target === initiator) return refuse(ERROR.noSelf)
    if (!this.#takesPart(target)) return refuse(ERROR.noSupport)
    if (!this.#stateOf(target).sent.connect.take()) return
    send(initiator, TYPE.connect, utpEndpointOf(target))
    send(target, TYPE.connect, utpEndpointOf(initiator))
  }

  #takesPart({ extensions, transport, link: { remote }, isClosed }: Connection): boolean {
    const hasAddress = transport !== 'webrtc' && isIP(remote.host) !== 0 && !remote.host.includes('%')
    return this.#owner.usesHolepunch() && extensions.supports('ut_holepunch') && hasAddress && !isClosed
  }

  #stateOf(connection: Connection): PeerState {
    const state = this.#states.get(connection) ?? new PeerState()
    this.#states.set(connection, state)
    return state
  }
}

/** Over uTP we see the port that its NAT has given it. Otherwise its own is the best guess, since most NATs keep that. */
function utpEndpointOf({ link, listenAddress = '' }: Connection): Endpoint {
  return link.transport === 'utp' ? link.remote : (parseAddress(listenAddress) ?? link.remote)
}

function send(to: Connection, type: number, endpoint: Endpoint, errorCode = 0): void {
  const addressType = familyOf(endpoint.host) === 4 ? 0 : 1
  to.extensions.sendHolepunch(
    Buffer.concat([Buffer.of(type, addressType), packEndpoint(endpoint), Buffer.of(0, 0, 0, errorCode)])
  )
}
