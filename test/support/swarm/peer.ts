import { once } from 'node:events'
import net from 'node:net'
import { onCleanup } from '../cleanup.js'
import { LOOPBACK, portOf } from '../ports.js'
import type { TestTorrent } from '../torrents.js'
import { Connection } from './connection.js'
import { relay, type LinkClock } from './link.js'
import type { Block, PeerScript } from './script.js'

/** An uploader that speaks the real wire protocol over a link with a rate, a round trip and faults. */
export class ScriptedPeer {
  readonly torrent: TestTorrent
  readonly host: string
  port = 0
  script: Readonly<PeerScript>

  // What it has seen and done, in order, over all its connections.
  readonly asked: Block[] = []
  readonly cancelled: Block[] = []
  readonly rejected: Block[] = []
  readonly sent: Block[] = []
  /** The pieces that the other side announced with `have`. */
  readonly haves: number[] = []
  metadataRequests = 0
  connectionsEver = 0

  readonly #clock: LinkClock
  readonly #server = net.createServer({ noDelay: true }, socket => this.#attach(socket, false))
  readonly #sockets = new Set<net.Socket>()
  readonly #connections = new Set<Connection>()

  constructor(torrent: TestTorrent, script: PeerScript, host: string, clock: LinkClock) {
    this.torrent = torrent
    this.script = script
    this.host = host
    this.#clock = clock
    onCleanup(() => this.leave())
  }

  get address(): string {
    return `${this.host}:${this.port}`
  }

  get connectionsOpen(): number {
    return this.#sockets.size
  }

  /** Requests that it holds and has not begun to send. */
  get queued(): Block[] {
    return [...this.#connections].flatMap(connection => connection.requests)
  }

  /** Changes the script from now on, as in `set({ chokes: true })`. New `pieces` are announced. */
  set(changes: PeerScript): void {
    const before = this.script.pieces
    this.script = { ...this.script, ...changes }
    for (let piece = 0; before && piece < this.torrent.pieceCount; piece++) {
      if (before.has(piece) || this.script.pieces?.has(piece) === false) continue
      for (const connection of this.#connections) connection.announce(piece)
    }
    this.#clock.wake()
  }

  /** Starts listening: after `leave`, on the same port. */
  async arrive(): Promise<void> {
    await once(this.#server.listen(this.port, this.host), 'listening')
    this.port = portOf(this.#server)
  }

  /** Drops its connections and refuses new ones. */
  leave(): void {
    this.#server.close()
    for (const socket of this.#sockets) socket.destroy()
  }

  /** Connects to a client that listens on this port of 127.0.0.1. */
  dial(port: number): void {
    this.#attach(net.connect({ host: LOOPBACK, port, localAddress: this.host, noDelay: true }), true)
  }

  #attach(socket: net.Socket, dialled: boolean): void {
    const { silent, relayTo, rtt = 0 } = this.script
    this.connectionsEver++
    this.#sockets.add(socket)
    socket.on('error', () => socket.destroy()).on('close', () => this.#sockets.delete(socket))
    if (silent) {
      socket.resume()
      return
    }
    const link = relayTo
      ? relay(socket, net.connect({ host: LOOPBACK, port: relayTo, noDelay: true }), this.#clock, rtt)
      : new Connection(this, socket, this.#clock, dialled)
    if (link instanceof Connection) {
      this.#connections.add(link)
      socket.on('close', () => this.#connections.delete(link))
    }
    this.#clock.add(link)
    socket.on('close', () => this.#clock.remove(link))
  }
}
