import { type Endpoint, formatAddress, parseAddress } from '../../net/address.js'
import { backoff } from '../../common/timers.js'

const MAX_ADDRESSES = 2000
const FIRST_RETRY_MS = 500
const LONGEST_RETRY_MS = { trusted: 15_000, met: 30_000, stranger: 120_000 }

/** `gossip` is the DHT, PEX and LSD, none of which a private torrent may use. */
export type Origin = 'user' | 'tracker' | 'discovery'

const RANK: Record<Origin, number> = { discovery: 0, tracker: 1, user: 2 }

/** An address that may have a peer. */
export class Candidate {
  readonly address: string
  readonly endpoint: Endpoint
  origin: Origin
  /** `dropped` is for ourselves, and for what a blocklist holds. */
  state: 'waiting' | 'dialling' | 'connected' | 'dropped' = 'waiting'
  /** Whether someone has named it since the last attempt. */
  fresh = true
  /** Whether the last attempt ended without a handshake. */
  isUnreachable = false
  /** Attempts since it last gave or took data. */
  failures = 0
  retryAt = 0
  /** What earlier connections showed. */
  peerId: string | undefined
  isSeed = false
  gaveData = false
  wantsEncryption: boolean | undefined
  wasGreetedEagerly = false

  constructor(endpoint: Endpoint, origin: Origin) {
    this.address = formatAddress(endpoint)
    this.endpoint = endpoint
    this.origin = origin
  }

  get isTrusted(): boolean {
    return this.origin === 'user' || this.gaveData
  }

  /** After a failed attempt or a lost connection. */
  rest(now: number): void {
    const longest = LONGEST_RETRY_MS[this.isTrusted ? 'trusted' : this.peerId ? 'met' : 'stranger']
    this.state = 'waiting'
    this.retryAt = now + backoff(++this.failures, FIRST_RETRY_MS, longest)
  }
}

/** Every address that one torrent has heard of. */
export class PeerList {
  readonly #candidates = new Map<string, Candidate>()

  get size(): number {
    return this.#candidates.size
  }

  values(): IterableIterator<Candidate> {
    return this.#candidates.values()
  }

  add(address: string, origin: Origin): Candidate | undefined {
    const endpoint = parseAddress(address)
    if (!endpoint) return undefined
    const known = this.#candidates.get(formatAddress(endpoint))
    if (known) {
      known.fresh = true
      if (RANK[origin] > RANK[known.origin]) known.origin = origin
      if (origin === 'user') known.retryAt = 0
      return known
    }
    if (this.#candidates.size >= MAX_ADDRESSES && !this.#makeRoom(origin) && origin !== 'user') return undefined
    const candidate = new Candidate(endpoint, origin)
    this.#candidates.set(candidate.address, candidate)
    return candidate
  }

  delete(candidate: Candidate): void {
    this.#candidates.delete(candidate.address)
  }

  #makeRoom(origin: Origin): boolean {
    for (const other of this.#candidates.values()) {
      const worthLess = other.failures > 0 || RANK[other.origin] < RANK[origin]
      if (worthLess && other.state === 'waiting' && !other.isTrusted) return this.#candidates.delete(other.address)
    }
    return false
  }
}
