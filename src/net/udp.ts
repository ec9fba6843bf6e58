import dgram from 'node:dgram'
import { once } from 'node:events'
import { unlessAborted } from '../common/on-abort.js'
import { ANY_ADDRESS, type Endpoint, type Family, familyOf, isPort, usualSpelling } from './address.js'
import { netError } from './failure.js'
import type { Link } from './link.js'

/** A UDP socket. The peer port's is shared by the DHT and uTP. */
export interface UdpPort {
  readonly port: number
  /** Absent without uTP. */
  readonly connect?: (remote: Endpoint, signal: AbortSignal) => Promise<Link>
  /** `to` is an IP address of the socket's family, or behind a proxy any address or name. */
  send(packet: Buffer, to: Endpoint, failed?: (error: Error) => void): void
  /** For the packets that are not uTP's. */
  onPacket(listener: (packet: Buffer, from: Endpoint) => void): void
  close(): void
}

/** `local` is an IP address, and its port may be 0. */
export async function openUdp(local: Endpoint): Promise<UdpPort> {
  const family = familyOf(local.host)
  return toPort(await bind(dgram.createSocket({ type: `udp${family}`, ipv6Only: family === 6 }), local))
}

/** For a socket that has been bound already. */
export async function adoptUdp(fd: number, family: Family): Promise<UdpPort> {
  return toPort(await bind(dgram.createSocket(`udp${family}`), { fd }))
}

/** Sends from one IPv4 address, multicast included, and past no router. `fd` is a socket that is bound to it already. */
export async function openOneHopUdp(address: string, fd?: number): Promise<UdpPort> {
  const socket = await bind(dgram.createSocket('udp4'), fd === undefined ? { host: address, port: 0 } : { fd })
  try {
    socket.setMulticastInterface(address)
    socket.setMulticastTTL(1)
    socket.setTTL(1)
  } catch (error) {
    socket.close()
    throw error
  }
  return toPort(socket)
}

/**
 * Shares the group's port with other programs. `address` names the interface, which the system otherwise chooses.
 * Rejects on a machine with no network to multicast on.
 */
export async function joinMulticast(group: Endpoint, address?: string): Promise<UdpPort> {
  const family = familyOf(group.host)
  const options = { type: `udp${family}`, reuseAddr: true, ipv6Only: family === 6 } as const
  const socket = await bind(dgram.createSocket(options), { ...group, host: ANY_ADDRESS[family] })
  try {
    // The only IPv6 group that we listen to is that of all hosts, which needs no joining.
    if (family === 4) socket.addMembership(group.host, address)
  } catch (error) {
    socket.close()
    throw error
  }
  return toPort(socket)
}

/** Sends before each of the waits, until `read` makes something of a packet. For a port that serves one question. */
export async function ask<Answer>(
  udp: UdpPort,
  waitsMs: readonly number[],
  signal: AbortSignal,
  question: { send(failed: (error: Error) => void): void; read(packet: Buffer, from: Endpoint): Answer | undefined }
): Promise<Answer> {
  let timer: NodeJS.Timeout | undefined
  const answer = new Promise<Answer>((resolve, reject) => {
    udp.onPacket((packet, from) => {
      const read = question.read(packet, from)
      if (read !== undefined) resolve(read)
    })
    const send = (round: number): void => {
      if (round === waitsMs.length) return reject(netError('ETIMEDOUT'))
      timer = setTimeout(send, waitsMs[round], round + 1)
      question.send(reject)
    }
    send(0)
  })
  try {
    return await unlessAborted(answer, signal)
  } finally {
    clearTimeout(timer)
  }
}

/** Undefined without a route. Connecting a UDP socket sends nothing: it only looks up the route. */
export async function sourceAddressFor(host: string): Promise<string | undefined> {
  const socket = dgram.createSocket(`udp${familyOf(host)}`).unref()
  try {
    socket.connect(9, host)
    await once(socket, 'connect')
    return socket.address().address
  } catch {
    return undefined
  } finally {
    socket.close()
  }
}

async function bind(socket: dgram.Socket, place: Endpoint | { fd: number }): Promise<dgram.Socket> {
  try {
    // With a descriptor, it is listening before `bind` returns.
    const listening = once(socket, 'listening')
    socket.bind('fd' in place ? place : { address: place.host, port: place.port })
    await listening
  } catch (error) {
    socket.close()
    throw error
  }
  return socket.on('error', () => undefined)
}

function toPort(socket: dgram.Socket): UdpPort {
  let isOpen = true
  return {
    port: socket.address().port,
    send: (packet, to, failed) => {
      // A packet can come from port 0, and Node would throw at the answer.
      if (!isPort(to.port)) failed?.(netError('EADDRNOTAVAIL'))
      else if (isOpen) socket.send(packet, to.port, to.host, error => error && failed?.(error))
    },
    onPacket: listener =>
      socket.on('message', (packet, from) => listener(packet, { host: usualSpelling(from.address), port: from.port })),
    close: () => {
      if (isOpen) socket.close()
      isOpen = false
    }
  }
}

/** A UDP port that outlasts its socket, for a route that comes and goes. While it has none, sending fails. */
export class RenewedUdp implements UdpPort {
  readonly port: number
  readonly close: () => void
  readonly #whyDown: () => Error
  readonly #listeners: ((packet: Buffer, from: Endpoint) => void)[] = []
  #socket: UdpPort | undefined

  constructor(port: number, whyDown: () => Error, close: () => void) {
    this.port = port
    this.#whyDown = whyDown
    this.close = close
  }

  /** Closes the socket that it had. */
  use(socket: UdpPort | undefined): void {
    this.#socket?.close()
    this.#socket = socket
    socket?.onPacket((packet, from) => {
      for (const listener of this.#listeners) listener(packet, from)
    })
  }

  send(packet: Buffer, to: Endpoint, failed?: (error: Error) => void): void {
    if (this.#socket) this.#socket.send(packet, to, failed)
    else failed?.(this.#whyDown())
  }

  onPacket(listener: (packet: Buffer, from: Endpoint) => void): void {
    this.#listeners.push(listener)
  }
}
