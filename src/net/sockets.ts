import net, { type OnReadOpts, type Socket } from 'node:net'
import type { Endpoint } from './address.js'
import { connected, type Listener, listenTcp } from './tcp.js'
import { openUdp, type UdpPort } from './udp.js'

/** Opens the system's sockets. Every host here is an IP address. */
export interface Sockets {
  connect(remote: Endpoint, signal: AbortSignal, onread?: OnReadOpts): Promise<Socket>
  /** Port 0 takes any free one, and no host means every address. */
  listen(port: number, host: string | undefined, accept: (socket: Socket) => void): Promise<Listener>
  openUdp(local: Endpoint): Promise<UdpPort>
}

/** They go wherever the routing table sends them. */
export const directSockets: Sockets = {
  connect: (remote, signal, onread) => connected(net.connect({ ...remote, noDelay: true, onread }), signal),
  listen: (port, host, accept) => listenTcp({ port, host }, accept),
  openUdp
}
