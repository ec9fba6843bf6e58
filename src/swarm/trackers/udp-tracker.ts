import { randomInt } from 'node:crypto'
import dgram from 'node:dgram'
import { lookup } from 'node:dns/promises'
import { hostOf, unpackAddresses, usualSpelling } from '../../net/address.js'
import type { Announce, AnnounceReply } from './tracker.js'

const PROTOCOL_ID = Buffer.from('0000041727101980', 'hex')
const ACTION = { connect: 0, announce: 1, error: 3 }
const EVENT = { none: 0, completed: 1, started: 2, stopped: 3 }
const URL_DATA_OPTION = 2
const SESSION_MS = 55_000
/** BEP 15 would wait 15 seconds, which is too long for a viewer to lose to one dropped packet. */
const FIRST_RESEND_MS = 1000

interface Server {
  address: string
  family: 4 | 6
  port: number
}

interface Session {
  server: Server
  connectionId: Buffer
}

/** BEP 15 and BEP 41, for every torrent and tracker on one socket for each IP version. */
export class UdpTrackers {
  readonly #sockets = new Map<4 | 6, dgram.Socket>()
  readonly #transactions = new Map<number, (packet: Buffer, from: dgram.RemoteInfo) => void>()
  readonly #sessions = new Map<string, Session & { expiresAt: number }>()

  async announce(url: URL, announce: Announce, signal: AbortSignal): Promise<AnnounceReply> {
    const { server, connectionId } = await this.#session(url, signal)
    try {
      const body = Buffer.concat([encodeAnnounce(announce), ...urlData(url)])
      const reply = await this.#exchange(server, connectionId, ACTION.announce, body, signal)
      if (reply.length < 12) throw new Error('its answer is cut short')
      return {
        interval: reply.readUInt32BE(0),
        leechers: reply.readUInt32BE(4),
        seeders: reply.readUInt32BE(8),
        peers: unpackAddresses(reply.subarray(12), server.family)
      }
    } catch (error) {
      this.#sessions.delete(url.host)
      throw error
    }
  }

  close(): void {
    for (const socket of this.#sockets.values()) socket.close()
    this.#sockets.clear()
  }

  async #session(url: URL, signal: AbortSignal): Promise<Session> {
    const known = this.#sessions.get(url.host)
    if (known && known.expiresAt > performance.now()) return known
    if (!Number(url.port)) throw new Error('its URL has no port')
    const addresses = await lookup(hostOf(url), { all: true })
    const { address = '', family } = addresses.find(found => found.family === 4) ?? addresses[0] ?? {}
    const server: Server = { address, family: family === 6 ? 6 : 4, port: Number(url.port) }
    const reply = await this.#exchange(server, PROTOCOL_ID, ACTION.connect, Buffer.alloc(0), signal)
    if (reply.length < 8) throw new Error('its answer is cut short')
    const session = { server, connectionId: reply.subarray(0, 8), expiresAt: performance.now() + SESSION_MS }
    this.#sessions.set(url.host, session)
    return session
  }

  /** Sends until there is an answer, and returns what follows its header. */
  async #exchange(server: Server, id: Buffer, action: number, body: Buffer, signal: AbortSignal): Promise<Buffer> {
    signal.throwIfAborted()
    const transaction = randomInt(2 ** 32)
    const packet = Buffer.concat([id, uint32(action), uint32(transaction), body])
    const socket = this.#socket(server.family)
    let timer: NodeJS.Timeout | undefined
    let abort = (): void => undefined
    try {
      return await new Promise<Buffer>((resolve, reject) => {
        const send = (patience: number): void => {
          timer = setTimeout(send, patience, 2 * patience)
          socket.send(packet, server.port, server.address, error => {
            if (error) reject(error)
          })
        }
        abort = () => reject(new Error('no answer'))
        signal.addEventListener('abort', abort)
        this.#transactions.set(transaction, (reply, from) => {
          if (usualSpelling(from.address) !== usualSpelling(server.address)) return
          if (reply.readUInt32BE() === action) resolve(reply.subarray(8))
          else if (reply.readUInt32BE() === ACTION.error)
            reject(new Error(reply.toString('utf8', 8).replace(/\0+$/, '')))
        })
        send(FIRST_RESEND_MS)
      })
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', abort)
      this.#transactions.delete(transaction)
    }
  }

  #socket(family: 4 | 6): dgram.Socket {
    const known = this.#sockets.get(family)
    if (known) return known
    const socket = dgram.createSocket(`udp${family}`).unref()
    socket.on('error', () => undefined)
    socket.on('message', (packet, from) => {
      if (packet.length >= 8) this.#transactions.get(packet.readUInt32BE(4))?.(packet, from)
    })
    this.#sockets.set(family, socket)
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
