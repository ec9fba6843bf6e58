// utp-native has only IPv4 sockets. So each IPv6 peer gets a loopback socket that stands for it, and libutp talks to that.
import { type Endpoint, formatAddress } from './address.js'
import { netError } from './failure.js'
import type { Link } from './link.js'
import { openUdp, sourceAddressFor, type UdpPort } from './udp.js'
import { PACKET_TYPE, typeOf, type UtpPort } from './utp.js'

const LOOPBACK = '127.0.0.1'
const MAX_RELAYS = 512
/** A relay outlasts its links by this long, for their last packets. It covers a dial, too. */
const LINGER_MS = 10_000
const LAST_PACKETS_MS = 20

interface Relay {
  readonly remote: Endpoint
  readonly socket: Promise<UdpPort | undefined>
  readonly expiry: NodeJS.Timeout
  links: number
}

/** Adds uTP to an IPv6 port. `openUtp` is called when the first peer needs it. */
export function withUtp(
  udp: UdpPort,
  openUtp: (local: Endpoint, accept: (link: Link) => void) => Promise<UtpPort>,
  accept: (link: Link) => void
): UtpPort {
  const byRemote = new Map<string, Relay>()
  const byLocal = new Map<string, Relay>()
  let opening: Promise<UtpPort> | undefined
  let utpPort = 0
  let isOpen = true

  function utp(): Promise<UtpPort> {
    return (opening ??= openUtp({ host: LOOPBACK, port: 0 }, link => {
      const relay = byLocal.get(formatAddress(link.remote))
      if (relay) accept(attach(link, relay))
      else link.stream.destroy()
    }).catch((error: unknown) => {
      opening = undefined
      throw error
    }))
  }

  function attach(link: Link, relay: Relay): Link {
    relay.links++
    link.stream.on('close', () => {
      relay.links--
      relay.expiry.refresh()
    })
    return { ...link, remote: relay.remote }
  }

  function relayFor(remote: Endpoint): Relay | undefined {
    const known = byRemote.get(formatAddress(remote))
    known?.expiry.refresh()
    if (known || !isOpen || byRemote.size >= MAX_RELAYS) return known
    const relay: Relay = {
      remote,
      socket: openSocket(remote, socket => byLocal.set(localAddress(socket), relay)).catch(() => undefined),
      expiry: setTimeout(() => relay.links === 0 && void closeRelay(relay), LINGER_MS).unref(),
      links: 0
    }
    byRemote.set(formatAddress(remote), relay)
    return relay
  }

  async function openSocket(remote: Endpoint, opened: (socket: UdpPort) => void): Promise<UdpPort> {
    utpPort = (await utp()).port
    const socket = await openUdp({ host: LOOPBACK, port: 0 })
    socket.onPacket((packet, from) => from.host === LOOPBACK && from.port === utpPort && udp.send(packet, remote))
    opened(socket)
    return socket
  }

  async function closeRelay(relay: Relay): Promise<void> {
    if (byRemote.get(formatAddress(relay.remote)) !== relay) return
    byRemote.delete(formatAddress(relay.remote))
    const socket = await relay.socket
    if (socket) byLocal.delete(localAddress(socket))
    socket?.close()
  }

  function closeAll(): void {
    for (const relay of byRemote.values()) void closeRelay(relay)
    void opening?.then(port => port.close()).catch(() => undefined)
    udp.close()
  }

  udp.onPacket((packet, from) => {
    const type = typeOf(packet)
    if (type === undefined) return
    const relay = type === PACKET_TYPE.syn ? relayFor(from) : byRemote.get(formatAddress(from))
    void relay?.socket.then(socket => socket?.send(packet, { host: LOOPBACK, port: utpPort }))
  })

  return {
    port: udp.port,
    send: (packet, to, failed) => udp.send(packet, to, failed),
    onPacket: listener => udp.onPacket((packet, from) => typeOf(packet) === undefined && listener(packet, from)),
    async connect(remote, signal) {
      if (!(await sourceAddressFor(remote.host))) throw netError('ENETUNREACH')
      const relay = relayFor(remote)
      const socket = await relay?.socket
      if (!relay || !socket) throw netError('EMFILE')
      return attach(await (await utp()).connect({ host: LOOPBACK, port: socket.port }, signal), relay)
    },
    close() {
      isOpen = false
      // libutp sends each link's FIN in a later turn, and that has yet to cross its relay.
      if (byRemote.size > 0) setTimeout(closeAll, LAST_PACKETS_MS)
      else closeAll()
    }
  }
}

function localAddress({ port }: UdpPort): string {
  return formatAddress({ host: LOOPBACK, port })
}
