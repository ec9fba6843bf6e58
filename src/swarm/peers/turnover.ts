/** At most this share of the peers is swapped at once, and they bring at most this share of the rate. One always may be. */
const SHARE = 0.1
/** A peer is judged after this long: once it has sent something, and if it has not. */
const TRIAL_MS = { sending: 5000, silent: 15_000 }
/** The pause between rounds grows by this for each round in a row that has not raised the rate by `GAIN`. */
const PAUSE_MS = { step: 750, longest: 60_000 }
const GAIN = 1.1

interface Sender {
  readonly downloaded: number
  readonly isSeed: boolean
}

interface Sample {
  joinedAt: number
  at: number
  bytes: number
  /** Bytes a second. Undefined until the second sample. */
  rate?: number
}

/**
 * Picks the slowest peers to make way for untried ones while the connection limit is reached.
 *
 * When our own line is the limit every peer looks slow, and swapping gains nothing. It does no harm either: a peer goes
 * only once a newcomer has shaken hands, and a bad newcomer is itself the slowest, so it is the next to go.
 */
export class Turnover<Peer extends Sender> {
  readonly #samples = new WeakMap<Peer, Sample>()
  #slowest: Peer[] = []
  #total = 0
  #lastRound = { at: -Infinity, total: 0 }
  #fruitlessRounds = 0
  #hasSwapped = false

  /** How many may make way just now. */
  get places(): number {
    return this.#slowest.length
  }

  rateOf(peer: Peer): number {
    return this.#samples.get(peer)?.rate ?? 0
  }

  /** `rate` is what an address gave when it last had a place, if it has had one. */
  isWorthTrying(rate: number | undefined): boolean {
    const [slowest] = this.#slowest
    return slowest !== undefined && (rate === undefined || rate > 2 * this.rateOf(slowest))
  }

  /** Call it every few seconds. */
  review(peers: readonly Peer[], wantsFaster: boolean, now: number): void {
    for (const peer of peers) this.#sample(peer, now)
    this.#total = peers.reduce((sum, peer) => sum + this.rateOf(peer), 0)
    this.#hasSwapped = false
    const pause = Math.min(PAUSE_MS.longest, PAUSE_MS.step * this.#fruitlessRounds)
    this.#slowest = wantsFaster && now - this.#lastRound.at >= pause ? this.#pick(peers, now) : []
  }

  /** The peer that is to make way for a newcomer. */
  take(now: number): Peer | undefined {
    if (this.#slowest.length > 0 && !this.#hasSwapped) {
      this.#hasSwapped = true
      this.#fruitlessRounds = this.#total > GAIN * this.#lastRound.total ? 0 : this.#fruitlessRounds + 1
      this.#lastRound = { at: now, total: this.#total }
    }
    return this.#slowest.shift()
  }

  remove(peer: Peer): void {
    this.#slowest = this.#slowest.filter(other => other !== peer)
  }

  #sample(peer: Peer, now: number): void {
    const last = this.#samples.get(peer)
    const latest = last && (1000 * (peer.downloaded - last.bytes)) / Math.max(1, now - last.at)
    const rate = latest === undefined ? undefined : (latest + (last?.rate ?? latest)) / 2
    this.#samples.set(peer, { joinedAt: last?.joinedAt ?? now, at: now, bytes: peer.downloaded, rate })
  }

  #pick(peers: readonly Peer[], now: number): Peer[] {
    // The only seed may be the only one with some pieces.
    const hasOneSeed = peers.filter(({ isSeed }) => isSeed).length === 1
    const ranked = peers
      .filter(peer => !(hasOneSeed && peer.isSeed && peer.downloaded > 0))
      .sort((a, b) => this.rateOf(a) - this.rateOf(b))
    let lost = 0
    return ranked
      .slice(0, Math.max(1, Math.floor(SHARE * peers.length)))
      .filter((peer, rank) => (lost += this.rateOf(peer)) <= SHARE * this.#total || rank === 0)
      .filter(peer => {
        const age = now - (this.#samples.get(peer)?.joinedAt ?? now)
        return age >= TRIAL_MS[peer.downloaded > 0 ? 'sending' : 'silent']
      })
  }
}
