import { once } from 'node:events'
import http, { type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import { BlockList, isIPv4, type Server, Socket } from 'node:net'
import { onAbort } from '../../common/on-abort.js'
import type { Endpoint } from '../address.js'
import { netError } from '../failure.js'
import { readBody, refusingUpgrade } from '../http-response.js'
import { type DeviceBinder, loadDeviceBinder } from '../interface/bind-to-device.js'
import { connected } from '../tcp.js'
import { joinMulticast, openOneHopUdp, type UdpPort } from '../udp.js'

export interface LocalRequest {
  method: string
  headers?: OutgoingHttpHeaders
  body?: string
  /** The most bytes that the answer may have. */
  limit: number
  signal: AbortSignal
}

/**
 * One subnet that this machine is on. Its sockets obey neither the proxy nor the chosen interface, and in return reach
 * nothing beyond the subnet: they look up no name and follow no redirect.
 */
export class LocalNetwork {
  /** The interface's. */
  readonly name: string
  /** This machine's address and the length of the prefix, as in `192.168.1.5/24`. */
  readonly cidr: string
  readonly address: string
  readonly #subnet = new BlockList()
  #device: Promise<DeviceBinder> | undefined

  constructor(name: string, cidr: string) {
    const [address = '', prefix] = cidr.split('/')
    this.name = name
    this.cidr = cidr
    this.address = address
    this.#subnet.addSubnet(address, Number(prefix))
  }

  has(host = ''): boolean {
    return isIPv4(host) && this.#subnet.check(host)
  }

  /** Hangs up on anyone outside the subnet, as a container or a router may bring them. Gives the port. */
  async listen(server: Server, port: number): Promise<number> {
    const fd = await this.#bindToDevice('tcp', port)
    await once(server.listen(fd === undefined ? { host: this.address, port } : { fd }), 'listening')
    server.on('connection', socket => this.has(socket.remoteAddress) || socket.destroy())
    // A failed accept, as when file handles run out, costs only that connection.
    server.on('error', () => undefined)
    const bound = server.address()
    return typeof bound === 'object' && bound ? bound.port : port
  }

  async openUdp(): Promise<UdpPort> {
    return this.#hearingSubnet(await openOneHopUdp(this.address, await this.#bindToDevice('udp', 0)))
  }

  /** Only for hearing the group. Answers go by `openUdp`. */
  async join(group: Endpoint): Promise<Omit<UdpPort, 'send'>> {
    return this.#hearingSubnet(await joinMulticast(group, this.address))
  }

  async request(url: URL, options: LocalRequest): Promise<{ status: number; text: string }> {
    const { method, headers, body, limit, signal } = options
    if (url.protocol !== 'http:' || !this.has(url.hostname)) throw netError('EHOSTUNREACH')
    const socket = await this.#connect({ host: url.hostname, port: Number(url.port || 80) }, signal)
    const stopListening = onAbort(signal, error => socket.destroy(error))
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        // Televisions' servers are careless with the syntax.
        const request = http.request(url, { method, headers, createConnection: () => socket, insecureHTTPParser: true })
        refusingUpgrade(request).on('response', resolve).on('error', reject).end(body)
      })
      return { status: response.statusCode ?? 0, text: (await readBody(response, limit)).toString() }
    } finally {
      stopListening()
      socket.destroy()
    }
  }

  /** The certificate is not checked: a device signs its own. */
  async connectTls(remote: Endpoint, signal: AbortSignal): Promise<Socket> {
    if (!this.has(remote.host)) throw netError('EHOSTUNREACH')
    const tls = await import('node:tls')
    const socket = await this.#connect(remote, signal)
    return connected(tls.connect({ socket, rejectUnauthorized: false }), signal, 'secureConnect')
  }

  async #connect(remote: Endpoint, signal: AbortSignal): Promise<Socket> {
    const fd = await this.#bindToDevice('tcp', 0)
    const localAddress = fd === undefined ? this.address : undefined
    return connected(new Socket({ fd }).connect({ ...remote, localAddress }), signal)
  }

  /**
   * A socket that ignores a VPN's routes, even those that cover the subnet. Where none can be had, the caller binds to
   * the address instead, and so meets a port that is in use in the usual way.
   */
  async #bindToDevice(protocol: 'tcp' | 'udp', port: number): Promise<number | undefined> {
    if (process.platform !== 'linux') return undefined
    // `eth0:1` is a label for a further address of `eth0`.
    this.#device ??= loadDeviceBinder(this.name.replace(/:.*/, ''))
    return this.#device.then(device => device.open(protocol, { host: this.address, port })).catch(() => undefined)
  }

  #hearingSubnet(udp: UdpPort): UdpPort {
    return {
      ...udp,
      onPacket: listener =>
        udp.onPacket((packet, from) => this.has(from.host) && from.port > 0 && listener(packet, from))
    }
  }
}
