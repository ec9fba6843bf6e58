import { backoff } from '../../common/timers.js'
import { type Endpoint, formatAddress, isUnicast, parseAddress } from '../../net/address.js'

const MAX_ADDRESSES = 2000
const RETRY_MS = { first: 500, trusted: 15_000, met: 30_000 }
/** The waits for an address that has never answered. The last is repeated. */
const UNANSWERED_RETRY_MS = [1000, 5000, 30_000, 120_000]
/** Such an address is given up after this many attempts, as in libtorrent. */
const MAX_FAILURES = 3

/** `discovery` is the DHT, PEX and LSD, none of which a private torrent may use. `resume` gave data in an earlier run. */
export type Origin = 'user' | 'resume' | 'tracker' | 'discovery'

const RANK: Record<Origin, number> = { discovery: 0, tracker: 1, resume: 2, user: 3 }

/** An address that may have a peer. */
export class Candidate {
  readonly address: string
  readonly endpoint: Endpoint
  origin: Origin
  /** `dropped` is for ourselves, and for what a blocklist holds. */
  state: 'waiting' | 'dialling' | 'connected' | 'dropped' = 'waiting'
  /** Whether someone has named it since the last attempt. */
  fresh = true
  /** Whether the last attempt ended without a handshake, and whether any has met a sign of life. */
  isUnreachable = false
  hasAnswered = false
  /** The dial that is under way has had no answer for longer than a live peer takes. */
  isSilent = false
  /** Attempts since it last gave or took data. */
  failures = 0
  retryAt = 0
  /** What earlier connections showed. */
  peerId: string | undefined
  isSeed = false
  gaveData = false
  /** Bytes a second, when its last connection ended. */
  rate: number | undefined
  wantsEncryption: boolean | undefined
  gotEagerMessages = false
  wasUpgraded = false
  prefersUtp = false
  /** A relay has told it to dial us, and the next dial is our half of that. */
  isPunching = false
  /** The hash to dial it with: at first, that of the swarm in which it was found. */
  infoHash: string | undefined

  constructor(endpoint: Endpoint, origin: Origin) {
    this.address = formatAddress(endpoint)
    this.endpoint = endpoint
    this.origin = origin
  }

  get isTrusted(): boolean {
    return this.origin === 'user' || this.gaveData
  }

  /** It has never shaken hands, and is dialled again only when it is heard of afresh. */
  get isGivenUp(): boolean {
    return this.failures >= MAX_FAILURES && !this.isTrusted && this.peerId === undefined
  }

  /** The higher is dialled first. */
  get priority(): number {
    if (this.isPunching) return 2
    return this.isTrusted ? 1 : (this.origin === 'resume' ? 0.5 : 0) - this.failures
  }

  /** After a failed attempt or a lost connection. */
  rest(now: number): void {
    this.state = 'waiting'
    this.failures++
    const isUnknown = !this.isTrusted && this.peerId === undefined
    const wait = isUnknown
      ? UNANSWERED_RETRY_MS[Math.min(this.failures, UNANSWERED_RETRY_MS.length) - 1]
      : backoff(this.failures, RETRY_MS.first, RETRY_MS[this.isTrusted ? 'trusted' : 'met'])
    this.retryAt = now + (wait ?? 0)
  }

  /** Its failures may have been ours. */
  forgetFailures(): void {
    this.fresh = true
    this.failures = this.retryAt = 0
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

  get(address: string): Candidate | undefined {
    return this.#candidates.get(address)
  }

  add(address: string, origin: Origin, infoHash?: string): void {
    const endpoint = parseAddress(address)
    if (!endpoint || (origin !== 'user' && !isUnicast(endpoint.host))) return
    const known = this.#candidates.get(formatAddress(endpoint))
    if (known) {
      known.fresh = true
      known.infoHash ??= infoHash
      if (RANK[origin] > RANK[known.origin]) known.origin = origin
      if (origin === 'user') known.retryAt = 0
    } else if (this.#candidates.size < MAX_ADDRESSES || this.#makeRoom(origin) || origin === 'user') {
      const candidate = new Candidate(endpoint, origin)
      candidate.infoHash = infoHash
      this.#candidates.set(candidate.address, candidate)
    }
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
