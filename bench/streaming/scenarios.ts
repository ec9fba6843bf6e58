// Each scenario turns seeded random numbers into a film, a swarm and a way of watching. Rates are bytes a second.
import type { OtherClientName } from '../../test/support/other-clients.js'
import { shuffle, type Random } from '../../test/support/random.js'
import type { Cycle, PeerScript } from '../../test/support/swarm.js'
import type { Format } from '../../test/support/v2-torrents.js'
import type { ClientName } from '../clients.js'
import type { FilmName } from '../players/films.js'
import { sum } from '../statistics.js'

export interface ScenarioPeer extends PeerScript {
  /** A libtorrent seeder with this rate as its upload limit, behind this round trip. */
  real?: boolean
  /** In the field: the program that seeds, if not libtorrent. */
  program?: OtherClientName | 'playhead'
  /** From 0 to 1: when that program starts, within Transmission's ten seconds between unchokes. */
  phase?: number
  /** In the field: libtorrent's `tick_interval`, the milliseconds between its rate limiter's bursts. The default is 100. */
  tick?: number
  /** In the field: how many peers it unchokes at once. The default is libtorrent's 8. */
  slots?: number
  /** In the field: false turns peer exchange off. */
  pex?: boolean
  /** In the field: it takes no TCP. */
  utpOnly?: boolean
  /** In the field: the peers that a leecher is connected to, each as a share of the way along the list of live peers. */
  knows?: number[]
}

/** The viewer's modem. */
export interface Line {
  down: number
  up: number
  /** Seconds of packets that it queues each way. */
  buffer: number
  /** The share of packets that are lost each way. */
  loss: number
}

/** One of an audience. */
export interface Viewer {
  /** Seconds after the trial begins. */
  arrives: number
  /** Takes calls from other viewers. The rest are behind a NAT. */
  open: boolean
  /** The default is the client under test. */
  client?: ClientName
}

export interface Scenario {
  length: number
  pieceLength: number
  /** The default is v1. The others need real peers. */
  format?: Format | undefined
  /** The film's. */
  byteRate: number
  seeks: number
  /** Seconds of play at the start and after each seek. */
  dwell: number
  /** The most seconds of film that the player holds. */
  playerBuffer?: number
  downlink?: number
  /** Reads the whole film as fast as it comes, instead of playing it. */
  drain?: boolean
  /** A real player and a real film, which has its own length and rate, in place of the scripted ones. */
  real?: { player: 'mpv' | 'page'; film: FilmName }
  /** Makes it a field scenario: every peer is a real client on the far side of this line. */
  line?: Line
  /** In the field: peers come from a DHT with this share of dead nodes, and there is no tracker. */
  dht?: { dead: number }
  /** In the field: many viewers in place of one, each with such a line. */
  audience?: Viewer[]
  peers: ScenarioPeer[]
}

export type Scenarios = Record<string, (next: Random) => Scenario>

export const KiB = 1024
export const MiB = 1024 * KiB
export const GiB = 1024 * MiB
export const mbit = (rate: number): number => (rate * 1e6) / 8

/** `count` peers that add up to `total`, the fastest `spread` times the slowest, each drifting by up to 30%. */
export function crowd(next: Random, count: number, total: number, spread: number): ScenarioPeer[] {
  const weights = Array.from({ length: count }, (_, index) => spread ** (index / Math.max(1, count - 1)))
  return weights.map(weight => ({
    rate: (total * weight) / sum(weights),
    rtt: 0.02 + 0.18 * next(),
    drift: Array.from({ length: 64 }, () => 0.7 + 0.6 * next())
  }))
}

/** One in each equal stretch between 15% and 90% of the film, in random order. */
export function seekOffsets(next: Random, { length, seeks }: Scenario): number[] {
  const offsetIn = (slot: number): number => Math.floor(length * (0.15 + (0.75 * (slot + 0.2 * next())) / seeks))
  const offsets = Array.from({ length: seeks }, (_, slot) => offsetIn(slot))
  return shuffle(next, offsets)
}

function cycle(next: Random, every: number, lasts: number): Cycle {
  return { every, lasts, phase: every * next() }
}

export function somePieces(next: Random, count: number, share: number): Set<number> {
  return new Set(Array.from({ length: count }, (_, index) => index).filter(() => next() < share))
}

/** Four peers in six have a fault. */
function withFault(next: Random, peer: ScenarioPeer, index: number): ScenarioPeer {
  const faults = [
    { stalls: cycle(next, 9, 3) },
    { chokes: cycle(next, 20, 8) },
    { pieces: somePieces(next, 1025, 0.5) },
    { leavesAt: 5 + 25 * next() }
  ]
  return { ...peer, ...faults[index % 6] }
}

export const hd = { length: GiB + 700_001, pieceLength: MiB, byteRate: mbit(8), seeks: 6, dwell: 4 }

/** An ordinary healthy swarm: a few fast peers and a tail of slow ones. */
const mixed = (next: Random): Scenario => ({ ...hd, peers: crowd(next, 12, mbit(40), 40) })

export const DEFAULT_SCENARIOS: Scenarios = {
  mixed,

  // Barely faster than the film.
  thin: next => ({
    ...hd,
    pieceLength: 512 * KiB,
    byteRate: mbit(4),
    seeks: 4,
    dwell: 8,
    peers: crowd(next, 5, mbit(6), 10)
  }),

  // Peers freeze, choke, leave and lack pieces, and half of the tracker's addresses never answer.
  rough: next => ({
    ...hd,
    peers: [
      ...crowd(next, 24, mbit(60), 40).map((peer, index) => withFault(next, peer, index)),
      ...Array.from({ length: 24 }, () => ({ silent: true }))
    ]
  }),

  // A 4K film in large pieces, where the viewer's 100 Mbit/s line is the bottleneck.
  uhd: next => ({
    ...hd,
    length: 4 * GiB + 3_000_001,
    pieceLength: 4 * MiB,
    byteRate: mbit(40),
    downlink: mbit(100),
    peers: crowd(next, 30, mbit(200), 60)
  }),

  // The line drops for half of the time and the player buffers little, as VLC does: only deep read-ahead keeps it playing.
  // The dwell is one whole cycle, so that every client seeks while the line is up.
  outage: next => ({
    ...hd,
    byteRate: mbit(16),
    seeks: 1,
    dwell: 24,
    playerBuffer: 3,
    peers: crowd(next, 12, mbit(80), 20).map(peer => ({ ...peer, stalls: { every: 24, lasts: 12 } }))
  }),

  // Real libtorrent seeders, each with an upload limit, behind a delay.
  real: next => ({ ...hd, peers: crowd(next, 8, mbit(40), 30).map(peer => ({ ...peer, real: true })) }),

  // One unlimited libtorrent seeder: the client's own top speed, and its cost.
  bulk: () => ({ ...hd, drain: true, peers: [{ real: true }] })
}

/** Each is `mixed` with one thing changed. */
export const EXTRA_SCENARIOS: Scenarios = {
  'small-pieces': next => ({ ...mixed(next), pieceLength: 64 * KiB }),
  'huge-pieces': next => ({ ...mixed(next), pieceLength: 16 * MiB }),
  distant: next => ({ ...hd, peers: mixed(next).peers.map(peer => ({ ...peer, rtt: 0.25 + 0.25 * next() })) }),
  single: next => ({ ...hd, peers: crowd(next, 1, mbit(40), 1) }),
  // The third fastest peer spoils every block.
  corrupt: next => ({ ...hd, peers: mixed(next).peers.map((peer, index) => ({ ...peer, corrupts: index === 9 })) }),
  long: next => ({ ...mixed(next), length: 10 * hd.length }),
  'many-pieces': next => ({ ...mixed(next), pieceLength: 96 * KiB }),
  '8-peers': next => ({ ...hd, peers: crowd(next, 8, mbit(40), 40) }),
  '80-peers': next => ({ ...hd, peers: crowd(next, 80, mbit(40), 40) }),
  // More than playhead connects to by default.
  'many-peers': next => ({ ...hd, peers: crowd(next, 120, mbit(40), 40) })
}
