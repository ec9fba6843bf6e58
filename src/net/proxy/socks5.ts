// SOCKS5 (RFC 1928 and 1929), on a connection to the proxy that is open already.
import { isIP, type Socket } from 'node:net'
import { SocksClient } from 'socks'
import { messageOf } from '../../common/errors.js'
import { type Endpoint, isUnicast, usualSpelling } from '../address.js'
import { netError } from '../failure.js'
import type { ProxyServer } from '../route.js'
import type { UdpPort } from '../udp.js'
import { loginRefused, ProxyFailure } from './proxy-failure.js'

const CODES: Partial<Record<string, string>> = {
  ConnectionRefused: 'ECONNREFUSED',
  NetworkUnreachable: 'ENETUNREACH',
  NotAllowed: 'EACCES',
  TTLExpired: 'ETIMEDOUT',
  CommandNotSupported: 'EPROTONOSUPPORT',
  AddressNotSupported: 'EAFNOSUPPORT'
}

export async function connect(socket: Socket, server: ProxyServer, destination: Endpoint): Promise<void> {
  await request(socket, server, 'connect', destination)
}

/** Gives the address of the proxy's UDP relay, which lasts as long as the connection. */
export async function associate(socket: Socket, server: ProxyServer): Promise<Endpoint> {
  // Zeros, since behind a NAT we do not know the address that the proxy will see.
  const relay = await request(socket, server, 'associate', { host: '0.0.0.0', port: 0 })
  if (!relay) throw netError('EPROTONOSUPPORT')
  const isNamed = isIP(relay.host) && isUnicast(usualSpelling(relay.host))
  return { host: usualSpelling(isNamed ? relay.host : (socket.remoteAddress ?? '')), port: relay.port }
}

/** Sends and receives by way of the relay. A destination may be a name, which the proxy looks up. */
export function throughRelay(socket: UdpPort, relay: Endpoint): UdpPort {
  return {
    port: 0,
    send: (data, remoteHost, failed) => socket.send(SocksClient.createUDPFrame({ remoteHost, data }), relay, failed),
    onPacket: listener =>
      socket.onPacket((packet, from) => {
        const frame = from.host === relay.host && from.port === relay.port ? parseFrame(packet) : undefined
        // Fragments are optional, and no packet of ours is large enough to need them.
        if (frame?.frameNumber === 0)
          listener(frame.data, { ...frame.remoteHost, host: usualSpelling(frame.remoteHost.host) })
      }),
    close: () => socket.close()
  }
}

function parseFrame(packet: Buffer): ReturnType<typeof SocksClient.parseUDPFrame> | undefined {
  try {
    return SocksClient.parseUDPFrame(packet)
  } catch {
    return undefined
  }
}

async function request(
  socket: Socket,
  { host, port, credentials }: ProxyServer,
  command: 'connect' | 'associate',
  destination: Endpoint
): Promise<Endpoint | undefined> {
  const proxy = {
    host,
    port,
    ipaddress: socket.remoteAddress,
    userId: credentials?.user,
    password: credentials?.password
  }
  try {
    return await new Promise((resolve, reject) => {
      new SocksClient({ proxy: { ...proxy, type: 5 }, command, destination })
        .on('established', ({ remoteHost }) => resolve(remoteHost))
        .on('error', reject)
        .connect(socket)
    })
  } catch (error) {
    // The library's error holds the password, so only its words are used.
    const words = messageOf(error)
    if (/authentication/i.test(words)) throw loginRefused(credentials !== undefined)
    const hasSpoken = socket.bytesRead > 0 && !words.includes('invalid')
    if (!hasSpoken) throw new ProxyFailure('does not answer as a SOCKS5 proxy', { isDoubtful: true })
    // ssh -D gives no reason for a refusal, and hangs up.
    throw netError(CODES[words.split(' - ')[1] ?? ''] ?? 'EHOSTUNREACH')
  }
}
