import { randomInt } from 'node:crypto'
import { isIP } from 'node:net'
import { unlessAborted } from '../../common/on-abort.js'
import {
  ANY_ADDRESS,
  type Endpoint,
  type Family,
  familyOf,
  hostOf,
  unpackAddresses,
  usualSpelling
} from '../../net/address.js'
import { ADDRESS_HEAD_START_MS, type Net, type Outbound } from '../../net/net.js'
import { race } from '../../net/race.js'
import type { LookupOptions } from '../../net/resolver.js'
import type { UdpPort } from '../../net/udp.js'
import { type Announce, type AnnounceReply, Refusal, type Tracker, UnusableTracker } from './tracker.js'

const PROTOCOL_ID = Buffer.from('0000041727101980', 'hex')
const ACTION = { connect: 0, announce: 1, error: 3 }
const EVENT = { none: 0, completed: 1, started: 2, stopped: 3 }
const URL_DATA_OPTION = 2
const CONNECTION_MS = 55_000
/** BEP 15 has no field in which to ask for a least interval, or for a wait after an error. */
const MIN_INTERVAL_MS = 60_000
/** BEP 15 would wait 15 seconds, which is too long for a viewer to lose to one dropped packet. */
const FIRST_RESEND_MS = 1000

interface Connection {
  server: Endpoint
  id: Buffer
  expiresAt: number
}

/** BEP 15 and BEP 41, for every torrent and tracker on one socket for each IP version. */
export class UdpTrackers {
  readonly #net: Net
  readonly #sockets = new Map<Family, Promise<UdpPort>>()
  readonly #transactions = new Map<number, (packet: Buffer, from: Endpoint) => void>()
  /** By host, IP version and whether it had to be public. */
  readonly #connections = new Map<string, Connection>()

  constructor(net: Net) {
    this.#net = net
  }

  open(url: URL, family: Family | undefined, net: Outbound): Tracker {
    const key = `${url.host} ${family} ${String(net.isPublicOnly)}`
    const announce: Tracker['announce'] = async (fields, signal, onSent) => {
      const known = this.#connections.get(key)
      const connection =
        known && known.expiresAt > performance.now() ? known : await this.#connect(url, net, { family, signal })
      this.#connections.set(key, connection)
      onSent()
      try {
        return await this.#announce(connection, url, fields, signal)
      } catch (error) {
        this.#connections.delete(key)
        throw error
      }
    }
    return { minIntervalMs: MIN_INTERVAL_MS, announce }
  }

  forgetConnections(): void {
    this.#connections.clear()
  }

  close(): void {
    for (const opening of this.#sockets.values())
      opening.then(
        socket => socket.close(),
        () => undefined
      )
    this.#sockets.clear()
  }

  async #connect(url: URL, net: Outbound, options: LookupOptions): Promise<Connection> {
    const port = Number(url.port)
    if (!port) throw new UnusableTracker('its URL has no port')
    const addresses = await net.lookup(usualSpelling(hostOf(url)), options)
    const attempts = addresses.map(host => async (racing: AbortSignal): Promise<Connection> => {
      const { reply, from } = await this.#exchange({ host, port }, PROTOCOL_ID, ACTION.connect, Buffer.alloc(0), racing)
      if (reply.length < 8) throw new Error('its answer is cut short')
      this.#net.watch(host)
      return { server: from, id: reply.subarray(0, 8), expiresAt: performance.now() + CONNECTION_MS }
    })
    return race(attempts, { signal: options.signal, headStartMs: ADDRESS_HEAD_START_MS })
  }

  async #announce(
    { server, id }: Connection,
    url: URL,
    announce: Announce,
    signal: AbortSignal
  ): Promise<AnnounceReply> {
    const body = Buffer.concat([encodeAnnounce(announce), ...urlData(url)])
    const { reply } = await this.#exchange(server, id, ACTION.announce, body, signal)
    if (reply.length < 12) throw new Error('its answer is cut short')
    return {
      interval: reply.readUInt32BE(0),
      leechers: reply.readUInt32BE(4),
      seeders: reply.readUInt32BE(8),
      peers: unpackAddresses(reply.subarray(12), familyOf(server.host))
    }
  }

  /** Sends until there is an answer, and returns what follows its header. */
  async #exchange(
    server: Endpoint,
    id: Buffer,
    action: number,
    body: Buffer,
    signal: AbortSignal
  ): Promise<{ reply: Buffer; from: Endpoint }> {
    const socket = await this.#socket(familyOf(server.host))
    signal.throwIfAborted()
    const transaction = randomInt(2 ** 32)
    const packet = Buffer.concat([id, uint32(action), uint32(transaction), body])
    let timer: NodeJS.Timeout | undefined
    const answer = new Promise<{ reply: Buffer; from: Endpoint }>((resolve, reject) => {
      const send = (waitMs: number): void => {
        timer = setTimeout(send, waitMs, 2 * waitMs)
        socket.send(packet, server, reject)
      }
      this.#transactions.set(transaction, (reply, from) => {
        // Behind a proxy, the answer is the first that we learn of a name's address.
        if (isIP(server.host) && from.host !== server.host) return
        if (reply.readUInt32BE() === action) resolve({ reply: reply.subarray(8), from: { ...server, host: from.host } })
        else if (reply.readUInt32BE() === ACTION.error)
          reject(new Refusal(reply.toString('utf8', 8).replace(/\0+$/, ''), MIN_INTERVAL_MS))
      })
      send(FIRST_RESEND_MS)
    })
    try {
      return await unlessAborted(answer, signal)
    } finally {
      clearTimeout(timer)
      this.#transactions.delete(transaction)
    }
  }

  #socket(family: Family): Promise<UdpPort> {
    const opening = this.#sockets.get(family) ?? this.#openSocket(family)
    this.#sockets.set(family, opening)
    return opening
  }

  async #openSocket(family: Family): Promise<UdpPort> {
    const socket = await this.#net.openUdp({ host: ANY_ADDRESS[family], port: 0 }).catch((error: unknown) => {
      this.#sockets.delete(family)
      throw error
    })
    socket.onPacket((packet, from) => {
      if (packet.length >= 8) this.#transactions.get(packet.readUInt32BE(4))?.(packet, from)
    })
    return socket
  }
}

function encodeAnnounce({ infoHash, peerId, downloaded, left, uploaded, event, key, wanted, port }: Announce): Buffer {
  const body = Buffer.alloc(82)
  let at = body.write(infoHash + peerId, 'hex')
  for (const total of [downloaded, left, uploaded]) at = body.writeBigUInt64BE(BigInt(total), at)
  const anyAddress = 0
  for (const field of [EVENT[event ?? 'none'], anyAddress, key, wanted]) at = body.writeUInt32BE(field, at)
  body.writeUInt16BE(port, at)
  return body
}

/** The path and query, where a private tracker keeps its passkey. */
function urlData(url: URL): Buffer[] {
  const parts = (url.pathname + url.search).match(/.{1,255}/g) ?? []
  return parts.map(part => Buffer.concat([Buffer.from([URL_DATA_OPTION, part.length]), Buffer.from(part, 'latin1')]))
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeUInt32BE(value)
  return bytes
}
