import type { Duplex } from 'node:stream'
import { z } from 'zod'
import { unlessAborted } from '../../common/on-abort.js'
import type { Endpoint } from '../../net/address.js'
import { netError } from '../../net/failure.js'
import type { LocalNetwork } from '../../net/local/local-network.js'
import { type CastMessage, readFrames, writeFrame } from './frames.js'

const NAMESPACES = {
  connection: 'urn:x-cast:com.google.cast.tp.connection',
  heartbeat: 'urn:x-cast:com.google.cast.tp.heartbeat',
  receiver: 'urn:x-cast:com.google.cast.receiver',
  media: 'urn:x-cast:com.google.cast.media'
}
const SENDER = 'sender-0'
/** The device itself. Each app on it has a name of its own. */
export const PLATFORM = 'receiver-0'
const PING_MS = 5000
const MAX_UNANSWERED_PINGS = 3

const payloadSchema = z.looseObject({ type: z.string(), requestId: z.number().nullish() })
export type Payload = z.infer<typeof payloadSchema>
type Namespace = keyof typeof NAMESPACES

interface Link {
  readonly socket: Duplex
  /** Each must be sent CONNECT before it hears anything else. */
  readonly greeted: Set<string>
  /** By `requestId`. */
  readonly waiting: Map<number, { resolve: (answer: Payload) => void; reject: (error: unknown) => void }>
}

/** Questions to a device, and their answers. A device plays on when its connection breaks, so the next question dials again. */
export class Channel {
  readonly #network: LocalNetwork
  readonly #endpoint: Endpoint
  readonly #hear: (payload: Payload) => void
  #link: Link | undefined
  #lastRequestId = 0

  /** `hear` gets the answers too, in order with what the device says unasked. */
  constructor(network: LocalNetwork, endpoint: Endpoint, hear: (payload: Payload) => void) {
    this.#network = network
    this.#endpoint = endpoint
    this.#hear = hear
  }

  /** One at a time. */
  async ask(destination: string, namespace: Namespace, payload: Payload, signal: AbortSignal): Promise<Payload> {
    if (!this.#link || this.#link.socket.destroyed) this.#link = await this.#dial(signal)
    const link = this.#link
    const requestId = ++this.#lastRequestId
    const answer = new Promise<Payload>((resolve, reject) => link.waiting.set(requestId, { resolve, reject }))
    send(link, destination, namespace, { ...payload, requestId })
    return unlessAborted(answer, signal).finally(() => link.waiting.delete(requestId))
  }

  close(): void {
    this.#link?.socket.destroy()
  }

  async #dial(signal: AbortSignal): Promise<Link> {
    const socket = await this.#network.connectTls(this.#endpoint, signal)
    const link: Link = { socket, greeted: new Set(), waiting: new Map() }
    this.#read(link).catch((error: unknown) => link.waiting.forEach(({ reject }) => reject(error)))
    return link
  }

  async #read(link: Link): Promise<never> {
    let unanswered = 0
    const pinging = setInterval(() => {
      if (++unanswered > MAX_UNANSWERED_PINGS) link.socket.destroy(netError('ETIMEDOUT'))
      else send(link, PLATFORM, 'heartbeat', { type: 'PING' })
    }, PING_MS)
    try {
      for await (const message of readFrames(link.socket)) {
        unanswered = 0
        this.#receive(link, message)
      }
      throw netError('ECONNRESET')
    } finally {
      clearInterval(pinging)
    }
  }

  #receive(link: Link, { source, namespace, payload: text }: CastMessage): void {
    const payload = readPayload(text)
    if (!payload) return
    if (namespace === NAMESPACES.heartbeat) {
      if (payload.type === 'PING' && !link.socket.writableNeedDrain) send(link, PLATFORM, 'heartbeat', { type: 'PONG' })
    } else if (namespace === NAMESPACES.connection) {
      if (payload.type === 'CLOSE') link.greeted.delete(source)
    } else {
      this.#hear(payload)
      // A device that asks its owner for leave first says so, and answers later.
      if (payload.type !== 'LAUNCH_STATUS') link.waiting.get(payload.requestId ?? 0)?.resolve(payload)
    }
  }
}

function send(link: Link, destination: string, namespace: Namespace, payload: Payload): void {
  const write = (name: Namespace, json: Payload): boolean =>
    link.socket.write(
      writeFrame({ source: SENDER, destination, namespace: NAMESPACES[name], payload: JSON.stringify(json) })
    )
  if (!link.greeted.has(destination)) write('connection', { type: 'CONNECT', origin: {} })
  link.greeted.add(destination)
  write(namespace, payload)
}

function readPayload(text: string): Payload | undefined {
  try {
    return payloadSchema.parse(JSON.parse(text))
  } catch {
    return undefined
  }
}
