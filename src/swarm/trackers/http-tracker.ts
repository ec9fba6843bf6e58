import { MiB } from '../../common/units.js'
import { type Family, formatAddress, unpackAddresses } from '../../net/address.js'
import type { HttpClient } from '../../net/http-client.js'
import { describeStatus, readBody, retryAfterMs } from '../../net/http-response.js'
import { Dictionary } from '../dictionary.js'
import { type Announce, type AnnounceReply, LastingRefusal, Refusal, type Tracker } from './tracker.js'

const MAX_REPLY_LENGTH = MiB
const NO_PEERS = Buffer.alloc(0)
/** What a PHP script prints by accident before its answer: blank lines, and byte order marks. */
const LEADING_LITTER = /^[\s\xef\xbb\xbf]*/

/** BEP 3, with compact lists (BEP 23), IPv6 (BEP 7) and `retry in` (BEP 31). */
export class HttpTracker implements Tracker {
  readonly #url: URL
  readonly #family: Family | undefined
  readonly #http: HttpClient
  #trackerId: string | undefined

  constructor(url: URL, family: Family | undefined, http: HttpClient) {
    this.#url = url
    this.#family = family
    this.#http = http
  }

  async announce(announce: Announce, signal: AbortSignal, onSent: () => void): Promise<AnnounceReply> {
    const url = new URL(this.#url)
    url.search += (url.search ? '&' : '') + this.#query(announce)
    const { response } = await this.#http.get(url, { signal, family: this.#family, onSent })
    const body = await readBody(response, MAX_REPLY_LENGTH)
    const reply = Dictionary.decode(body.subarray(LEADING_LITTER.exec(body.toString('latin1', 0, 256))?.[0].length))
    const reason = reply?.text('failure reason')
    const failure = reason ?? (response.statusCode === 200 ? undefined : describeStatus(response))
    if (failure !== undefined || !reply) {
      const [waitMs, hostWaitMs] = [reply ? waitAskedBy(reply) : 0, retryAfterMs(response)]
      if (reason !== undefined && waitMs + hostWaitMs === 0) throw new LastingRefusal(reason)
      throw new Refusal(failure ?? "its answer is not a tracker's", waitMs, hostWaitMs)
    }
    const trackerId = reply.bytes('tracker id')
    if (trackerId) this.#trackerId = escapeBytes(trackerId)
    return {
      peers: peersOf(reply),
      interval: reply.count('interval'),
      minInterval: Math.max(reply.count('min interval') ?? 0, retryAfterMs(response) / 1000),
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
      no_peer_id: 1,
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

/** In milliseconds. BEP 31 counts minutes, and its own example writes them as a string. */
function waitAskedBy(refusal: Dictionary): number {
  const retryIn = refusal.count('retry in') ?? refusal.text('retry in')
  if (retryIn === 'never') return Infinity
  const seconds = Number(retryIn) * 60 || (refusal.count('min interval') ?? refusal.count('interval') ?? 0)
  return 1000 * Math.max(seconds, refusal.count('min interval') ?? 0)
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
