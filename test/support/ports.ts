import { once } from 'node:events'
import net from 'node:net'
import { onCleanup } from './cleanup.js'

export const LOOPBACK = '127.0.0.1'

/** Starts a TCP or HTTP server and gives its port. It closes, with its connections, when the test ends. */
export async function listen(server: net.Server, host = LOOPBACK, port = 0): Promise<number> {
  const sockets = new Set<net.Socket>()
  server.on('connection', socket => {
    sockets.add(socket)
    socket.on('close', () => sockets.delete(socket))
  })
  onCleanup(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  await once(server.listen(port, host), 'listening')
  return portOf(server)
}

/** A TCP port that was free a moment ago. Prefer port 0 where the program can say which one it took. */
export async function freePort(): Promise<number> {
  const server = net.createServer()
  const port = await listen(server)
  await once(server.close(), 'close')
  return port
}

export function portOf(server: { address(): net.AddressInfo | string | null }): number {
  const address = server.address()
  if (address === null || typeof address === 'string') throw new Error('The server is not listening on a port.')
  return address.port
}
