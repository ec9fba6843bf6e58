import { once } from 'node:events'
import net, { type OnReadOpts, type Socket } from 'node:net'
import { PlayheadError, systemCode } from '../common/errors.js'
import { KiB } from '../common/units.js'
import { reasonOf } from './failure.js'

// Every read is consumed before the next, so all dialled sockets share one buffer and downloading makes no garbage.
const readBuffer = Buffer.allocUnsafeSlow(256 * KiB)

/** Shorter than the scheduler's rest, so that no block misses more than one round of planning. */
export const READ_REST_MS = 16

export interface Listener {
  readonly port: number
  close(): void
}

/** `place` is a port and a host, or a socket that has been bound already. */
export async function listenTcp(
  place: { port: number; host: string | undefined } | { fd: number },
  accept: (socket: Socket) => void
): Promise<Listener> {
  const server = net.createServer({ noDelay: true }, accept)
  await once(server.listen(place), 'listening')
  // A failed accept, as when file handles run out, costs only that connection.
  server.on('error', () => undefined)
  const address = server.address()
  return { port: typeof address === 'object' && address ? address.port : 0, close: () => server.close() }
}

export function listenError(port: number, host: string | undefined, cause: unknown): PlayheadError {
  if (systemCode(cause) === 'EADDRINUSE') {
    return new PlayheadError('PORT_IN_USE', `Peer port ${port} is in use; choose another.`, { cause })
  }
  const place = host === undefined ? `port ${port}` : `port ${port} of ${host}`
  const message = `Cannot listen for peers on ${place} (${reasonOf(cause)}); choose another port or address.`
  return new PlayheadError('NETWORK', message, { cause })
}

/** Reads dialled sockets into the shared buffer. */
export class SharedReads {
  readonly #resting = new Set<Socket>()

  /** Connects a socket whose chunks are valid only during their event. */
  async connect(dial: (onread: OnReadOpts) => Promise<Socket>): Promise<Socket> {
    const socket: Socket = await dial({
      buffer: readBuffer,
      // Bun passes a buffer of its own, and leaves ours unfilled.
      callback: (length, filled) => {
        socket.emit('data', filled.subarray(0, length))
        return !this.#resting.has(socket)
      }
    })
    return socket
  }

  /**
   * Called during a `data` event, leaves what comes next with the kernel for a moment. Waking the process costs far
   * more than a packet's bytes do. All sockets are resumed together, so that they share a wake too.
   */
  rest(socket: Socket): void {
    if (this.#resting.size === 0) setTimeout(() => this.#resume(), READ_REST_MS)
    this.#resting.add(socket)
  }

  #resume(): void {
    const sockets = [...this.#resting]
    this.#resting.clear()
    for (const socket of sockets) socket.resume()
  }
}

/** Checks the certificate against `host`. */
export async function startTls(socket: Socket, host: string, signal: AbortSignal): Promise<Socket> {
  const tls = await import('node:tls')
  const servername = net.isIP(host) ? undefined : host
  return connected(tls.connect({ socket, host, servername }), signal, 'secureConnect')
}

/** Waits for a socket that is connecting, and destroys it if that fails. */
export async function connected(socket: Socket, signal: AbortSignal, event = 'connect'): Promise<Socket> {
  socket.on('error', () => undefined)
  try {
    await once(socket, event, { signal })
    return socket
  } catch (error) {
    socket.destroy()
    throw error
  }
}
