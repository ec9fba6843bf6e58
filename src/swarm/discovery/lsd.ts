import { randomBytes } from 'node:crypto'
import type { Timers } from '../../common/timers.js'
import { formatAddress, isPort } from '../../net/address.js'
import { joinMulticast, type UdpPort } from '../../net/udp.js'
import { Pacer } from '../pacer.js'
import { type Finder, Searches } from './searches.js'

const MINUTE = 60_000
const GROUP = { host: '239.192.152.143', port: 6771 }
const REQUEST_LINE = 'BT-SEARCH * HTTP/1.1'

export interface LsdSetting {
  timers: Timers
  peerPort(): number
  heard(infoHash: string, addresses: string[]): void
}

/** Local service discovery (BEP 14). Whoever hears an announce dials its sender, so nobody has to answer. */
export class LsdFinder implements Finder {
  readonly searches: [Searches]
  readonly #setting: LsdSetting
  /** Tells our own announces, which come back to us, from others'. */
  readonly #cookie = randomBytes(8).toString('hex')
  #socket: Promise<UdpPort | undefined>

  constructor(setting: LsdSetting) {
    this.#setting = setting
    this.#socket = this.#join()
    this.searches = [
      new Searches(setting.timers, {
        pacer: new Pacer({ concurrency: 1, gapMs: 500 }),
        intervalMs: { nothing: 5 * MINUTE, data: 5 * MINUTE },
        needsPeersMs: { first: MINUTE, longest: MINUTE },
        search: ({ infoHash }) => this.#announce(infoHash)
      })
    ]
  }

  /** A membership belongs to one interface. */
  networkChanged(): void {
    this.close()
    this.#socket = this.#join()
    this.searches[0].repeatAll()
  }

  close(): void {
    void this.#socket.then(socket => socket?.close())
  }

  async #join(): Promise<UdpPort | undefined> {
    // A machine with no network to multicast on simply has no local peers.
    const socket = await joinMulticast(GROUP).catch(() => undefined)
    socket?.onPacket((packet, from) => {
      const { port, infoHashes, cookie } = parseAnnounce(packet.toString('latin1'))
      if (cookie === this.#cookie || !isPort(port)) return
      for (const infoHash of infoHashes) this.#setting.heard(infoHash, [formatAddress({ host: from.host, port })])
    })
    return socket
  }

  async #announce(infoHash: string): Promise<void> {
    const headers = {
      Host: formatAddress(GROUP),
      Port: this.#setting.peerPort(),
      Infohash: infoHash,
      cookie: this.#cookie
    }
    const lines = [REQUEST_LINE, ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`)]
    const socket = await this.#socket
    socket?.send(Buffer.from(`${lines.join('\r\n')}\r\n\r\n\r\n`), GROUP)
  }
}

/** Headers may come in any order and case, and `Infohash` may be repeated. */
export function parseAnnounce(text: string): { port: number; infoHashes: string[]; cookie: string | undefined } {
  const lines = text.startsWith(REQUEST_LINE) ? text.toLowerCase().split('\n') : []
  const values = (name: string): string[] =>
    lines.filter(line => line.startsWith(`${name}:`)).map(line => line.slice(name.length + 1).trim())
  return { port: Number(values('port')[0]), infoHashes: values('infohash'), cookie: values('cookie')[0] }
}
