import { randomBytes } from 'node:crypto'
import { onAbort } from '../../common/on-abort.js'
import { foreignText } from '../../net/failure.js'
import type { Link } from '../../net/link.js'
import { type Negotiation, WebRtc, type WebRtcSetting } from '../../net/webrtc.js'
import type { Outbound } from '../../net/net.js'
import { type Announce, type AnnounceReply, Refusal, type Tracker } from './tracker.js'
import { type Fields, fieldsOf, type Subscriber, TrackerSocket } from './tracker-socket.js'

/** Each offer holds a socket, so a torrent that wants nothing makes none and only answers. */
const OFFERS_WHEN_WANTING = 5
const USUAL_INTERVAL = 120

/** WebTorrent's trackers, which hand out no addresses but pass WebRTC offers and answers between peers. */
export class WebSocketTrackers {
  readonly #net: Outbound
  readonly #webRtc: WebRtc
  readonly #sockets = new Map<string, TrackerSocket>()

  constructor(net: Outbound, setting: WebRtcSetting) {
    this.#net = net
    this.#webRtc = new WebRtc(setting)
  }

  open(url: URL, accept: (link: Link) => void): Tracker {
    const socket = this.#sockets.get(url.href) ?? new TrackerSocket(this.#net, url)
    this.#sockets.set(url.href, socket)
    return new WebSocketTracker(socket, this.#webRtc, accept)
  }
}

class WebSocketTracker implements Tracker, Subscriber {
  readonly #socket: TrackerSocket
  readonly #webRtc: WebRtc
  readonly #accept: (link: Link) => void
  /** All that are pending, by offer id, and those of our own offers that nobody has answered. */
  readonly #negotiations = new Map<string, Negotiation>()
  readonly #unanswered = new Set<string>()
  #header = { action: 'announce', info_hash: '', peer_id: '' }
  #reply: { resolve(reply: AnnounceReply): void; reject(error: Error): void } | undefined

  constructor(socket: TrackerSocket, webRtc: WebRtc, accept: (link: Link) => void) {
    this.#socket = socket
    this.#webRtc = webRtc
    this.#accept = accept
  }

  async announce(announce: Announce, signal: AbortSignal, onSent: () => void): Promise<AnnounceReply> {
    const { infoHash, peerId, event, uploaded, downloaded, left, wantsData } = announce
    signal.throwIfAborted()
    this.#header = { action: 'announce', info_hash: binary(infoHash), peer_id: binary(peerId) }
    this.#socket.subscribe(this.#header.info_hash, this)
    const giveUp = (): void => {
      this.lost(new Error('no answer'))
      // Nothing else would reveal a connection that has died quietly.
      if (signal.reason instanceof Error && signal.reason.name === 'TimeoutError') this.#socket.reset(signal.reason)
    }
    const stopListening = onAbort(signal, giveUp)
    try {
      return await new Promise<AnnounceReply>((resolve, reject) => {
        const reply = { resolve, reject }
        this.#reply = reply
        const send = async (): Promise<void> => {
          await this.#webRtc.resolveIceServers(signal)
          const offers = this.#reply === reply ? await this.#makeOffers(wantsData ? OFFERS_WHEN_WANTING : 0) : []
          if (this.#reply !== reply) return
          const message = { ...this.#header, event, uploaded, downloaded, left, numwant: offers.length, offers }
          if (await this.#socket.send(message)) onSent()
        }
        send().catch(reject)
      })
    } finally {
      this.#reply = undefined
      stopListening()
    }
  }

  close(): void {
    this.#socket.unsubscribe(this.#header.info_hash, this)
    for (const negotiation of this.#negotiations.values()) negotiation.abort()
  }

  lost(error: Error): void {
    this.#reply?.reject(error)
    for (const id of this.#unanswered) this.#negotiations.get(id)?.abort()
  }

  message(fields: Fields): void {
    const failure = text(fields, 'failure reason')
    const offer = text(fieldsOf(fields.get('offer')), 'sdp')
    const answer = text(fieldsOf(fields.get('answer')), 'sdp')
    const offerId = text(fields, 'offer_id') ?? ''
    const peerId = text(fields, 'peer_id') ?? ''
    if (failure !== undefined) this.#reply?.reject(new Refusal(failure, 1000 * (count(fields, 'min interval') ?? 0)))
    else if (offer !== undefined) this.#answer(offer, offerId, peerId).catch(() => undefined)
    else if (answer === undefined) this.#reply?.resolve(replyOf(fields))
    else if (this.#unanswered.delete(offerId)) this.#negotiations.get(offerId)?.answered(answer)
  }

  async #makeOffers(count: number): Promise<object[]> {
    const offers = Array.from({ length: count }, async () => {
      const id = randomBytes(20).toString('latin1')
      const negotiation = this.#negotiate(id)
      if (negotiation) this.#unanswered.add(id)
      const sdp = await negotiation?.offer()
      return sdp === undefined ? [] : [{ offer_id: id, offer: { type: 'offer', sdp } }]
    })
    return (await Promise.all(offers)).flat()
  }

  async #answer(offer: string, offerId: string, peerId: string): Promise<void> {
    if (peerId === this.#header.peer_id || this.#negotiations.has(offerId)) return
    const sdp = await this.#negotiate(offerId)?.answer(offer)
    if (sdp === undefined) return
    await this.#socket.send({ ...this.#header, to_peer_id: peerId, offer_id: offerId, answer: { type: 'answer', sdp } })
  }

  #negotiate(offerId: string): Negotiation | undefined {
    const negotiation = this.#webRtc.negotiate(link => {
      this.#negotiations.delete(offerId)
      this.#unanswered.delete(offerId)
      if (link) this.#accept(link)
    })
    if (negotiation) this.#negotiations.set(offerId, negotiation)
    return negotiation
  }
}

function replyOf(fields: Fields): AnnounceReply {
  const warning = text(fields, 'warning message')
  return {
    peers: [],
    interval: count(fields, 'interval') ?? USUAL_INTERVAL,
    minInterval: count(fields, 'min interval'),
    seeders: count(fields, 'complete'),
    leechers: count(fields, 'incomplete'),
    warning: warning && foreignText(warning)
  }
}

function text(fields: Fields, key: string): string | undefined {
  const value = fields.get(key)
  return typeof value === 'string' ? value : undefined
}

function count(fields: Fields, key: string): number | undefined {
  const value = fields.get(key)
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0 ? value : undefined
}

function binary(hex: string): string {
  return Buffer.from(hex, 'hex').toString('latin1')
}
