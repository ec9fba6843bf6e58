import http from 'node:http'
import { bencode } from './bencode.js'
import { LOOPBACK, listen } from './ports.js'
import { LinkClock } from './swarm/link.js'
import { ScriptedPeer } from './swarm/peer.js'
import type { Block, PeerScript } from './swarm/script.js'
import type { TestTorrent } from './torrents.js'

export type { Block, Cycle, PeerScript } from './swarm/script.js'
export type { ScriptedPeer }

export interface SwarmOptions {
  /** The viewer's line in bytes a second, shared by all scripted peers. */
  downlink?: number
  /** Seconds that the tracker takes to answer. */
  trackerRtt?: number
  /** How finely links are simulated. */
  tickMs?: number
  /** Another swarm's clock, so that the two share one downlink. */
  clock?: LinkClock
}

/** Scripted peers on loopback, and a tracker that hands out their addresses. It ends with the test. */
export async function startSwarm(
  torrent: TestTorrent,
  scripts: readonly PeerScript[] = [{}],
  options: SwarmOptions = {}
): Promise<Swarm> {
  const swarm = new Swarm(torrent, options)
  await swarm.startTracker(options.trackerRtt ?? 0)
  for (const script of scripts) await swarm.addPeer(script)
  if (!options.clock) swarm.clock.restart()
  return swarm
}

export class Swarm {
  readonly torrent: TestTorrent
  readonly clock: LinkClock
  readonly peers: ScriptedPeer[] = []
  /** What the tracker hands out, as `host:port`. Push to it to add a real client. */
  readonly addresses: string[] = []
  trackerUrl = ''

  constructor(torrent: TestTorrent, { downlink = Infinity, tickMs = 5, clock }: SwarmOptions) {
    this.torrent = torrent
    this.clock = clock ?? new LinkClock(downlink, tickMs)
  }

  get magnet(): string {
    return this.torrent.magnet({ trackers: [this.trackerUrl] })
  }

  get torrentFile(): Buffer {
    return this.torrent.torrentFile({ trackers: [this.trackerUrl] })
  }

  /** Peer by peer. */
  get asked(): Block[] {
    return this.peers.flatMap(peer => peer.asked)
  }

  get sent(): Block[] {
    return this.peers.flatMap(peer => peer.sent)
  }

  get bytesSent(): number {
    return this.sent.reduce((sum, block) => sum + block.length, 0)
  }

  /** In rising order, each once. */
  get piecesAsked(): number[] {
    return [...new Set(this.asked.map(block => block.piece))].sort((a, b) => a - b)
  }

  /** The share of sent blocks that had been sent before. NaN if there were none. */
  get repeatedShare(): number {
    const offsets = this.sent.map(({ piece, offset }) => piece * this.torrent.pieceLength + offset)
    return 1 - new Set(offsets).size / offsets.length
  }

  async addPeer(script: PeerScript = {}): Promise<ScriptedPeer> {
    const count = this.peers.length
    const host = script.host ?? `127.0.${1 + Math.floor(count / 250)}.${1 + (count % 250)}`
    const peer = new ScriptedPeer(this.torrent, script, host, this.clock)
    this.peers.push(peer)
    await peer.arrive()
    this.addresses.push(peer.address)
    return peer
  }

  async startTracker(rtt: number): Promise<void> {
    const tracker = http.createServer((_, response) => {
      const peers = Buffer.concat(this.addresses.map(compactAddress))
      setTimeout(() => response.end(bencode({ interval: 1800, peers })), 1000 * rtt)
    })
    this.trackerUrl = `http://${LOOPBACK}:${await listen(tracker)}/announce`
  }
}

function compactAddress(address: string): Buffer {
  const numbers = address.split(/[.:]/).map(Number)
  const port = numbers.pop() ?? 0
  return Buffer.from([...numbers, port >> 8, port & 255])
}
