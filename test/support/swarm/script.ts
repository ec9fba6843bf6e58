/** A fault that fills the last `lasts` seconds of each `every`. */
export interface Cycle {
  every: number
  lasts: number
  phase?: number
}

/** What a scripted peer does. Rates are bytes a second; times are seconds, from the start of the swarm. */
export interface PeerScript {
  /** The default is no limit. */
  rate?: number
  /** Factors on the rate, each for half a second in turn. */
  drift?: readonly number[]
  rtt?: number
  /** The link carries nothing at all. */
  stalls?: Cycle | boolean
  chokes?: Cycle | boolean
  /** The default is all of them. */
  pieces?: ReadonlySet<number>
  /** From then on it drops every connection, until `returnsAt`. */
  leavesAt?: number
  returnsAt?: number
  /** Flips a bit in every block, or in those that the function picks. */
  corrupts?: boolean | ((block: Block) => boolean)
  /** Unchokes and takes requests, but sends no block. */
  withholds?: boolean
  /** Accepts the connection and never says a word. */
  silent?: boolean
  /** False leaves out the fast extension, so nothing is ever rejected aloud. */
  fast?: boolean
  /** False does not offer the metadata. */
  metadata?: boolean
  /** What it does with a v2 torrent's hash requests. `lies` spoils a hash. The default is to answer. */
  hashes?: 'rejects' | 'ignores' | 'lies'
  /** How many requests it queues. The default is 500. */
  reqq?: number
  /** The default is an address of its own, from 127.0.1.1 up. */
  host?: string
  /** Puts the real client on this port of 127.0.0.1 behind `rtt`. The rest of the script is then unused. */
  relayTo?: number
}

export interface Block {
  piece: number
  offset: number
  length: number
}

export function isDuring(fault: Cycle | boolean | undefined, now: number): boolean {
  if (typeof fault !== 'object') return fault ?? false
  return (now + (fault.phase ?? 0)) % fault.every > fault.every - fault.lasts
}

export function isAway({ leavesAt = Infinity, returnsAt = Infinity }: PeerScript, now: number): boolean {
  return now > leavesAt && now < returnsAt
}

export function rateAt({ rate = Infinity, drift = [1], stalls }: PeerScript, now: number): number {
  return isDuring(stalls, now) ? 0 : rate * (drift[Math.floor(now * 2) % drift.length] ?? 1)
}
