import { lookup } from 'node:dns/promises'
import { isIP, isIPv4, isIPv6 } from 'node:net'
import type Utp from 'utp-native'
import { PlayheadError } from '../../common/errors.js'
import { type Endpoint, usualSpelling } from '../../net/address.js'
import type { Blocklist } from '../blocklist.js'
import { reasonOf } from '../../net/failure.js'
import type { NetworkOptions } from '../types.js'
import type { Link } from '../../net/link.js'
import { transportMissing } from '../../net/missing.js'
import { raceRoutes, type Route } from '../../net/race.js'
import { connectTcp, listenError, listenTcp, type TcpListener } from '../../net/tcp.js'
import { openPlainUdp, type UdpPort } from '../../net/udp.js'

export class Blocked extends Error {}

/** The peer port, on TCP and UDP: every connection is made or taken here, and none that a blocklist forbids. */
export class Transports {
  port: number
  readonly #options: NetworkOptions
  readonly #blocklist: Blocklist | undefined
  readonly #accept: (link: Link) => void
  #tcp: TcpListener | undefined
  #udp: Promise<UdpPort | undefined> | undefined
  #native: Promise<typeof Utp | undefined> | undefined
  #isClosed = false

  constructor(options: NetworkOptions, blocklist: Blocklist | undefined, accept: (link: Link) => void) {
    this.port = options.port
    this.#options = options
    this.#blocklist = blocklist
    this.#accept = link => (this.#isClosed || this.blocks(link.remote.host) ? void link.stream.destroy() : accept(link))
  }

  /** UDP waits until it is asked for, unless it is all there is. */
  async listen(): Promise<void> {
    const { tcp, port, host } = this.#options
    if (tcp) {
      this.#tcp = await listenTcp(port, host, this.#accept)
      this.port = this.#tcp.port
    } else {
      this.#udp = this.#openUdp(port).catch((error: unknown) => Promise.reject(listenError(port, host, error)))
      this.port = (await this.#udp)?.port ?? port
    }
  }

  /** Opens the UDP port at the first call. */
  udp(): Promise<UdpPort | undefined> {
    if (this.#isClosed) return Promise.resolve(undefined)
    return (this.#udp ??= this.#openUdp(this.port).catch(async (cause: unknown) => {
      const message = `UDP port ${this.port} cannot be used (${reasonOf(cause)}), so peers cannot dial in over uTP; choose another peer port.`
      this.#options.warn(new PlayheadError('NETWORK', message, { cause }))
      return this.#openUdp(0).catch(() => undefined)
    }))
  }

  blocks(host: string): boolean {
    return this.#blocklist?.has(host) ?? false
  }

  /** TCP goes first, and uTP soon after if that has not connected. */
  async connect({ host, port }: Endpoint, signal: AbortSignal, tcpHungUp = false): Promise<Link> {
    const hosts = isIP(host) ? [host] : (await lookup(host, { all: true })).map(({ address }) => usualSpelling(address))
    const remotes = hosts.filter(one => !this.blocks(one)).map(one => ({ host: one, port }))
    if (remotes.length === 0) throw new Blocked('it is on a blocklist')
    const tcp = this.#options.tcp && !tcpHungUp ? remotes : []
    const utp = this.#options.utp ? remotes.filter(remote => isIPv4(remote.host)) : []
    return raceRoutes(
      [
        ...tcp.map(
          (remote): Route =>
            race =>
              connectTcp(remote, race)
        ),
        ...utp.map(
          (remote): Route =>
            race =>
              this.#connectUtp(remote, race)
        )
      ],
      signal,
      tcpHungUp
    )
  }

  async close(): Promise<void> {
    this.#isClosed = true
    this.#tcp?.close()
    const udp = await this.#udp
    udp?.close()
  }

  async #connectUtp(remote: Endpoint, signal: AbortSignal): Promise<Link> {
    const udp = await this.udp()
    signal.throwIfAborted()
    if (!udp?.connect) throw new Error('uTP is not available')
    return udp.connect(remote, signal)
  }

  async #openUdp(port: number): Promise<UdpPort | undefined> {
    const { host = '::', utp } = this.#options
    if (host !== '::' && isIPv6(host)) return undefined
    const address = host === '::' ? '0.0.0.0' : (await lookup(host, { family: 4 })).address
    const native = utp ? await (this.#native ??= this.#loadNative()) : undefined
    if (!native) return openPlainUdp(port, address)
    const { openUtp } = await import('../../net/utp.js')
    return openUtp(native, port, address, this.#accept)
  }

  async #loadNative(): Promise<typeof Utp | undefined> {
    try {
      return (await import('utp-native')).default
    } catch (error) {
      this.#options.warn(transportMissing('uTP', 'utp-native', error))
      return undefined
    }
  }
}
