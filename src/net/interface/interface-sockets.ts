import net, { type OnReadOpts, type Socket } from 'node:net'
import { systemCode } from '../../common/errors.js'
import { type Endpoint, FAMILIES, type Family, familyOf, isLoopback } from '../address.js'
import { netError } from '../failure.js'
import { directSockets, type Sockets } from '../sockets.js'
import { connected, type Listener, listenTcp } from '../tcp.js'
import { adoptUdp, openUdp, RenewedUdp, type UdpPort } from '../udp.js'
import { type Binding, InterfaceWatch } from './interface-watch.js'

/** A new IPv6 address cannot be bound to for a second or two. */
const BIND_RETRY_MS = 1000

/** A listener or UDP socket, which is opened anew each time that the interface comes up. */
interface Renewal {
  readonly family: Family
  open(binding: Binding, host: string): Promise<Listener>
  current?: Listener | undefined
}

/** Sockets that leave by one interface, or not at all. Loopback is not the outside, and is reached as usual. */
export class InterfaceSockets implements Sockets {
  readonly watch: InterfaceWatch
  readonly #connections = new Set<Socket>()
  readonly #renewals = new Set<Renewal>()

  /** `changed` is called once the sockets have followed a change. */
  constructor(name: string, changed: () => void) {
    this.watch = new InterfaceWatch(name, () => {
      for (const socket of this.#connections) socket.destroy(netError('ENETDOWN'))
      void Promise.all([...this.#renewals].map(renewal => this.#keepRenewing(renewal))).then(changed)
    })
  }

  async connect(remote: Endpoint, signal: AbortSignal, onread?: OnReadOpts): Promise<Socket> {
    if (isLoopback(remote.host)) return directSockets.connect(remote, signal, onread)
    await this.watch.ready
    const { binding } = this.watch
    const host = binding?.sources[familyOf(remote.host)]
    if (!binding || !host) throw this.#whyDown()
    const options = { fd: binding.device?.open('tcp', { host, port: 0 }), onread }
    const socket = new net.Socket(options).connect({ ...remote, localAddress: binding.device ? undefined : host })
    return connected(this.#track(socket.setNoDelay()), signal)
  }

  async listen(wanted: number, host: string | undefined, accept: (socket: Socket) => void): Promise<Listener> {
    if (host !== undefined && isLoopback(host)) return directSockets.listen(wanted, host, accept)
    const port = wanted || portOf(await directSockets.listen(0, '127.0.0.1', socket => socket.destroy()))
    const open: Renewal['open'] = ({ device }, source) =>
      listenTcp(device ? { fd: device.open('tcp', { host: source, port }) } : { host: source, port }, socket =>
        accept(this.#track(socket))
      )
    return { port, close: await this.#add(FAMILIES.map(family => ({ family, open }))) }
  }

  async openUdp(local: Endpoint): Promise<UdpPort> {
    if (isLoopback(local.host)) return openUdp(local)
    const udp = new RenewedUdp(
      local.port,
      () => this.#whyDown(),
      () => close()
    )
    const open: Renewal['open'] = async ({ device }, host) => {
      const place = { host, port: local.port }
      udp.use(await (device ? adoptUdp(device.open('udp', place), familyOf(host)) : openUdp(place)))
      return { port: local.port, close: () => udp.use(undefined) }
    }
    const close = await this.#add([{ family: familyOf(local.host), open }])
    return udp
  }

  /** Rejects if the interface is up and the port cannot be had. Gives the function that closes them for good. */
  async #add(renewals: Renewal[]): Promise<() => void> {
    const close = (): void => {
      for (const renewal of renewals) if (this.#renewals.delete(renewal)) renewal.current?.close()
    }
    await this.watch.ready
    for (const renewal of renewals) this.#renewals.add(renewal)
    try {
      await Promise.all(renewals.map(renewal => this.#keepRenewing(renewal, 'EADDRINUSE')))
    } catch (error) {
      close()
      throw error
    }
    return close
  }

  async #keepRenewing(renewal: Renewal, fatalCode?: string): Promise<void> {
    const { binding } = this.watch
    const host = binding?.sources[renewal.family]
    const isCurrent = (): boolean => this.watch.binding === binding && this.#renewals.has(renewal)
    renewal.current?.close()
    renewal.current = undefined
    if (!binding || !host) return
    try {
      const opened = await renewal.open(binding, host)
      if (isCurrent()) renewal.current = opened
      else opened.close()
    } catch (error) {
      if (fatalCode && systemCode(error) === fatalCode) throw error
      setTimeout(() => isCurrent() && void this.#keepRenewing(renewal), BIND_RETRY_MS).unref()
    }
  }

  #track(socket: Socket): Socket {
    this.#connections.add(socket)
    return socket.on('error', () => undefined).on('close', () => this.#connections.delete(socket))
  }

  #whyDown(): Error {
    return netError(this.watch.binding ? 'ENETUNREACH' : 'ENETDOWN')
  }
}

function portOf(listener: Listener): number {
  listener.close()
  return listener.port
}
