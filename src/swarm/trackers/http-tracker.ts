import type { IncomingMessage } from 'node:http'
import { MiB } from '../../common/units.js'
import { formatAddress, unpackAddresses } from '../../net/address.js'
import { Dictionary } from '../dictionary.js'
import { type HttpClient, statusError } from '../../net/http-client.js'
import type { Announce, AnnounceReply, Tracker } from './tracker.js'

const MAX_REPLY_LENGTH = MiB
const NO_PEERS = Buffer.alloc(0)

/** BEP 3, with compact lists (BEP 23) and IPv6 (BEP 7). */
export class HttpTracker implements Tracker {
  readonly #url: string
  readonly #http: HttpClient
  #trackerId: string | undefined

  constructor(url: string, http: HttpClient) {
    this.#url = url
    this.#http = http
  }

  async announce(announce: Announce, signal: AbortSignal): Promise<AnnounceReply> {
    const url = new URL(this.#url)
    url.search += (url.search ? '&' : '') + this.#query(announce)
    const { response } = await this.#http.get(url, signal)
    const reply = Dictionary.decode(await readBody(response))
    const failure = reply?.text('failure reason')
    if (failure !== undefined) throw new Error(failure)
    if (response.statusCode !== 200) throw statusError(response)
    if (!reply) throw new Error("its answer is not a tracker's")
    const trackerId = reply.bytes('tracker id')
    if (trackerId) this.#trackerId = escapeBytes(trackerId)
    return {
      peers: peersOf(reply),
      interval: reply.count('interval'),
      minInterval: reply.count('min interval'),
      seeders: reply.count('complete'),
      leechers: reply.count('incomplete'),
      warning: reply.text('warning message')
    }
  }

  #query({ infoHash, peerId, port, key, event, uploaded, downloaded, left, wanted }: Announce): string {
    const fields = {
      info_hash: escapeBytes(Buffer.from(infoHash, 'hex')),
      peer_id: escapeBytes(Buffer.from(peerId, 'hex')),
      port,
      uploaded,
      downloaded,
      left,
      event,
      key: key.toString(16).padStart(8, '0'),
      numwant: wanted,
      compact: 1,
      supportcrypto: 1,
      trackerid: this.#trackerId
    }
    return Object.entries(fields)
      .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`))
      .join('&')
  }
}

function escapeBytes(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[^\w.~-]/g, byte => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`)
}

async function readBody(response: IncomingMessage): Promise<Buffer> {
  const body: AsyncIterable<Buffer> = response
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of body) {
    length += chunk.length
    if (length > MAX_REPLY_LENGTH) throw new Error('its answer is too long')
    chunks.push(chunk)
  }
  if (response.headers['content-encoding'] !== 'gzip') return Buffer.concat(chunks)
  const { gunzipSync } = await import('node:zlib')
  return gunzipSync(Buffer.concat(chunks), { maxOutputLength: MAX_REPLY_LENGTH })
}

function peersOf(reply: Dictionary): string[] {
  const spelledOut = reply
    .dictionaries('peers')
    .map(peer => formatAddress({ host: peer.text('ip') ?? '', port: peer.count('port') ?? 0 }))
  return [
    ...spelledOut,
    ...unpackAddresses(reply.bytes('peers') ?? NO_PEERS, 4),
    ...unpackAddresses(reply.bytes('peers6') ?? NO_PEERS, 6)
  ]
}
