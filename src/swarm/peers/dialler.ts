import { netError, reasonOf } from '../../net/failure.js'
import { isLocalHost } from '../../net/local-hosts.js'
import type { Outbound } from '../../net/net.js'
import { resultOf } from '../diagnosis.js'
import type { Services } from '../services.js'
import type { OwnHandshake, Handshake } from '../wire/handshake.js'
import { outgoingHandshake } from './outgoing-handshake.js'
import { type Candidate, type Origin, PeerList } from './peer-list.js'
import { Blocked, type TransportOrder } from './transports.js'

/** Most addresses never answer, so several are dialled for each free place, between these bounds. */
const BURST = { perPlace: 3, min: 8, max: 64 }
/**
 * A live peer answers within a round trip or two. A dial that takes longer than this is left running, but no longer
 * holds up the next: soon while the torrent has few peers, and otherwise at about libtorrent's 30 a second.
 */
const SLOW_DIAL_MS = { fewPeers: 400, enoughPeers: 2000 }
/** By then our uTP SYN has left too, which opens our NAT to a peer that a relay tells to dial us. */
const SILENT_MS = 600
const FEW_PEERS = 10
/** Past this many, the oldest dial is given up for an untried address. */
const MAX_DIALS = 256
const WITHDRAWN = new Error('withdrawn')

export interface Room {
  connected: number
  free: number
  /** Peers that would make way for a newcomer. */
  replaceable: number
  wants: (candidate: Candidate) => boolean
}

export interface DiallerOwner {
  readonly net: Outbound
  infoHashes(): readonly string[]
  ownHandshake(infoHash: string): OwnHandshake
  wantsData(): boolean
  isSeed(): boolean
  /** Our bitfield, once there is one. */
  pieces(): Uint8Array | undefined
  room(): Room
  /** Takes over the channel. Call `released` when it closes. */
  dialled(handshake: Handshake, candidate: Candidate): Promise<void>
  /** A dial has failed, or has had no answer so far. */
  unreachable(candidate: Candidate): void
}

interface Dial {
  readonly startedAt: number
  readonly abort: AbortController
}

/** Turns one torrent's addresses into handshakes. It tries again only while data is wanted, or for a named peer. */
export class Dialler {
  readonly list = new PeerList()
  lastFailure: string | undefined
  readonly #services: Services
  readonly #owner: DiallerOwner
  /** Oldest first. */
  readonly #dials = new Set<Dial>()
  #timer: NodeJS.Timeout | undefined
  #isRunning = false
  #isAwake = false

  constructor(services: Services, owner: DiallerOwner) {
    this.#services = services
    this.#owner = owner
  }

  get dialling(): number {
    return this.#dials.size
  }

  start(): void {
    this.#isRunning = true
    this.retry()
  }

  stop(): void {
    this.#isRunning = false
    clearTimeout(this.#timer)
    this.abortDials()
  }

  /** They do not count as failures. */
  abortDials(): void {
    for (const { abort } of this.#dials) abort.abort(WITHDRAWN)
  }

  /** Gives every address a new start. */
  retry(): void {
    for (const candidate of this.list.values()) candidate.forgetFailures()
    this.wake()
  }

  add(addresses: readonly string[], origin: Origin, infoHash?: string): void {
    for (const address of addresses) this.list.add(address, origin, infoHash)
    this.wake()
  }

  /** Dials it over uTP, however often it has failed. A dial that is under way opens our NAT just as well. */
  punch(address: string): void {
    this.list.add(address, 'discovery')
    const candidate = this.list.get(address)
    if (candidate?.state !== 'waiting' || !this.#owner.room().wants(candidate)) return
    candidate.isPunching = true
    candidate.retryAt = 0
    this.wake()
  }

  released(candidate: Candidate, reason: string): void {
    candidate.rest(performance.now())
    if (this.#isRunning && (candidate.isUnreachable || this.#owner.wantsData())) {
      this.lastFailure = `${candidate.address}: ${reason}`
    }
    this.wake()
  }

  /** Looks again, at the end of this turn, for someone to dial. */
  wake(): void {
    if (this.#isAwake) return
    this.#isAwake = true
    queueMicrotask(() => {
      this.#isAwake = false
      this.#dialDue()
    })
  }

  readonly #dialDue = (): void => {
    clearTimeout(this.#timer)
    if (!this.#isRunning) return
    const { connected, free, replaceable, wants } = this.#owner.room()
    const burst = free > 0 ? Math.min(BURST.max, Math.max(BURST.min, free * BURST.perPlace)) : replaceable
    if (burst === 0) return

    const now = performance.now()
    const wantsData = this.#owner.wantsData()
    const slowMs = SLOW_DIAL_MS[wantsData && connected < FEW_PEERS ? 'fewPeers' : 'enoughPeers']
    const recent = [...this.#dials].filter(({ startedAt }) => now - startedAt < slowMs)
    const { due, nextAt } = recent.length < burst ? this.#findDue(now, wantsData, wants) : { due: [], nextAt: now }
    const starting = due.slice(0, burst - recent.length)
    const isBehind = recent.length + due.length >= burst
    const wakeAt = isBehind ? (recent[0]?.startedAt ?? now) + slowMs : nextAt
    if (wakeAt !== Infinity) this.#timer = setTimeout(this.#dialDue, Math.ceil(wakeAt - now))

    const excess = this.#dials.size + starting.filter(({ failures }) => failures === 0).length - MAX_DIALS
    for (const { abort } of [...this.#dials].slice(0, Math.max(0, excess))) abort.abort()
    for (const candidate of starting) {
      if (this.#dials.size >= MAX_DIALS || !this.#services.dialBudget.take(wantsData, this.#dialDue)) return
      void this.#dial(candidate)
    }
  }

  /** Those that can be dialled now, best first, and when the next of the others can. */
  #findDue(now: number, wantsData: boolean, wants: Room['wants']): { due: Candidate[]; nextAt: number } {
    const due: Candidate[] = []
    let nextAt = Infinity
    for (const candidate of this.list.values()) {
      if (candidate.state !== 'waiting' || !wants(candidate)) continue
      const persists = candidate.origin === 'user' || (wantsData && !candidate.isGivenUp)
      const isNews = candidate.fresh && (wantsData || candidate.origin !== 'resume')
      if (!persists && !isNews && !candidate.isPunching) continue
      if (candidate.retryAt > now) nextAt = Math.min(nextAt, candidate.retryAt)
      else due.push(candidate)
    }
    return { due: due.sort((a, b) => b.priority - a.priority), nextAt }
  }

  async #dial(candidate: Candidate): Promise<void> {
    const dial = { startedAt: performance.now(), abort: new AbortController() }
    const { signal } = dial.abort
    const transports = this.#transportsFor(candidate)
    candidate.state = 'dialling'
    candidate.isPunching = false
    candidate.fresh = false
    candidate.isUnreachable = false
    const hashes = this.#owner.infoHashes()
    const infoHash = candidate.infoHash ?? hashes[0] ?? ''
    this.#dials.add(dial)
    const silence = setTimeout(() => {
      candidate.isSilent = true
      this.#owner.unreachable(candidate)
    }, SILENT_MS)
    try {
      const handshake = await outgoingHandshake(candidate, this.#services, {
        ownHandshake: this.#owner.ownHandshake(infoHash),
        eager: () => {
          const pieces = this.#owner.wantsData() ? this.#owner.pieces() : undefined
          return pieces && { pieces }
        },
        net: candidate.origin === 'user' ? this.#services.options.net : this.#owner.net,
        transports,
        signal
      })
      candidate.hasAnswered = true
      await this.#owner.dialled(handshake, candidate)
    } catch (error) {
      if (signal.reason === WITHDRAWN) Object.assign(candidate, { state: 'waiting', fresh: true })
      else {
        // A peer of a hybrid may know only its other hash.
        candidate.infoHash = hashes.find(other => other !== infoHash)
        this.#failed(candidate, signal.aborted ? netError('ETIMEDOUT') : error)
      }
    } finally {
      clearTimeout(silence)
      candidate.isSilent = false
      this.#dials.delete(dial)
      this.#services.dialBudget.release()
      this.wake()
    }
  }

  /** A seed that cannot be dialled prefers uTP, since libtorrent is a relay only for the peers that it has over uTP. */
  #transportsFor({ isPunching, prefersUtp, endpoint }: Candidate): TransportOrder {
    if (isPunching) return ['utp']
    const needsRelays = this.#owner.isSeed() && !this.#services.transports.isReachable && !isLocalHost(endpoint.host)
    return prefersUtp || needsRelays ? ['utp', 'tcp'] : ['tcp', 'utp']
  }

  #failed(candidate: Candidate, error: unknown): void {
    candidate.isUnreachable = true
    candidate.hasAnswered ||= resultOf(error) === 'refused' && !(error instanceof Blocked)
    this.released(candidate, reasonOf(error))
    if (error instanceof Blocked) candidate.state = 'dropped'
    else if (!this.#owner.wantsData() && !candidate.isTrusted) this.list.delete(candidate)
    else this.#owner.unreachable(candidate)
  }
}
