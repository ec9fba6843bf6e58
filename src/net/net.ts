// The one way out. No other folder opens a socket to the outside or looks up a name, and the linter holds that.
import { EventEmitter, once } from 'node:events'
import type { Socket } from 'node:net'
import { type ErrorCode, PlayheadError, systemCode } from '../common/errors.js'
import { type Endpoint, FAMILIES, formatAddress, hostOf, usualSpelling } from './address.js'
import { netError } from './failure.js'
import { HttpClient } from './http-client.js'
import { InterfaceSockets } from './interface/interface-sockets.js'
import type { Link } from './link.js'
import { isLocalHost } from './local-hosts.js'
import { Proxy } from './proxy/proxy.js'
import { race } from './race.js'
import { isNode } from './native.js'
import { type LookupOptions, Resolver } from './resolver.js'
import { readRoute, type RouteOptions, type RouteStats } from './route.js'
import { type NetworkChange, RouteWatch } from './route-watch.js'
import { directSockets, type Sockets } from './sockets.js'
import { type Listener, SharedReads, startTls } from './tcp.js'
import type { UdpPort } from './udp.js'

/** How long one address of a name has before the next is tried too (RFC 8305). */
export const ADDRESS_HEAD_START_MS = 250

export interface NetEvents {
  /** The machine is on another network, or the route has come back: what failed before may work now. */
  change: [change: NetworkChange]
  route: [route: RouteStats]
  warning: [warning: PlayheadError]
}

/** The part of a `Net` that is handed to whoever follows a link's addresses. It decides where those may lead. */
export interface Outbound {
  /** It fails with ELOCAL rather than give or dial an address of this machine or its own networks. */
  readonly isPublicOnly: boolean
  readonly http: HttpClient
  /** The addresses of a host. Behind a proxy it gives the name itself, for the proxy to look up. */
  lookup(host: string, options: LookupOptions): Promise<string[]>
  /** To the host of an HTTP or WebSocket URL. */
  connect(url: URL, options: LookupOptions): Promise<Socket>
}

type HostFilter = (hosts: string[]) => string[]

/** One client's way to the outside: directly, by one interface, through a proxy, or through a proxy by one interface. */
export class Net extends EventEmitter<NetEvents> implements Outbound {
  readonly isPublicOnly = false
  readonly http = new HttpClient((url, options) => this.connect(url, options))
  /** The same way out, for a stranger's link. It shares no connection, since one of ours may lead to a local address. */
  readonly publicOnly: Outbound = {
    isPublicOnly: true,
    http: new HttpClient((url, options) => this.publicOnly.connect(url, options)),
    lookup: async (host, options) => publicHosts(await this.lookup(host, options)),
    connect: (url, options) => this.#connect(url, options, publicHosts)
  }
  readonly #names: Pick<RouteStats, 'proxy' | 'interface'>
  readonly #resolver: Resolver
  readonly #reads = new SharedReads()
  readonly #sockets: Sockets
  readonly #interface: InterfaceSockets | undefined
  readonly #proxy: Proxy | undefined
  /** An interface has a watch of its own. */
  readonly #routeWatch: RouteWatch | undefined
  #lastProblem: string | undefined
  #hasSeenInterface = false
  /** Until a name has resolved, or the user has been told. */
  #mayLackNameServer: boolean

  constructor(options: RouteOptions = {}) {
    super()
    const { proxy: server, interface: name, dns } = readRoute(options)
    this.setMaxListeners(0)
    this.#names = {
      ...(server && { proxy: `${server.kind}://${formatAddress(server)}` }),
      ...(name && { interface: name })
    }
    if (name === undefined) this.#routeWatch = new RouteWatch(change => this.#networkChanged(change))
    else this.#interface = new InterfaceSockets(name, () => this.#interfaceChanged())
    this.#mayLackNameServer = dns === undefined
    this.#sockets = this.#interface ?? directSockets
    this.#resolver = new Resolver({ server: dns, through: this.#interface })
    this.#proxy =
      server &&
      new Proxy(server, {
        connect: (remote, signal) => this.#connectDirectly(remote, { signal }, anyHosts),
        openUdp: local => this.#sockets.openUdp(local),
        changed: () => this.#routeChanged(),
        associated: () => this.emit('change', { moved: [] }),
        lacksUdp: () =>
          this.#warn('TRANSPORT_OFF', 'The proxy does not carry UDP, so the DHT and UDP trackers are off.')
      })
  }

  get route(): RouteStats {
    const problem = this.#interface?.watch.problem ?? this.#proxy?.problem
    const up = (!this.#interface || this.#interface.watch.binding !== undefined) && (this.#proxy?.isUp ?? true)
    return { ...this.#names, up, ...(problem && { problem }) }
  }

  /** Otherwise, whatever opens sockets of its own must stay off. */
  get isDirect(): boolean {
    return !this.#proxy && !this.#interface
  }

  /** Then nobody can dial us, and nobody is to be told a port. */
  get isProxied(): boolean {
    return this.#proxy !== undefined
  }

  get hasUdp(): boolean {
    return this.#proxy?.hasUdp ?? true
  }

  async untilUp(signal: AbortSignal): Promise<void> {
    while (!this.route.up) await once(this, 'route', { signal })
  }

  async lookup(host: string, options: LookupOptions): Promise<string[]> {
    return this.#proxy ? [host] : this.#resolve(host, options)
  }

  /** Call it with any host that has answered, so that a change of the way to it is noticed. */
  watch(host: string): void {
    if (!this.#proxy) this.#routeWatch?.watch(host)
  }

  connect(url: URL, options: LookupOptions): Promise<Socket> {
    return this.#connect(url, options, anyHosts)
  }

  /** Over TCP, to a host that `lookup` gave. */
  async connectPeer(remote: Endpoint, signal: AbortSignal): Promise<Link> {
    const link = { transport: 'tcp', remote, outgoing: true } as const
    if (this.#proxy) return { ...link, stream: await this.#proxy.connect(remote, signal) }
    const stream = await this.#reads.connect(onread => this.#sockets.connect(remote, signal, onread))
    return { ...link, stream, rest: isNode() ? () => this.#reads.rest(stream) : undefined }
  }

  listen(port: number, host: string | undefined, accept: (link: Link) => void): Promise<Listener> {
    if (this.#proxy) return Promise.reject(new Error('nothing may listen behind a proxy'))
    return this.#sockets.listen(port, host, stream => {
      const { remoteAddress, remotePort } = stream
      if (remoteAddress === undefined || remotePort === undefined) return void stream.destroy()
      accept({
        transport: 'tcp',
        stream,
        remote: { host: usualSpelling(remoteAddress), port: remotePort },
        outgoing: false
      })
    })
  }

  /** It sends to hosts that `lookup` gave. Behind a proxy, every call gives the same port, whatever `local` is. */
  async openUdp(local: Endpoint): Promise<UdpPort> {
    if (!this.#proxy) return this.#sockets.openUdp(local)
    await this.#proxy.ready
    return this.#proxy.udp
  }

  close(): void {
    this.removeAllListeners()
    this.#routeWatch?.close()
    this.#interface?.watch.close()
    this.#proxy?.close()
    this.#resolver.clear()
    this.#dropConnections()
  }

  #dropConnections(): void {
    this.http.dropConnections()
    this.publicOnly.http.dropConnections()
  }

  async #connect(url: URL, options: LookupOptions, filter: HostFilter): Promise<Socket> {
    const isSecure = url.protocol === 'https:' || url.protocol === 'wss:'
    const remote = { host: hostOf(url), port: Number(url.port) || (isSecure ? 443 : 80) }
    if (this.#proxy) filter([remote.host])
    const socket = await (this.#proxy?.connect(remote, options.signal) ??
      this.#connectDirectly(remote, options, filter))
    return isSecure ? startTls(socket, remote.host, options.signal) : socket
  }

  async #resolve(host: string, options: LookupOptions): Promise<string[]> {
    const addresses = await this.#resolver.lookup(host, options).catch((error: unknown) => {
      if (this.#mayLackNameServer && systemCode(error) === 'EAI_AGAIN' && this.#interface?.watch.binding) {
        this.#mayLackNameServer = false
        this.#warn(
          'NETWORK',
          "The system's name server does not answer by that interface; name the VPN's own with --dns."
        )
      }
      throw error
    })
    if (addresses[0] !== host) this.#mayLackNameServer = false
    return addresses
  }

  /** By whichever of the host's addresses answers first. */
  async #connectDirectly({ host, port }: Endpoint, options: LookupOptions, filter: HostFilter): Promise<Socket> {
    const attempts = filter(await this.#resolve(host, options)).map(address => async (signal: AbortSignal) => {
      const socket = await this.#sockets.connect({ host: address, port }, signal)
      this.#routeWatch?.watch(address)
      return socket
    })
    return race(attempts, {
      signal: options.signal,
      headStartMs: ADDRESS_HEAD_START_MS,
      discard: late => late.destroy()
    })
  }

  #networkChanged({ moved }: NetworkChange): void {
    this.#resolver.clear()
    if (moved.length > 0) {
      this.#dropConnections()
      this.#proxy?.reconnect()
    }
    // Connections of both families run over the one way to the proxy.
    this.emit('change', { moved: this.#proxy && moved.length > 0 ? FAMILIES : moved })
  }

  #interfaceChanged(): void {
    const isFirstLook = !this.#hasSeenInterface
    this.#hasSeenInterface = true
    if (this.#interface?.watch.binding && !isFirstLook) this.#networkChanged({ moved: FAMILIES })
    this.#routeChanged()
  }

  #routeChanged(): void {
    const { route } = this
    const wasDown = this.#lastProblem !== undefined
    if (route.problem && route.problem !== this.#lastProblem) this.#warn('ROUTE_DOWN', route.problem)
    this.#lastProblem = route.problem
    this.emit('route', route)
    if (route.up && wasDown) this.emit('change', { moved: [] })
  }

  #warn(code: ErrorCode, message: string): void {
    this.emit('warning', new PlayheadError(code, message))
  }
}

function anyHosts(hosts: string[]): string[] {
  return hosts
}

/** What is checked is what will be dialled, so a name cannot give one address to the check and another to the dial. */
function publicHosts(hosts: string[]): string[] {
  const left = hosts.filter(host => !isLocalHost(host))
  if (left.length === 0) throw netError('ELOCAL')
  return left
}
