import { once } from 'node:events'
import net from 'node:net'
import { PlayheadError, systemCode } from '../common/errors.js'
import { KiB } from '../common/units.js'
import { type Endpoint, usualSpelling } from './address.js'
import { reasonOf } from './failure.js'
import type { Link } from './link.js'

// Every read is consumed before the next, so all dialled sockets share one buffer and downloading makes no garbage.
const readBuffer = Buffer.allocUnsafeSlow(256 * KiB)

export interface TcpListener {
  readonly port: number
  close(): void
}

export async function listenTcp(
  port: number,
  host: string | undefined,
  accept: (link: Link) => void
): Promise<TcpListener> {
  const server = net.createServer({ noDelay: true }, stream => {
    const { remoteAddress, remotePort } = stream
    if (remoteAddress === undefined || remotePort === undefined) return void stream.destroy()
    accept({
      transport: 'tcp',
      stream,
      remote: { host: usualSpelling(remoteAddress), port: remotePort },
      outgoing: false
    })
  })
  await once(server.listen(port, host), 'listening')
  // A failed accept, as when file handles run out, costs only that connection.
  server.on('error', () => undefined)
  const address = server.address()
  return { port: typeof address === 'object' && address ? address.port : port, close: () => server.close() }
}

export function listenError(port: number, host: string | undefined, cause: unknown): PlayheadError {
  if (systemCode(cause) === 'EADDRINUSE') {
    return new PlayheadError('PORT_IN_USE', `Peer port ${port} is in use; choose another.`, { cause })
  }
  const place = host === undefined ? `port ${port}` : `port ${port} of ${host}`
  const message = `Cannot listen for peers on ${place} (${reasonOf(cause)}); choose another port or address.`
  return new PlayheadError('NETWORK', message, { cause })
}

/** `remote` is an IP address. */
export function connectTcp(remote: Endpoint, signal: AbortSignal): Promise<net.Socket> {
  return connected(net.connect({ ...remote, noDelay: true }), signal)
}

/** Like `connectTcp`, but what it reads is valid only during the event. */
export async function connectTcpLink(remote: Endpoint, signal: AbortSignal): Promise<Link> {
  const stream: net.Socket = net.connect({
    ...remote,
    noDelay: true,
    onread: {
      buffer: readBuffer,
      callback: length => {
        stream.emit('data', readBuffer.subarray(0, length))
        return true
      }
    }
  })
  return { transport: 'tcp', stream: await connected(stream, signal), remote, outgoing: true }
}

/** Checks the certificate against `host`. */
export async function startTls(socket: net.Socket, host: string, signal: AbortSignal): Promise<net.Socket> {
  const tls = await import('node:tls')
  const servername = net.isIP(host) ? undefined : host
  return connected(tls.connect({ socket, host, servername }), signal, 'secureConnect')
}

async function connected(socket: net.Socket, signal: AbortSignal, event = 'connect'): Promise<net.Socket> {
  socket.on('error', () => undefined)
  try {
    await once(socket, event, { signal })
    return socket
  } catch (error) {
    socket.destroy()
    throw error
  }
}
