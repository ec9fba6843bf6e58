import { once } from 'node:events'
import { Duplex } from 'node:stream'
import type Utp from 'utp-native'
import type { UtpConnection } from 'utp-native'
import type { Endpoint } from './address.js'
import type { Link } from './link.js'
import type { UdpPort } from './udp.js'
import { HangUps } from './utp-hang-ups.js'

/** libutp repeats a SYN after three seconds, which a dial that has been given up must not do. */
const SYN_TIMEOUT_MS = 2500
/** The first byte of a BitTorrent handshake. */
const LEAST_DATA = Buffer.of(19)

export async function openUtp(
  createSocket: typeof Utp,
  port: number,
  host: string,
  accept: (link: Link) => void
): Promise<UdpPort> {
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
  socket.on('message', (packet, from) => hangUps.inspect(packet, { host: from.address, port: from.port }))
  socket.on('connection', connection => accept(hangUps.watch(toLink(connection, false))))

  async function connect(remote: Endpoint, signal: AbortSignal): Promise<Link> {
    const connection = socket.connect(remote.port, remote.host)
    const dialledAt = performance.now()
    connection.on('error', () => undefined)
    try {
      await once(connection, 'connect', { signal })
    } catch (error) {
      withdraw(connection, dialledAt + SYN_TIMEOUT_MS - performance.now())
      throw error
    }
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
      // It closes only once every peer has acknowledged our goodbye, which need not keep the process alive.
      socket.unref()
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
    connection.write(LEAST_DATA, () => setImmediate(() => connection.destroy()))
  })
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
