import { isIP } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { BACKGROUND_DELAY_MS } from '../../common/timers.js'
import { FAMILIES, type Family, familyOf, hostOf, isUnicast } from '../../net/address.js'
import type { Link } from '../../net/link.js'
import { isLocalHost } from '../../net/local-hosts.js'
import { loadWebRtc } from '../../net/native.js'
import type { Outbound } from '../../net/net.js'
import { Pacer } from '../pacer.js'
import type { NetworkOptions } from '../types.js'
import { HttpTracker } from './http-tracker.js'
import { type Tracker, type TrackerEndpoint, type TrackerHost, UnusableTracker } from './tracker.js'
import { UdpTrackers } from './udp-tracker.js'
import type { WebSocketTrackers } from './websocket-tracker.js'

const PACE = { concurrency: 8, gapMs: 20 }

/**
 * What all torrents share in talking to trackers: sockets, and a queue for each host.
 *
 * bittorrent-tracker's client is not used. It cannot be loaded without WebRTC's native module, reads HTTP answers of
 * any length, opens a socket for each UDP announce and never resends one, and keeps a timer for each torrent.
 */
export class TrackerPool {
  readonly #options: NetworkOptions
  readonly #blocks: (host: string) => boolean
  readonly #udp: UdpTrackers
  readonly #pacers = new Map<string, Pacer>()
  readonly #hosts = new Map<string, TrackerHost>()
  readonly #stopDeadline = new AbortController()
  readonly #webSockets = new Map<Outbound, Promise<WebSocketTrackers>>()

  constructor(options: NetworkOptions, blocks: (host: string) => boolean) {
    this.#options = options
    this.#blocks = blocks
    this.#udp = new UdpTrackers(options.net)
  }

  get stopDeadline(): AbortSignal {
    return this.#stopDeadline.signal
  }

  /** One endpoint for each IP version that the tracker may have. `accept` gets the WebRTC links that it arranges. */
  open(address: string, net: Outbound, accept: (link: Link) => void): TrackerEndpoint[] {
    const url = URL.canParse(address) ? new URL(address) : undefined
    const isNamed = url && !this.#options.net.isProxied && /^(https?|udp):$/.test(url.protocol) && !isIP(hostOf(url))
    return (isNamed ? FAMILIES : [undefined]).map(family => {
      const key = `${url?.host} ${family}`
      const pacer = this.#pacers.get(key) ?? new Pacer(PACE)
      this.#pacers.set(key, pacer)
      return {
        tracker: this.#tracker(url, family, net, accept),
        pacer,
        family: family ?? familyOf(url ? hostOf(url) : '')
      }
    })
  }

  hostOf(address: string): TrackerHost {
    const key = URL.canParse(address) ? `${new URL(address).protocol}${new URL(address).host}` : ''
    const host = this.#hosts.get(key) ?? { retryAt: -Infinity }
    this.#hosts.set(key, host)
    return host
  }

  /** A connection id is valid only from the address that it was given to. */
  moved(): void {
    this.#udp.forgetConnections()
  }

  /** Ends the wait for answers to `stopped`. */
  stopWaiting(): void {
    this.#stopDeadline.abort()
  }

  close(): void {
    this.#udp.close()
  }

  #tracker(url: URL | undefined, family: Family | undefined, net: Outbound, accept: (link: Link) => void): Tracker {
    switch (url?.protocol) {
      case 'http:':
      case 'https:':
        return new HttpTracker(url, family, net.http)
      case 'udp:':
        return this.#udp.open(url, family, net)
      case 'ws:':
      case 'wss:':
        return this.#openWebSocket(url, net, accept)
      default:
        return { announce: () => Promise.reject(new UnusableTracker('this kind of URL is not supported')) }
    }
  }

  #openWebSocket(url: URL, net: Outbound, accept: (link: Link) => void): Tracker {
    let tracker: Tracker | undefined
    return {
      announce: async (announce, signal, onSent) => {
        const loading = this.#webSockets.get(net) ?? this.#loadWebSockets(net)
        this.#webSockets.set(net, loading)
        const trackers = await loading
        tracker ??= trackers.open(url, accept)
        return tracker.announce(announce, signal, onSent)
      },
      close: () => tracker?.close?.()
    }
  }

  async #loadWebSockets(outbound: Outbound): Promise<WebSocketTrackers> {
    const { net, webRtc, host = '::', warn } = this.#options
    if (!webRtc) throw new UnusableTracker('WebRTC is off')
    await setTimeout(BACKGROUND_DELAY_MS)
    const PeerConnection = await loadWebRtc(warn)
    if (!PeerConnection) throw new UnusableTracker('WebRTC is not installed')
    const { WebSocketTrackers } = await import('./websocket-tracker.js')
    const bindAddress = isIP(host) && isUnicast(host) ? host : undefined
    // WebRTC looks up a peer's name by itself, so only an address can be checked.
    const blocks = (peer: string): boolean =>
      this.#blocks(peer) || (outbound.isPublicOnly && (!isIP(peer) || isLocalHost(peer)))
    return new WebSocketTrackers(outbound, { net, PeerConnection, iceServers: webRtc.iceServers, bindAddress, blocks })
  }
}
