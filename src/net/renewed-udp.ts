import type { Endpoint } from './address.js'
import type { UdpPort } from './udp.js'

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
