import Lsd from 'bittorrent-lsd'
import type { Timers } from '../../common/timers.js'
import { announceByLsd, listenForLsd } from '../internals.js'
import { Pacer } from '../pacer.js'
import { type Finder, Searches } from './searches.js'

const MINUTE = 60_000

export interface LsdSetting {
  timers: Timers
  peerId: string
  peerPort: number
  heard(infoHash: string, address: string): void
}

/** Local service discovery (BEP 14). Whoever hears an announce dials its sender, so nobody has to answer. */
export class LsdFinder implements Finder {
  readonly searches: Searches
  readonly #lsd: Lsd

  constructor(setting: LsdSetting) {
    const lsd = new Lsd({ peerId: setting.peerId, port: setting.peerPort, infoHash: 'set for each announce' })
    this.#lsd = lsd
    lsd.on('peer', (address, infoHash) => setting.heard(infoHash.toLowerCase(), address))
    // A machine with no network to multicast on simply has no local peers.
    lsd.on('error', () => undefined)
    listenForLsd(lsd)
    this.searches = new Searches(setting.timers, {
      pacer: new Pacer({ concurrency: 1, gapMs: 500 }),
      intervalMs: { nothing: 5 * MINUTE, data: 5 * MINUTE },
      needsPeersMs: { first: MINUTE, longest: MINUTE },
      search: ({ infoHash }) => {
        announceByLsd(lsd, infoHash)
        return Promise.resolve()
      }
    })
  }

  close(): void {
    this.#lsd.destroy()
  }
}
