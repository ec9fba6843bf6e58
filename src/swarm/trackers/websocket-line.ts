import WebSocket from 'ws'
import { KiB } from '../../common/units.js'
import { USER_AGENT } from '../identity.js'

const SOCKET_OPTIONS = {
  maxPayload: 256 * KiB,
  perMessageDeflate: false,
  handshakeTimeout: 15_000,
  headers: { 'user-agent': USER_AGENT }
}

/** The fields of a JSON object from a stranger. */
export type Fields = ReadonlyMap<string, unknown>

export function fieldsOf(value: unknown): Fields {
  return new Map(typeof value === 'object' && value ? Object.entries(value) : [])
}

export interface Subscriber {
  message(fields: Fields): void
  lost(error: Error): void
}

/** The one WebSocket to a tracker. It opens when there is something to send, and closes with its last torrent. */
export class WebSocketLine {
  readonly #url: string
  /** By info hash, spelt as these trackers do: one character for each byte. */
  readonly #subscribers = new Map<string, Subscriber>()
  #socket: WebSocket | undefined
  #unsent: string[] = []

  constructor(url: string) {
    this.#url = url
  }

  subscribe(infoHash: string, subscriber: Subscriber): void {
    this.#subscribers.set(infoHash, subscriber)
    this.#socket ??= this.#connect()
  }

  unsubscribe(infoHash: string, subscriber: Subscriber): void {
    if (this.#subscribers.get(infoHash) === subscriber) this.#subscribers.delete(infoHash)
    if (this.#subscribers.size === 0) this.reset(new Error('closed'))
  }

  send(message: object): void {
    this.#socket ??= this.#connect()
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message))
    else this.#unsent.push(JSON.stringify(message))
  }

  /** Drops the socket without a closing handshake, for which a silent tracker would make us wait. */
  reset(error: Error): void {
    const socket = this.#socket
    this.#socket = undefined
    this.#unsent = []
    socket?.terminate()
    for (const subscriber of this.#subscribers.values()) subscriber.lost(error)
  }

  #connect(): WebSocket {
    const socket = new WebSocket(this.#url, SOCKET_OPTIONS)
    const lost = (error: Error): void => {
      if (socket === this.#socket) this.reset(error)
    }
    socket.on('open', () => {
      for (const text of this.#unsent.splice(0)) socket.send(text)
    })
    socket.on('message', (bytes: Buffer) => this.#receive(bytes.toString()))
    socket.on('error', lost)
    socket.on('close', () => lost(new Error('it hung up')))
    return socket
  }

  #receive(text: string): void {
    let fields: Fields
    try {
      fields = fieldsOf(JSON.parse(text))
    } catch {
      this.reset(new Error("its answer is not a tracker's"))
      return
    }
    const infoHash = fields.get('info_hash')
    const failure = fields.get('failure reason')
    if (typeof infoHash === 'string') this.#subscribers.get(infoHash)?.message(fields)
    else if (typeof failure === 'string') this.reset(new Error(failure))
  }
}
