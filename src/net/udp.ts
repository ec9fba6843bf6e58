import dgram from 'node:dgram'
import { once } from 'node:events'
import type { Endpoint } from './address.js'
import type { Link } from './link.js'

/** The UDP side of the peer port, which the DHT and uTP share. IPv4 only, as both their libraries are. */
export interface UdpPort {
  readonly port: number
  /** Absent without uTP. */
  readonly connect?: (remote: Endpoint, signal: AbortSignal) => Promise<Link>
  send(packet: Buffer, to: Endpoint): void
  /** For the packets that are not uTP's. */
  onPacket(listener: (packet: Buffer, from: Endpoint) => void): void
  close(): void
}

export async function openPlainUdp(port: number, host: string): Promise<UdpPort> {
  const socket = dgram.createSocket('udp4')
  try {
    socket.bind(port, host)
    await once(socket, 'listening')
  } catch (error) {
    socket.close()
    throw error
  }
  socket.on('error', () => undefined)
  return {
    port: socket.address().port,
    send: (packet, to) => socket.send(packet, to.port, to.host),
    onPacket: listener =>
      socket.on('message', (packet, from) => listener(packet, { host: from.address, port: from.port })),
    close: () => socket.close()
  }
}
