// The one way out. No other folder opens a socket to the outside or looks up a name, and the linter holds that.
import { EventEmitter } from 'node:events'
import type { Socket } from 'node:net'
import { type Endpoint, hostOf } from './address.js'
import { HttpClient } from './http-client.js'
import type { Link } from './link.js'
import { race } from './race.js'
import { type LookupOptions, Resolver } from './resolver.js'
import { type NetworkChange, RouteWatch } from './route-watch.js'
import { connectTcp, connectTcpLink, startTls } from './tcp.js'
import { openUdp, type UdpPort } from './udp.js'

/** How long one address of a name has before the next is tried too (RFC 8305). */
export const ADDRESS_HEAD_START_MS = 250

/** One client's way to the outside. It emits `change` when the machine is on another network. */
export class Net extends EventEmitter<{ change: [change: NetworkChange] }> {
  readonly resolver = new Resolver()
  readonly http = new HttpClient((url, options) => this.connect(url, options))
  readonly routes = new RouteWatch(change => {
    this.resolver.clear()
    if (change.moved.length > 0) this.http.dropConnections()
    this.emit('change', change)
  })

  /** To the host of an HTTP or WebSocket URL, by whichever of its addresses answers first. */
  async connect(url: URL, { signal, family }: LookupOptions): Promise<Socket> {
    const isSecure = url.protocol === 'https:' || url.protocol === 'wss:'
    const port = Number(url.port) || (isSecure ? 443 : 80)
    const addresses = await this.resolver.lookup(hostOf(url), { signal, family })
    const attempts = addresses.map(host => async (racing: AbortSignal) => {
      const socket = await connectTcp({ host, port }, racing)
      this.routes.watch(host)
      return socket
    })
    const socket = await race(attempts, { signal, headStartMs: ADDRESS_HEAD_START_MS, discard: late => late.destroy() })
    return isSecure ? startTls(socket, hostOf(url), signal) : socket
  }

  /** Over TCP, to an IP address. */
  connectPeer(remote: Endpoint, signal: AbortSignal): Promise<Link> {
    return connectTcpLink(remote, signal)
  }

  openUdp(local: Endpoint): Promise<UdpPort> {
    return openUdp(local)
  }

  close(): void {
    this.routes.close()
    this.resolver.clear()
    this.http.dropConnections()
  }
}
