import type { Socket } from 'node:net'
import { systemCode } from '../../common/errors.js'
import { onAbort, withTimeout } from '../../common/on-abort.js'
import { backoff } from '../../common/timers.js'
import { ANY_ADDRESS, type Endpoint, familyOf, formatAddress, isHostName, isLoopback } from '../address.js'
import { netError, reasonOf } from '../failure.js'
import type { ProxyServer } from '../route.js'
import { RenewedUdp, type UdpPort } from '../udp.js'
import { ProxyFailure } from './proxy-failure.js'

const TIMEOUT_MS = { connect: 5000, check: 15_000 }
/** A proxy is checked this often while it is down, and while nothing else shows that it is up. */
const CHECK_MS = { first: 250, longest: 4000, idle: 30_000 }
/** A proxy that has answered this lately is not thought down for one connection that it dropped. */
const LATELY_MS = 10_000
/** CONNECT has no request that only signs in, so an HTTP proxy is asked for a name that cannot exist (RFC 6761). */
const NOWHERE = { host: 'check.invalid', port: 443 }

export interface ProxyOwner {
  connect(server: Endpoint, signal: AbortSignal): Promise<Socket>
  openUdp(local: Endpoint): Promise<UdpPort>
  /** It has gone down or come up. */
  changed(): void
  /** It has a new UDP relay, and packets sent before were lost. */
  associated(): void
  lacksUdp(): void
}

/** Sends everything through one proxy, and keeps checking it. While it is down, connecting fails at once. */
export class Proxy {
  isUp = false
  problem: string | undefined
  /** True until the proxy has refused it. */
  hasUdp: boolean
  /** Shared by all who send UDP. Only `close` on the proxy ends it. */
  readonly udp = new RenewedUdp(
    0,
    () => netError(this.hasUdp ? 'ENETDOWN' : 'EPROTONOSUPPORT'),
    () => undefined
  )
  /** Resolves after the first check. */
  readonly ready: Promise<void>
  readonly #server: ProxyServer
  readonly #owner: ProxyOwner
  readonly #closing = new AbortController()
  /** The connection that holds the UDP relay open. Its end is the first sign of a crash. */
  #association: Socket | undefined
  #answeredAt = -Infinity
  #fruitlessChecks = 0
  #isChecking = false
  #timer: NodeJS.Timeout | undefined

  constructor(server: ProxyServer, owner: ProxyOwner) {
    this.#server = server
    this.#owner = owner
    this.hasUdp = server.kind === 'socks5'
    this.ready = this.#check()
  }

  /** The host may be a name, which the proxy looks up. */
  async connect(destination: Endpoint, signal: AbortSignal): Promise<Socket> {
    if (this.problem) throw netError('ENETDOWN')
    if (!isHostName(destination.host)) throw netError('ENOTFOUND')
    return this.#tunnel(destination, signal)
  }

  /** For when the way to the proxy has changed. */
  reconnect(): void {
    this.#association?.destroy()
    this.#fruitlessChecks = 0
    this.#checkSoon()
  }

  close(): void {
    this.#closing.abort()
    clearTimeout(this.#timer)
    this.#association?.destroy()
    this.udp.use(undefined)
  }

  async #tunnel(destination: Endpoint, signal: AbortSignal): Promise<Socket> {
    const { connect } = await (this.#server.kind === 'socks5' ? import('./socks5.js') : import('./http-connect.js'))
    return this.#request(signal, socket => connect(socket, this.#server, destination))
  }

  /** Opens a connection for one request, and learns from how that ends whether the proxy is up. */
  async #request(signal: AbortSignal, send: (socket: Socket) => Promise<void>): Promise<Socket> {
    let socket: Socket | undefined
    const stopListening = onAbort(signal, () => socket?.destroy())
    try {
      socket = await withTimeout(TIMEOUT_MS.connect, signal, either => this.#owner.connect(this.#server, either))
      await send(socket)
      this.#answered()
      return socket
    } catch (error) {
      socket?.destroy()
      if (signal.aborted) throw netError('ETIMEDOUT')
      const isDoubtful = systemCode(error) !== 'ECONNREFUSED'
      const failure = socket ? error : new ProxyFailure(`cannot be reached (${reasonOf(error)})`, { isDoubtful })
      if (!(failure instanceof ProxyFailure)) {
        this.#answered()
        throw error
      }
      if (!failure.isDoubtful || performance.now() - this.#answeredAt > LATELY_MS) this.#failed(failure)
      throw netError('ENETDOWN')
    } finally {
      stopListening()
    }
  }

  #answered(): void {
    this.#answeredAt = performance.now()
    if (this.isUp) return
    this.isUp = true
    this.problem = undefined
    this.#owner.changed()
  }

  #failed({ message }: ProxyFailure): void {
    const problem = `The proxy ${formatAddress(this.#server)} ${message}, so nothing is sent until that is mended.`
    if (problem === this.problem) return
    this.isUp = false
    this.problem = problem
    this.#association?.destroy()
    this.#owner.changed()
    this.#checkSoon()
  }

  #checkSoon(): void {
    const isWell = this.isUp && (this.#association !== undefined || !this.hasUdp)
    const delay = isWell ? CHECK_MS.idle : backoff(this.#fruitlessChecks + 1, CHECK_MS.first, CHECK_MS.longest)
    clearTimeout(this.#timer)
    if (!this.#closing.signal.aborted) this.#timer = setTimeout(() => void this.#check(), delay).unref()
  }

  async #check(): Promise<void> {
    if (this.#isChecking) return
    const isKnownWell =
      this.isUp && (this.#association || (!this.hasUdp && performance.now() - this.#answeredAt < CHECK_MS.idle))
    if (!isKnownWell) {
      this.#isChecking = true
      this.#fruitlessChecks++
      const check = async (signal: AbortSignal): Promise<unknown> =>
        this.#server.kind === 'socks5' ? this.#associate(signal) : (await this.#tunnel(NOWHERE, signal)).destroy()
      await withTimeout(TIMEOUT_MS.check, this.#closing.signal, check).catch(() => undefined)
      if (!this.isUp && !this.problem && !this.#closing.signal.aborted)
        this.#failed(new ProxyFailure('does not answer'))
      this.#isChecking = false
    } else this.#fruitlessChecks = 0
    this.#checkSoon()
  }

  async #associate(signal: AbortSignal): Promise<void> {
    const { associate, throughRelay } = await import('./socks5.js')
    const control = await this.#request(signal, async socket => {
      const relay = await associate(socket, this.#server).catch((error: unknown) => {
        if (!(error instanceof ProxyFailure) && !signal.aborted) this.#setUdp(false)
        throw error
      })
      const host = isLoopback(relay.host) ? relay.host : ANY_ADDRESS[familyOf(relay.host)]
      this.udp.use(throughRelay(await this.#owner.openUdp({ host, port: 0 }), relay))
    })
    const ended = (): void => {
      this.#association = undefined
      this.udp.use(undefined)
      this.#checkSoon()
    }
    if (signal.aborted || control.destroyed) {
      control.destroy()
      ended()
      return
    }
    this.#association = control.setKeepAlive(true, CHECK_MS.idle).on('close', ended)
    this.#setUdp(true)
    this.#owner.associated()
  }

  #setUdp(hasUdp: boolean): void {
    if (this.hasUdp && !hasUdp) this.#owner.lacksUdp()
    this.hasUdp = hasUdp
  }
}
