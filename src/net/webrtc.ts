import { Duplex } from 'node:stream'
import type { DataChannel, PeerConnection } from 'node-datachannel'
import { toError } from '../common/errors.js'
import { withTimeout } from '../common/on-abort.js'
import { KiB } from '../common/units.js'
import { usualSpelling } from './address.js'
import type { Link } from './link.js'
import type { Net } from './net.js'

/** Trackers pass on one description and no later candidates, so a silent STUN server gets only this long. */
const GATHERING_MS = 1500
/** Time for our answer to reach the offerer before our first packet does. */
const OFFERER_HEAD_START_MS = 500
const CANDIDATE_LINES = /^a=candidate:(?:\S+ ){4}(\S+) .*\r?\n/gm
const END_OF_CANDIDATES = /^a=end-of-candidates\r?\n/gm
const NEGOTIATION_MS = 30_000
const MAX_PENDING = 64
/** What every browser accepts. */
const MAX_MESSAGE_LENGTH = 64 * KiB
const MAX_BUFFERED = 256 * KiB
const PUBLIC_STUN_SERVERS = ['stun:stun.l.google.com:19302', 'stun:global.stun.twilio.com:3478']
const SERVER_NAME = /(?<=^(?:stun|turn):(?:\/\/)?(?:.*@)?)[\w.-]+(?=(?::\d+)?(?:\?.*)?$)/
const TIMEOUT_MS = 1000

export interface WebRtcSetting {
  /** It looks up the ICE servers. */
  net: Net
  PeerConnection: typeof PeerConnection
  /** Undefined means the public STUN servers. */
  iceServers: readonly string[] | undefined
  /** Undefined means every interface but loopback. */
  bindAddress: string | undefined
  blocks: (host: string) => boolean
}

/** Makes WebRTC connections, and bounds how many may be waiting to connect. */
export class WebRtc {
  readonly #setting: WebRtcSetting
  readonly #pending = new Set<Negotiation>()
  #iceServers: string[] = []

  constructor(setting: WebRtcSetting) {
    this.#setting = setting
  }

  /** Negotiations use the addresses that this last found. */
  async resolveIceServers(signal: AbortSignal): Promise<void> {
    const resolved = await resolveIceServers(this.#setting.net, this.#setting.iceServers, signal)
    if (resolved.length > 0) this.#iceServers = resolved
  }

  /** Undefined while too many are pending. `settled` gets the link, or undefined if there will be none. */
  negotiate(settled: (link: Link | undefined) => void): Negotiation | undefined {
    if (this.#pending.size >= MAX_PENDING) return undefined
    const negotiation: Negotiation = new Negotiation({ ...this.#setting, iceServers: this.#iceServers }, link => {
      this.#pending.delete(negotiation)
      settled(link)
    })
    this.#pending.add(negotiation)
    return negotiation
  }
}

/** One connection, until its data channel opens. */
export class Negotiation {
  readonly #connection: PeerConnection
  readonly #blocks: (host: string) => boolean
  readonly #timeout = setTimeout(() => this.abort(), NEGOTIATION_MS)
  #settled: ((link: Link | undefined) => void) | undefined
  #stream: Duplex | undefined
  #stopGathering: (() => void) | undefined

  constructor(setting: WebRtcSetting, settled: (link: Link | undefined) => void) {
    const { PeerConnection, iceServers = [], bindAddress, blocks } = setting
    this.#blocks = blocks
    this.#settled = settled
    try {
      this.#connection = new PeerConnection('playhead', {
        iceServers: [...iceServers],
        ...(bindAddress && { bindAddress })
      })
    } catch (error) {
      clearTimeout(this.#timeout)
      throw error
    }
    this.#connection.onStateChange(state => {
      if (state !== 'failed' && state !== 'closed' && state !== 'disconnected') return
      this.abort()
      this.#stream?.destroy()
    })
  }

  /** Our description, or undefined if the negotiation has ended. */
  offer(): Promise<string | undefined> {
    return this.#describe(() => this.#adopt(this.#connection.createDataChannel('bittorrent'), true))
  }

  answer(offer: string): Promise<string | undefined> {
    return this.#describe(() => {
      this.#connection.onDataChannel(channel => this.#adopt(channel, false))
      this.#learn(offer, 'offer')
    })
  }

  answered(answer: string): void {
    try {
      this.#learn(answer, 'answer')
    } catch {
      this.abort()
    }
  }

  /** Does nothing once the link has been handed over. */
  abort(): void {
    if (!this.#settled) return
    this.#settle(undefined)
    this.#stream?.destroy()
    this.#connection.close()
  }

  #settle(link: Link | undefined): void {
    const settled = this.#settled
    this.#settled = undefined
    clearTimeout(this.#timeout)
    this.#stopGathering?.()
    settled?.(link)
  }

  async #describe(start: () => void): Promise<string | undefined> {
    let timer: NodeJS.Timeout | undefined
    try {
      await new Promise<void>(resolve => {
        this.#stopGathering = resolve
        timer = setTimeout(resolve, GATHERING_MS)
        this.#connection.onGatheringStateChange(state => {
          if (state === 'complete') resolve()
        })
        start()
      })
      return this.#settled && this.#connection.localDescription()?.sdp.replace(/^a=ice-options:.*trickle.*\r?\n/gm, '')
    } catch {
      this.abort()
      return undefined
    } finally {
      clearTimeout(timer)
    }
  }

  /** libdatachannel fails a connection that comes up before it has stored the description, so candidates come after. */
  #learn(description: string, type: 'offer' | 'answer'): void {
    this.#connection.setRemoteDescription(description.replace(CANDIDATE_LINES, '').replace(END_OF_CANDIDATES, ''), type)
    const [, mediaId = '0'] = /^a=mid:(\S+)/m.exec(description) ?? []
    const tryCandidates = (): void => {
      for (const [line, host = ''] of description.matchAll(CANDIDATE_LINES)) {
        try {
          if (this.#settled && !this.#blocks(host)) this.#connection.addRemoteCandidate(line.trim(), mediaId)
        } catch {
          // The others may do.
        }
      }
    }
    if (type === 'answer') tryCandidates()
    else setTimeout(tryCandidates, OFFERER_HEAD_START_MS).unref()
  }

  #adopt(channel: DataChannel, outgoing: boolean): void {
    if (this.#stream || !this.#settled) {
      channel.close()
      return
    }
    const stream = toStream(channel, this.#connection)
    this.#stream = stream
    const opened = (): void => {
      if (!this.#settled) return
      const host = usualSpelling(this.#connection.getSelectedCandidatePair()?.remote.address ?? 'unknown')
      if (this.#blocks(host)) this.abort()
      else this.#settle({ transport: 'webrtc', stream, remote: { host, port: 0 }, outgoing })
    }
    channel.onOpen(opened)
    if (channel.isOpen()) opened()
  }
}

function toStream(channel: DataChannel, connection: PeerConnection): Duplex {
  let resume: (() => void) | undefined
  const stream = new Duplex({
    read: () => undefined,
    writev: (chunks: { chunk: Buffer }[], done) => {
      const bytes = Buffer.concat(chunks.map(({ chunk }) => chunk))
      try {
        for (let at = 0; at < bytes.length; at += MAX_MESSAGE_LENGTH) {
          channel.sendMessageBinary(bytes.subarray(at, at + MAX_MESSAGE_LENGTH))
        }
      } catch (error) {
        done(toError(error))
        return
      }
      if (channel.bufferedAmount() > MAX_BUFFERED) resume = done
      else done()
    },
    destroy: (error, done) => {
      // Not from within one of the library's own callbacks.
      setImmediate(() => {
        channel.close()
        connection.close()
      })
      done(error)
    }
  })
  stream.on('error', () => undefined)
  channel.setBufferedAmountLowThreshold(MAX_BUFFERED / 2)
  channel.onBufferedAmountLow(() => {
    const done = resume
    resume = undefined
    done?.()
  })
  channel.onMessage(message => stream.push(message instanceof ArrayBuffer ? Buffer.from(message) : message))
  channel.onClosed(() => stream.push(null))
  channel.onError(reason => stream.destroy(new Error(reason)))
  return stream
}

/** Puts addresses in place of names, which libdatachannel would look up by itself. A name that has none is left out. */
async function resolveIceServers(
  net: Net,
  urls: readonly string[] | undefined,
  signal: AbortSignal
): Promise<string[]> {
  const resolving = (urls ?? PUBLIC_STUN_SERVERS).map(async url => {
    const [name] = SERVER_NAME.exec(url) ?? []
    if (name === undefined) return [url]
    const lookup = withTimeout(TIMEOUT_MS, signal, either => net.lookup(name, { signal: either, family: 4 }))
    return (await lookup.catch(() => [])).slice(0, 1).map(address => url.replace(SERVER_NAME, address))
  })
  return (await Promise.all(resolving)).flat()
}
