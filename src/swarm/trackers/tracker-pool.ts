import { isIP } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { BACKGROUND_DELAY_MS } from '../../common/timers.js'
import type { HttpClient } from '../../net/http-client.js'
import { Pacer } from '../pacer.js'
import type { Link } from '../../net/link.js'
import { transportMissing } from '../../net/missing.js'
import type { NetworkOptions } from '../types.js'
import { HttpTracker } from './http-tracker.js'
import { type Tracker, UnusableTracker } from './tracker.js'
import { UdpTrackers } from './udp-tracker.js'
import type { WebSocketTrackers } from './websocket-tracker.js'

const PACE = { concurrency: 8, gapMs: 20 }
const ANY_ADDRESS = ['0.0.0.0', '::']

/**
 * What all torrents share in talking to trackers: sockets, and a queue for each host.
 *
 * bittorrent-tracker's client is not used. It cannot be loaded without WebRTC's native module, reads HTTP answers of
 * any length, opens a socket for each UDP announce and never resends one, and keeps a timer for each torrent.
 */
export class TrackerPool {
  readonly #options: NetworkOptions
  readonly #http: HttpClient
  readonly #blocks: (host: string) => boolean
  readonly #udp = new UdpTrackers()
  readonly #pacers = new Map<string, Pacer>()
  #webSockets: Promise<WebSocketTrackers> | undefined

  constructor(options: NetworkOptions, http: HttpClient, blocks: (host: string) => boolean) {
    this.#options = options
    this.#http = http
    this.#blocks = blocks
  }

  /** `accept` gets the WebRTC links that the tracker arranges. */
  open(address: string, accept: (link: Link) => void): Tracker {
    switch (URL.canParse(address) && new URL(address).protocol) {
      case 'http:':
      case 'https:':
        return new HttpTracker(address, this.#http)
      case 'udp:':
        return { announce: (announce, signal) => this.#udp.announce(new URL(address), announce, signal) }
      case 'ws:':
      case 'wss:':
        return this.#openWebSocket(address, accept)
      default:
        return { announce: () => Promise.reject(new UnusableTracker('this kind of URL is not supported')) }
    }
  }

  pacerFor(address: string): Pacer {
    const host = URL.canParse(address) ? new URL(address).host : ''
    const pacer = this.#pacers.get(host) ?? new Pacer(PACE)
    this.#pacers.set(host, pacer)
    return pacer
  }

  close(): void {
    this.#udp.close()
  }

  #openWebSocket(address: string, accept: (link: Link) => void): Tracker {
    let tracker: Tracker | undefined
    return {
      announce: async (announce, signal) => {
        const trackers = await (this.#webSockets ??= this.#loadWebSockets())
        tracker ??= trackers.open(address, accept)
        return tracker.announce(announce, signal)
      },
      close: () => tracker?.close?.()
    }
  }

  async #loadWebSockets(): Promise<WebSocketTrackers> {
    const { webRtc, host = '::', warn } = this.#options
    if (!webRtc) throw new UnusableTracker('WebRTC is off')
    await setTimeout(BACKGROUND_DELAY_MS)
    const { PeerConnection } = await import('node-datachannel').catch((error: unknown) => {
      warn(transportMissing('WebRTC', 'node-datachannel', error))
      throw new UnusableTracker('WebRTC is not installed')
    })
    const { WebSocketTrackers } = await import('./websocket-tracker.js')
    const bindAddress = isIP(host) && !ANY_ADDRESS.includes(host) ? host : undefined
    return new WebSocketTrackers({ PeerConnection, iceServers: webRtc.iceServers, bindAddress, blocks: this.#blocks })
  }
}
