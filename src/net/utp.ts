import { once } from 'node:events'
import { Duplex } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type Utp from 'utp-native'
import type { UtpConnection } from 'utp-native'
import { type Endpoint, formatAddress } from './address.js'
import type { Link } from './link.js'
import type { UdpPort } from './udp.js'

const HEADER_LENGTH = 20
const VERSION = 1
export const PACKET_TYPE = { fin: 1, syn: 4 }
/** How long after we close a link the peer's FIN is still taken to be for that link, and not for the next. */
const CLOSING_MS = 2000
const MAX_REMEMBERED = 1000
/** libutp repeats a SYN after three seconds, which a dial that has been given up must not do. */
const SYN_TIMEOUT_MS = 2500
/** The first byte of a BitTorrent handshake. */
const FIRST_BYTE = Buffer.of(19)

export type UtpPort = Required<UdpPort>

/** Undefined for another protocol's packet. */
export function typeOf(packet: Buffer): number | undefined {
  return packet.length >= HEADER_LENGTH && (packet.readUInt8() & 0xf) === VERSION ? packet.readUInt8() >> 4 : undefined
}

/** On an IPv4 address. */
export async function openUtp(
  createSocket: typeof Utp,
  { host, port }: Endpoint,
  accept: (link: Link) => void
): Promise<UtpPort> {
  const socket = createSocket({ allowHalfOpen: false })
  try {
    socket.listen(port, host)
    await once(socket, 'listening')
  } catch (error) {
    socket.close()
    throw error
  }
  socket.on('error', () => undefined)
  const hangUps = new HangUps()
  const unanswered = new Set<UtpConnection>()
  socket.on('message', (packet, from) => hangUps.inspect(packet, { host: from.address, port: from.port }))
  socket.on('connection', connection => accept(hangUps.watch(toLink(connection, false))))

  async function connect(remote: Endpoint, signal: AbortSignal): Promise<Link> {
    signal.throwIfAborted()
    const connection = socket.connect(remote.port, remote.host)
    const dialledAt = performance.now()
    connection.on('error', () => undefined)
    try {
      await once(connection, 'connect', { signal })
    } catch (error) {
      unanswered.add(connection.once('close', () => unanswered.delete(connection)))
      withdraw(connection, dialledAt + SYN_TIMEOUT_MS - performance.now())
      throw error
    }
    // After a busy spell, the answer to an earlier TCP dial may be waiting in this same turn. That one should win.
    await nextTurn()
    if (signal.aborted) hangUp(connection)
    signal.throwIfAborted()
    return hangUps.watch(toLink(connection, true))
  }

  return {
    port: socket.address().port,
    connect,
    send: (packet, to, failed) =>
      socket.send(packet, 0, packet.length, to.port, to.host, error => error && failed?.(error)),
    onPacket: listener =>
      socket.on('message', (packet, from) => listener(packet, { host: from.address, port: from.port })),
    close: () => {
      for (const connection of unanswered) connection.destroy()
      // It closes only once every peer has acknowledged our goodbye, which need not keep the process alive.
      socket.unref()
      socket.firewall(true)
      socket.close()
    }
  }
}

/**
 * A peer that has seen our SYN holds a place for its handshake, and may refuse this address any other until it is told
 * to stop waiting. libutp sends no FIN before the peer has answered, and ignores one that no data has come before.
 */
function withdraw(connection: UtpConnection, timeoutMs: number): void {
  const timeout = setTimeout(() => connection.destroy(), Math.max(0, timeoutMs)).unref()
  connection.once('connect', () => {
    clearTimeout(timeout)
    hangUp(connection)
  })
}

function hangUp(connection: UtpConnection): void {
  connection.write(FIRST_BYTE, () => setImmediate(() => connection.destroy()))
}

/** The library's own stream loses data when it is given several chunks before it has heard from the peer. */
function toLink(connection: UtpConnection, outgoing: boolean): Link {
  const stream = new Duplex({
    read: () => undefined,
    writev: (chunks: { chunk: Buffer }[], done) =>
      connection.write(Buffer.concat(chunks.map(({ chunk }) => chunk)), done),
    destroy: (error, done) => {
      // Not from within one of libutp's own callbacks.
      setImmediate(() => connection.destroy())
      done(error)
    }
  })
  stream.on('error', () => undefined)
  connection.on('data', (bytes: Buffer) => stream.push(bytes))
  connection.on('error', (error: Error) => stream.destroy(error))
  connection.on('end', () => stream.push(null))
  connection.on('close', () => stream.destroy())
  return { transport: 'utp', stream, remote: { host: connection.remoteAddress, port: connection.remotePort }, outgoing }
}

/**
 * libtorrent ends a uTP connection with a FIN that gives its reason in an extension. libutp takes a packet with that
 * extension for another protocol's and passes it on unread, so the link would stay open until it timed out.
 */
class HangUps {
  /** By address, oldest first. libutp does not reveal a link's connection id. */
  readonly #links = new Map<string, Link[]>()
  /** The FINs that have been acted on. The peer repeats each, since libutp never acknowledges it. */
  readonly #seen = new Set<string>()

  watch(link: Link): Link {
    const address = formatAddress(link.remote)
    this.#links.set(address, [...(this.#links.get(address) ?? []), link])
    link.stream.on('close', () => setTimeout(() => this.#forget(address, link), CLOSING_MS).unref())
    return link
  }

  /** For each packet that libutp has passed on. */
  inspect(packet: Buffer, from: Endpoint): void {
    if (typeOf(packet) !== PACKET_TYPE.fin) return
    const address = formatAddress(from)
    const fin = `${address} ${packet.readUInt16BE(2)}`
    if (this.#seen.has(fin)) return
    this.#seen.add(fin)
    const [oldest = fin] = this.#seen
    if (this.#seen.size > MAX_REMEMBERED) this.#seen.delete(oldest)

    const [link] = this.#links.get(address) ?? []
    if (!link) return
    this.#forget(address, link)
    link.stream.destroy()
  }

  #forget(address: string, link: Link): void {
    const others = this.#links.get(address)?.filter(other => other !== link) ?? []
    if (others.length > 0) this.#links.set(address, others)
    else this.#links.delete(address)
  }
}
