import { randomBytes } from 'node:crypto'
import net from 'node:net'
import { bencode } from '../support/bencode.js'
import { onCleanup } from '../support/cleanup.js'
import { listen } from '../support/ports.js'
import type { TestTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

export const ID = {
  choke: 0,
  unchoke: 1,
  interested: 2,
  have: 4,
  bitfield: 5,
  request: 6,
  piece: 7,
  cancel: 8,
  port: 9,
  haveAll: 14,
  haveNone: 15,
  reject: 16,
  allowedFast: 17,
  extended: 20
}
/** What playhead asks peers to call its extensions. Raw peers ask for the same. */
export const EXTENSION = { ut_metadata: 1, ut_pex: 2, lt_donthave: 3 }

/** Numbers take four bytes each. */
export function message(id: number, ...parts: (number | Uint8Array)[]): Buffer {
  const body = Buffer.concat([
    Buffer.from([id]),
    ...parts.map(part => (typeof part === 'number' ? uint32(part) : part))
  ])
  return Buffer.concat([uint32(body.length), body])
}

export const extended = (id: number, ...parts: (number | Uint8Array)[]) =>
  message(ID.extended, Buffer.from([id]), ...parts)
export const introduction = (fields = {}) => extended(0, bencode({ m: EXTENSION, ...fields }))

export function handshake(torrent: TestTorrent, peerId: Buffer = randomBytes(20)): Buffer {
  const reserved = Buffer.from([0, 0, 0, 0, 0, 0x10, 0, 0x05])
  return Buffer.concat([Buffer.from('\x13BitTorrent protocol'), reserved, Buffer.from(torrent.infoHash, 'hex'), peerId])
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeUInt32BE(value)
  return bytes
}

/** A peer that sends exactly the bytes that a test gives it, and keeps the messages that it gets. */
export class RawPeer {
  readonly socket: net.Socket
  readonly received: { id: number; body: Buffer }[] = []
  handshake: Buffer | undefined
  #input = Buffer.alloc(0)

  constructor(socket: net.Socket) {
    this.socket = socket.on('error', () => {}).on('data', bytes => this.#receive(bytes))
    onCleanup(() => socket.destroy())
  }

  static dial(port: number, torrent: TestTorrent, { peerId = randomBytes(20), from = '127.0.0.1' } = {}): RawPeer {
    const socket = net.connect({ host: '127.0.0.1', port, localAddress: from, noDelay: true })
    return new RawPeer(socket).send(handshake(torrent, peerId))
  }

  /** Listens, and says nothing until the test does. */
  static async listen(host = '127.0.0.1') {
    const incoming: RawPeer[] = []
    const port = await listen(
      net.createServer({ noDelay: true }, socket => incoming.push(new RawPeer(socket))),
      host
    )
    return { port, address: `${host}:${port}`, incoming, first: () => until(() => incoming[0]) }
  }

  send(...messages: Buffer[]): this {
    this.socket.write(Buffer.concat(messages))
    return this
  }

  all(id: number): Buffer[] {
    return this.received.filter(one => one.id === id).map(({ body }) => body)
  }

  extensions(id: number): Buffer[] {
    return this.all(ID.extended)
      .filter(body => body[0] === id)
      .map(body => body.subarray(1))
  }

  gets(id: number, count = 1): Promise<Buffer> {
    return until(() => this.all(id)[count - 1], { what: `message ${id}` })
  }

  /** Returns once all that was sent before has been handled: a metadata request is always answered. */
  async sync(): Promise<void> {
    const answers = () => this.extensions(EXTENSION.ut_metadata).filter(body => body.includes('i9999e')).length
    const before = answers()
    this.send(introduction(), extended(EXTENSION.ut_metadata, bencode({ msg_type: 0, piece: 9999 })))
    await until(() => answers() > before || this.socket.closed)
    if (this.socket.closed) throw new Error('playhead hung up.')
  }

  async isDropped(): Promise<void> {
    await until(() => this.socket.closed, { what: 'playhead to hang up', timeout: 8000 })
  }

  #receive(bytes: Buffer): void {
    this.#input = Buffer.concat([this.#input, bytes])
    if (!this.handshake && this.#input.length >= 68) this.handshake = this.#take(68)
    while (this.handshake && this.#input.length >= 4 && this.#input.length >= 4 + this.#input.readUInt32BE()) {
      const frame = this.#take(4 + this.#input.readUInt32BE())
      if (frame.length > 4) this.received.push({ id: frame[4], body: frame.subarray(5) })
    }
  }

  #take(length: number): Buffer {
    const taken = this.#input.subarray(0, length)
    this.#input = this.#input.subarray(length)
    return taken
  }
}
