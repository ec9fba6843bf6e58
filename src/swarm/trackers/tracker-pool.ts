import type { HttpClient } from '../http-client.js'
import { Pacer } from '../pacer.js'
import { HttpTracker } from './http-tracker.js'
import type { Tracker } from './tracker.js'
import { UdpTrackers } from './udp-tracker.js'

const PACE = { concurrency: 8, gapMs: 20 }

/** What all torrents share in talking to trackers: sockets, and a queue for each host. */
export class TrackerPool {
  readonly #http: HttpClient
  readonly #udp = new UdpTrackers()
  readonly #pacers = new Map<string, Pacer>()

  constructor(http: HttpClient) {
    this.#http = http
  }

  /** Returns why not, for a URL that we cannot use. */
  open(address: string): { tracker: Tracker; pacer: Pacer } | string {
    if (!URL.canParse(address)) return 'its URL is malformed'
    const url = new URL(address)
    const pacer = this.#pacers.get(url.host) ?? new Pacer(PACE)
    this.#pacers.set(url.host, pacer)
    switch (url.protocol) {
      case 'http:':
      case 'https:':
        return { tracker: new HttpTracker(address, this.#http), pacer }
      case 'udp:':
        return {
          tracker: { announce: (announce, signal) => this.#udp.announce(new URL(address), announce, signal) },
          pacer
        }
      default:
        return 'this kind of tracker is not supported'
    }
  }

  close(): void {
    this.#udp.close()
  }
}
