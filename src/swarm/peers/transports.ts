import { setTimeout as sleep } from 'node:timers/promises'
import type Utp from 'utp-native'
import { PlayheadError, systemCode } from '../../common/errors.js'
import { withTimeout } from '../../common/on-abort.js'
import { ANY_ADDRESS, type Endpoint, FAMILIES, type Family, familyOf } from '../../net/address.js'
import { netError, reasonOf } from '../../net/failure.js'
import type { Link } from '../../net/link.js'
import { isLocalHost } from '../../net/local-hosts.js'
import { loadUtp } from '../../net/native.js'
import type { Outbound } from '../../net/net.js'
import type { ForwardedPorts } from '../../net/port-mapping/port-mapper.js'
import { race } from '../../net/race.js'
import { type Listener, listenError } from '../../net/tcp.js'
import type { UdpPort } from '../../net/udp.js'
import type { Blocklist } from '../blocklist.js'
import type { NetworkOptions } from '../types.js'

/** TCP's, over uTP. It is longer once some peer has lately been reached by TCP, since nobody then waits for uTP alone. */
const HEAD_START_MS = { inDoubt: 100, tcpWorks: 400 }
const LATELY_MS = 30_000
/** libutp sends its FIN only once its data has been acknowledged, which old peers put off by up to 150 ms. */
const WITHDRAWAL_MS = 250
/** A host that has refused one attempt is there, and would not be slow to take another. */
const TIMEOUT_MS = { unknownHost: 6000, liveHost: 1500 }

/** A uTP socket holds its port until its peers have acknowledged the end of their connections. */
const RELEASE_MS = { most: 5000, retry: 100 }

export class Blocked extends Error {}

/** Each starts a little after the one before. One alone is for a host that is known to be there. */
export type TransportOrder = readonly Link['transport'][]

export interface Dialled {
  link: Link
  /**
   * Set if TCP won after a uTP SYN had left. The peer saw that first, since it takes half a round trip and TCP three
   * halves. A dial that starts at this time finds it withdrawn.
   */
  rivalEndsAt?: number
}

/** The peer port, on TCP and UDP: every connection is made or taken here, and none that a blocklist forbids. */
export class Transports {
  /** Undefined behind a proxy, where nothing listens. */
  port: number | undefined
  /** The ports that the gateway forwards to ours. */
  readonly forwarded: Record<Family, ForwardedPorts> = { 4: {}, 6: {} }
  /** By a peer on the internet, over TCP, at the address that we have now. */
  wasDialled = false
  readonly #options: NetworkOptions
  readonly #blocklist: Blocklist | undefined
  readonly #accept: (link: Link) => void
  readonly #closing = new AbortController()
  #tcp: Listener | undefined
  #udp: Partial<Record<Family, Promise<UdpPort | undefined>>> = {}
  readonly #leftPorts = new Set<number>()
  #tcpConnectedAt = -Infinity
  #native: Promise<typeof Utp | undefined> | undefined

  constructor(options: NetworkOptions, blocklist: Blocklist | undefined, accept: (link: Link) => void) {
    this.#options = options
    this.#blocklist = blocklist
    this.#accept = link => {
      if (this.#closing.signal.aborted || this.blocks(link.remote.host)) return void link.stream.destroy()
      options.net.watch(link.remote.host)
      this.wasDialled ||= link.transport === 'tcp' && !isLocalHost(link.remote.host)
      accept(link)
    }
  }

  /** Whether peers on the internet can dial us, as far as we know. */
  get isReachable(): boolean {
    return this.wasDialled || this.forwarded[4].TCP !== undefined
  }

  /** The port to tell trackers and peers of. */
  externalPort(family: Family): number | undefined {
    const { TCP, UDP } = this.forwarded[family]
    return TCP ?? UDP ?? this.port
  }

  get #mainFamily(): Family {
    const { host = '::' } = this.#options
    return host === '::' ? 4 : familyOf(host)
  }

  /**
   * UDP waits until it is asked for, unless it is all there is. A later call moves to another port, and leaves the old
   * one open if the new one cannot be had.
   */
  async listen(port = this.#options.port): Promise<void> {
    const { net, tcp, host } = this.#options
    if (net.isProxied) return
    const family = this.#mainFamily
    let listener: Listener | undefined
    let udp: UdpPort | undefined
    try {
      if (tcp) {
        const [address] = host === undefined ? [] : await net.lookup(host, { signal: this.#closing.signal })
        listener = await net.listen(port, address, this.#accept)
      }
      if (!listener || this.#udp[family]) udp = await this.#reopenUdp(family, listener?.port ?? port)
    } catch (error) {
      listener?.close()
      throw listenError(port, host, error)
    }
    if (this.port !== undefined) this.#leftPorts.add(this.port)
    const closing = this.#closeSockets()
    this.#tcp = listener
    this.#udp = udp ? { [family]: Promise.resolve(udp) } : {}
    this.port = (listener ?? udp)?.port ?? port
    this.wasDialled = false
    for (const each of FAMILIES) this.forwarded[each] = {}
    await closing
  }

  /** Opens the family's UDP port at the first call. */
  udp(family: Family): Promise<UdpPort | undefined> {
    if (this.#closing.signal.aborted) return Promise.resolve(undefined)
    return (this.#udp[family] ??= this.#openUdp(family, this.port ?? 0).catch(async (cause: unknown) => {
      const message = `UDP port ${this.port ?? 0} cannot be used (${reasonOf(cause)}), so peers cannot dial in over uTP; choose another peer port.`
      // Many machines have no IPv6.
      if (family === this.#mainFamily) this.#options.warn(new PlayheadError('NETWORK', message, { cause }))
      return this.#openUdp(family, 0).catch(() => undefined)
    }))
  }

  /** Undefined if we are to listen on an address of the other family. */
  async listenAddress(family: Family): Promise<string | undefined> {
    const { net, host = '::' } = this.#options
    const hosts = host === '::' ? [ANY_ADDRESS[family]] : await net.lookup(host, { signal: this.#closing.signal })
    return hosts.find(one => familyOf(one) === family)
  }

  blocks(host: string): boolean {
    return this.#blocklist?.has(host) ?? false
  }

  async connect(
    { host, port }: Endpoint,
    outbound: Outbound,
    signal: AbortSignal,
    order: TransportOrder
  ): Promise<Dialled> {
    const { net, tcp, utp } = this.#options
    const found = await outbound.lookup(host, { signal }).catch((error: unknown) => {
      throw systemCode(error) === 'ELOCAL' ? new Blocked(reasonOf(error)) : error
    })
    const hosts = found.filter(one => !this.blocks(one))
    if (hosts.length === 0) throw new Blocked('it is on a blocklist')
    // Loading uTP would use up its head start.
    if (utp && order[0] === 'utp') await Promise.all(hosts.map(one => this.udp(familyOf(one))))
    const dialledAt = performance.now()
    let synSentAt: number | undefined
    const overTcp = hosts.map(one => async (racing: AbortSignal) => {
      const link = await net.connectPeer({ host: one, port }, racing)
      this.#tcpConnectedAt = performance.now()
      return link
    })
    const overUtp = hosts.map(one => async (racing: AbortSignal) => {
      const udp = await this.udp(familyOf(one))
      if (!udp?.connect) throw netError('EAFNOSUPPORT')
      synSentAt = performance.now()
      return udp.connect({ host: one, port }, racing)
    })
    const attempts = order.flatMap(transport => (transport === 'tcp' ? (tcp ? overTcp : []) : utp ? overUtp : []))
    if (attempts.length === 0) throw new Blocked('no transport can reach it')
    const link = await withTimeout(TIMEOUT_MS[order.length === 1 ? 'liveHost' : 'unknownHost'], signal, either =>
      race(attempts, {
        signal: either,
        headStartMs: () => HEAD_START_MS[dialledAt - this.#tcpConnectedAt < LATELY_MS ? 'tcpWorks' : 'inDoubt'],
        afterRefusalMs: TIMEOUT_MS.liveHost,
        discard: late => late.stream.destroy()
      })
    )
    net.watch(link.remote.host)
    if (link.transport === 'utp' || synSentAt === undefined) return { link }
    return { link, rivalEndsAt: synSentAt + (performance.now() - dialledAt) + WITHDRAWAL_MS }
  }

  close(): Promise<void> {
    this.#closing.abort()
    return this.#closeSockets()
  }

  async #closeSockets(): Promise<void> {
    this.#tcp?.close()
    // A proxy's UDP port is not ours to close, and may still be waiting for the proxy.
    if (!this.#options.net.isProxied) for (const opening of Object.values(this.#udp)) (await opening)?.close()
  }

  /** Waits a little for a port that we have left ourselves. */
  async #reopenUdp(family: Family, port: number): Promise<UdpPort | undefined> {
    const giveUpAt = this.#leftPorts.has(port) ? performance.now() + RELEASE_MS.most : 0
    for (;;) {
      try {
        return await this.#openUdp(family, port)
      } catch (error) {
        if (performance.now() >= giveUpAt) throw error
        await sleep(RELEASE_MS.retry, undefined, { signal: this.#closing.signal })
      }
    }
  }

  async #openUdp(family: Family, port: number): Promise<UdpPort | undefined> {
    const { net, host = '::', utp, warn } = this.#options
    if (net.isProxied) return net.openUdp({ host, port })
    const address = await this.listenAddress(family)
    if (address === undefined) return undefined
    const local = { host: address, port }
    const native = utp ? await (this.#native ??= loadUtp(warn)) : undefined
    if (!native) return net.openUdp(local)
    const { openUtp } = await import('../../net/utp.js')
    if (family === 4) return openUtp(native, local, this.#accept)
    const { withUtp } = await import('../../net/utp-ipv6.js')
    return withUtp(await net.openUdp(local), (inner, accept) => openUtp(native, inner, accept), this.#accept)
  }
}
