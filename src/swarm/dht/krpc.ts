// The DHT's queries and answers, each in one UDP packet (BEP 5).
import { randomInt } from 'node:crypto'
import { isIP } from 'node:net'
import { type BencodableDictionary, bencode } from '../../metainfo/bencode.js'
import { type Endpoint, type Family, familyOf, isPort, isUnicast } from '../../net/address.js'
import type { UdpPort } from '../../net/udp.js'
import { Dictionary } from '../dictionary.js'
import { Quota } from '../pacer.js'
import { type DhtNode, ID_LENGTH } from './routing-table.js'

const QUERY_TIMEOUT_MS = 2000
/** Far fewer than the ids that two bytes hold, so that a free one is soon found. */
const MAX_PENDING = 4096
const MAX_TRANSACTION_ID_LENGTH = 16
/** An answer is larger than its query, whose source may be forged. */
const MAX_ANSWERS_A_SECOND = 200

export interface Query {
  method: string
  args: Dictionary
  from: DhtNode
  /** It answers no queries, so it belongs in no routing table (BEP 43). */
  isReadOnly: boolean
}

export interface Answer {
  from: DhtNode
  fields: Dictionary
}

export type KrpcError = [code: number, message: string]

export interface KrpcSetting {
  readonly id: Buffer
  /** Behind a proxy, one port serves both families. */
  readonly ports: Partial<Record<Family, UdpPort>>
  blocks(host: string): boolean
  respond(query: Query): BencodableDictionary | KrpcError
}

interface Transaction {
  readonly to: Endpoint
  settle(answer?: Answer): void
}

export class Krpc {
  readonly #setting: KrpcSetting
  readonly #pending = new Map<number, Transaction>()
  readonly #answers = new Quota(MAX_ANSWERS_A_SECOND, 1000)
  #isClosed = false

  constructor(setting: KrpcSetting) {
    this.#setting = setting
    for (const port of new Set(Object.values(setting.ports))) this.listenOn(port)
  }

  listenOn(port: UdpPort): void {
    port.onPacket((packet, from) => this.#receive(packet, from))
  }

  /** Undefined for an error, or for silence. Behind a proxy, `to` may be a name. */
  query(to: Endpoint, method: string, args: BencodableDictionary): Promise<Answer | undefined> {
    if (this.#pending.size >= MAX_PENDING) return Promise.resolve(undefined)
    let id = randomInt(2 ** 16)
    while (this.#pending.has(id)) id = randomInt(2 ** 16)
    return new Promise(resolve => {
      const settle = (answer?: Answer): void => {
        clearTimeout(timeout)
        if (this.#pending.get(id)?.settle === settle) this.#pending.delete(id)
        resolve(answer)
      }
      const timeout = setTimeout(settle, QUERY_TIMEOUT_MS)
      this.#pending.set(id, { to, settle })
      const message = { t: Buffer.of(id >> 8, id & 0xff), y: 'q', q: method, a: { ...args, id: this.#setting.id } }
      this.#send(message, to, () => settle())
    })
  }

  close(): void {
    this.#isClosed = true
    for (const transaction of this.#pending.values()) transaction.settle()
  }

  #send(message: BencodableDictionary, to: Endpoint, failed?: () => void): void {
    const port = this.#setting.ports[familyOf(to.host)]
    if (port && this.#mayTalkTo(to)) port.send(bencode(message), to, failed)
    else failed?.()
  }

  #mayTalkTo({ host, port }: Endpoint): boolean {
    return !this.#isClosed && isPort(port) && isUnicast(host) && !host.includes('%') && !this.#setting.blocks(host)
  }

  #receive(packet: Buffer, from: Endpoint): void {
    // A copy, because ids and tokens are kept, and uTP's packets are slices of a large buffer.
    const message = isIP(from.host) && this.#mayTalkTo(from) ? Dictionary.decode(Buffer.from(packet)) : undefined
    const transactionId = message?.bytes('t')
    if (!message || !transactionId || transactionId.length > MAX_TRANSACTION_ID_LENGTH) return
    const isQuery = message.text('y') === 'q'
    const fields = message.dictionary(isQuery ? 'a' : 'r')
    const id = fields?.bytes('id')
    const sent = fields && id?.length === ID_LENGTH ? { fields, from: { ...from, id } } : undefined
    if (!isQuery) {
      const transaction = transactionId.length === 2 ? this.#pending.get(transactionId.readUInt16BE()) : undefined
      if (transaction && (transaction.to.host === from.host || !isIP(transaction.to.host))) transaction.settle(sent)
    } else if (sent && this.#answers.take()) {
      const query = { method: message.text('q') ?? '', args: sent.fields, from: sent.from }
      const response = this.#setting.respond({ ...query, isReadOnly: message.count('ro') === 1 })
      const body = Array.isArray(response)
        ? { y: 'e', e: response }
        : { y: 'r', r: { ...response, id: this.#setting.id } }
      this.#send({ t: transactionId, ...body }, from)
    }
  }
}
