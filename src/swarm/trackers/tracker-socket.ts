import { toError } from '../../common/errors.js'
import type { Outbound } from '../../net/net.js'
import { openWebSocket, type WebSocket } from '../../net/websocket.js'
import { Refusal } from './tracker.js'

/** The fields of a JSON object from the network. */
export type Fields = ReadonlyMap<string, unknown>

export function fieldsOf(value: unknown): Fields {
  return new Map(typeof value === 'object' && value ? Object.entries(value) : [])
}

export interface Subscriber {
  message(fields: Fields): void
  lost(error: Error): void
}

/** The one WebSocket to a tracker. It opens when there is something to send, and closes with its last torrent. */
export class TrackerSocket {
  readonly #net: Outbound
  readonly #url: URL
  /** By info hash, spelt as these trackers do: one character for each byte. */
  readonly #subscribers = new Map<string, Subscriber>()
  #connection: { abort: AbortController; socket: Promise<WebSocket | undefined> } | undefined

  constructor(net: Outbound, url: URL) {
    this.#net = net
    this.#url = url
  }

  subscribe(infoHash: string, subscriber: Subscriber): void {
    this.#subscribers.set(infoHash, subscriber)
    void this.#socket()
  }

  unsubscribe(infoHash: string, subscriber: Subscriber): void {
    if (this.#subscribers.get(infoHash) === subscriber) this.#subscribers.delete(infoHash)
    if (this.#subscribers.size === 0) this.reset(new Error('closed'))
  }

  /** Says whether it was sent. If not, the subscribers have been told why. */
  async send(message: object): Promise<boolean> {
    const socket = await this.#socket()
    socket?.send(JSON.stringify(message))
    return socket !== undefined
  }

  /** Drops the socket without a closing handshake, for which a silent tracker would make us wait. */
  reset(error: Error): void {
    const connection = this.#connection
    this.#connection = undefined
    connection?.abort.abort()
    void connection?.socket.then(socket => socket?.terminate())
    for (const subscriber of this.#subscribers.values()) subscriber.lost(error)
  }

  #socket(): Promise<WebSocket | undefined> {
    if (!this.#connection) {
      const abort = new AbortController()
      this.#connection = { abort, socket: this.#connect(abort.signal) }
    }
    return this.#connection.socket
  }

  async #connect(signal: AbortSignal): Promise<WebSocket | undefined> {
    const lost = (error: unknown): undefined => {
      if (!signal.aborted) this.reset(toError(error))
    }
    const socket = await openWebSocket(this.#net, this.#url, signal).catch(lost)
    socket?.on('message', (bytes: Buffer) => this.#receive(bytes.toString()))
    socket?.on('error', lost).on('close', () => lost(new Error('it hung up')))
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
    else if (typeof failure === 'string') this.reset(new Refusal(failure))
  }
}
