// Real packets between real clients and a viewer behind a modem and a NAT. Rates are bytes a second.
import type { OtherClientName } from '../../test/support/other-clients.js'
import type { Random } from '../../test/support/random.js'
import {
  KiB,
  crowd,
  hd,
  mbit,
  somePieces,
  type Line,
  type Scenario,
  type ScenarioPeer,
  type Scenarios,
  type Viewer
} from '../streaming/scenarios.js'

const CABLE: Line = { down: mbit(50), up: mbit(10), buffer: 0.1, loss: 0.001 }
const PIECE_COUNT = Math.ceil(hd.length / hd.pieceLength)

/** Addresses that never answer, like most of those from a public tracker. */
function dead(count: number): ScenarioPeer[] {
  return Array.from({ length: count }, () => ({ silent: true }))
}

/** Makes leechers that hold a share of the pieces, and are trading with `links` others when the viewer comes. */
function leeching(next: Random, peers: ScenarioPeer[], share: number, links: number): ScenarioPeer[] {
  return peers.map(peer => ({
    ...peer,
    pieces: somePieces(next, PIECE_COUNT, share),
    knows: Array.from({ length: links }, next)
  }))
}

/** Gives the peers these programs in turn. libtorrent then has its own default, bursts half a second apart. */
function running(
  next: Random,
  peers: ScenarioPeer[],
  programs: readonly (OtherClientName | 'libtorrent')[]
): ScenarioPeer[] {
  return peers.map((peer, index) => {
    const program = programs[index % programs.length]
    return program === 'libtorrent' ? { ...peer, tick: 500 } : { ...peer, program, phase: next() }
  })
}

/** Seeders that unchoke everyone, and share their upload between the viewer and five other leechers. */
function sharing(next: Random, seeders: ScenarioPeer[]): Scenario {
  const peers = [...seeders, ...leeching(next, crowd(next, 5, mbit(5), 4), 0.1, 8), ...dead(20)]
  return { ...hd, byteRate: mbit(5), seeks: 4, line: CABLE, peers }
}

/** Few seeders, many leechers, and four upload slots at each. */
function newRelease(next: Random, { pex }: { pex: boolean }): Scenario {
  const live = [...crowd(next, 6, mbit(40), 6), ...leeching(next, crowd(next, 24, mbit(50), 10), 0.6, 3)]
  const peers = [...live.map(peer => ({ ...peer, slots: 4, pex })), ...dead(40)]
  return { ...hd, byteRate: mbit(4), seeks: 4, dwell: 8, line: CABLE, peers }
}

/** A healthy swarm on a good line. */
const home = (next: Random): Scenario => ({
  ...hd,
  line: CABLE,
  peers: [...crowd(next, 14, mbit(90), 30), ...dead(36)]
})

/** A thin uplink behind a modem with a deep buffer, and leechers that download from the viewer alone. */
const dsl = (next: Random): Scenario => ({
  ...hd,
  byteRate: mbit(5),
  line: { down: mbit(16), up: mbit(1), buffer: 0.8, loss: 0.001 },
  peers: [...crowd(next, 8, mbit(50), 10), ...leeching(next, crowd(next, 8, mbit(8), 4), 0.2, 0), ...dead(20)]
})

export const FIELD_SCENARIOS: Scenarios = {
  home,

  // The same on a poor wireless link.
  wifi: next => ({
    ...hd,
    line: { down: mbit(30), up: mbit(10), buffer: 0.2, loss: 0.015 },
    peers: [...crowd(next, 20, mbit(90), 30), ...dead(30)]
  }),

  dsl,

  shared: next => sharing(next, crowd(next, 8, mbit(80), 10)),

  // Most upload slots are taken.
  crowded: next => newRelease(next, { pex: false }),

  // Peer exchange has connected everyone to everyone, so every slot is taken.
  choked: next => newRelease(next, { pex: true }),

  // A bare hash on a first run. Four DHT nodes in ten are dead, and so are most of the peers that they name.
  trackerless: next => ({
    ...hd,
    seeks: 2,
    line: CABLE,
    dht: { dead: 0.4 },
    peers: [...crowd(next, 14, mbit(70), 30), ...dead(126)]
  }),

  // Peers that take only uTP, as many behind home routers do.
  utp: next => ({
    ...hd,
    line: CABLE,
    peers: [...crowd(next, 12, mbit(70), 20).map(peer => ({ ...peer, utpOnly: true })), ...dead(20)]
  }),

  // The swarm of `home`, with the programs that people run.
  clients: next => {
    const programs = ['libtorrent', 'transmission', 'libtorrent', 'rtorrent', 'libtorrent', 'aria2'] as const
    return { ...hd, line: CABLE, peers: [...running(next, crowd(next, 14, mbit(90), 30), programs), ...dead(36)] }
  },

  // Old torrents live on one kind of seeder: Transmission on NAS boxes, or rtorrent on seedboxes.
  transmission: next => ({
    ...hd,
    seeks: 4,
    line: CABLE,
    peers: [...running(next, crowd(next, 6, mbit(60), 6), ['transmission']), ...dead(20)]
  }),
  rtorrent: next => ({
    ...hd,
    seeks: 4,
    line: CABLE,
    peers: [...running(next, crowd(next, 3, mbit(120), 3), ['rtorrent']), ...dead(10)]
  }),

  // Such seeders, 150 to 300 ms away.
  far: next => {
    const seeders = crowd(next, 6, mbit(60), 6).map(peer => ({ ...peer, rtt: 0.15 + 0.15 * next() }))
    const peers = [...running(next, seeders, ['transmission', 'rtorrent']), ...dead(20)]
    return { ...hd, seeks: 4, line: CABLE, peers }
  },

  // `shared`, with three fast seeders in place of eight.
  few: next => sharing(next, crowd(next, 3, mbit(90), 2))
}

export const EXTRA_FIELD_SCENARIOS: Scenarios = {
  // `dsl` seeks before the player's buffer can fill. This plays on, to show what the viewer uploads once it has.
  'dsl-long': next => ({ ...dsl(next), seeks: 0, dwell: 75 })
}

export const PLAYER_SCENARIOS: Scenarios = {
  'mpv-episode': next => ({ ...home(next), real: { player: 'mpv', film: 'episode' } }),
  'mpv-feature': next => ({ ...home(next), real: { player: 'mpv', film: 'feature' } }),
  'page-episode': next => ({ ...home(next), real: { player: 'page', film: 'episode' } }),
  'page-feature': next => ({ ...home(next), real: { player: 'page', film: 'feature' } })
}

/** Viewers who come about `gap` seconds apart. Every second one is behind a NAT. */
export function arrivals(next: Random, viewers: number, gap: number): Viewer[] {
  return Array.from({ length: viewers }, (_, index) => ({ arrives: gap * (index + next() / 2), open: index % 2 === 0 }))
}

/** A new film: one seeder with twice its bitrate, and viewers who together have upload to spare. */
export function premiere(next: Random, { viewers = 8, gap = 2 } = {}): Scenario & { audience: Viewer[] } {
  return {
    ...hd,
    pieceLength: 512 * KiB,
    byteRate: mbit(3),
    seeks: 0,
    dwell: 45,
    line: { ...CABLE, up: mbit(6) },
    peers: crowd(next, 1, mbit(6), 1),
    audience: arrivals(next, viewers, gap)
  }
}

export const AUDIENCE_SCENARIOS: Scenarios = {
  premiere,

  // `playhead seed` in the place of libtorrent, with the same upload limit.
  'premiere:playhead-seeder': next => {
    const scenario = premiere(next)
    return { ...scenario, peers: scenario.peers.map(peer => ({ ...peer, program: 'playhead' })) }
  },

  // Half of the viewers run tuned libtorrent. The halves are alike in their NATs and in how early they come.
  'premiere:mixed': next => {
    const scenario = premiere(next)
    const audience = scenario.audience.map<Viewer>((viewer, index) =>
      [1, 2].includes(index % 4) ? { ...viewer, client: 'libtorrent-tuned' } : viewer
    )
    return { ...scenario, audience }
  }
}
