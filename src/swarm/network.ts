import { randomInt } from 'node:crypto'
import { PlayheadError } from '../common/errors.js'
import { Agenda, BACKGROUND_DELAY_MS } from './agenda.js'
import type { Blocklist } from './blocklist.js'
import { Gossip } from './discovery/gossip.js'
import { reasonOf } from './failure.js'
import { HttpClient } from './http-client.js'
import { newPeerId } from './identity.js'
import { DialBudget } from './peers/dial-budget.js'
import { loadConnection } from './peers/peer-pool.js'
import { Reception } from './peers/reception.js'
import type { PortMapper } from './port-mapping/port-mapper.js'
import type { Services } from './services.js'
import { TorrentSwarm } from './torrent-swarm.js'
import { TrackerPool } from './trackers/tracker-pool.js'
import { Transports } from './transports/transports.js'
import type { NetworkOptions, Swarm, SwarmListener, SwarmOptions } from './types.js'
import { Throttle } from './upload/throttle.js'

const LOOPBACK = /^(localhost$|127\.|::1$)/

/** One client's presence on the network: a port, an id, and all that its torrents share. */
export class Network {
  readonly #services: Services
  readonly #reception: Reception
  readonly #swarms = new Set<TorrentSwarm>()
  #backgroundTimer: NodeJS.Timeout | undefined
  #portMapper: PortMapper | undefined
  #closing: Promise<void> | undefined

  private constructor(options: NetworkOptions, blocklist: Blocklist | undefined) {
    const http = new HttpClient()
    this.#reception = new Reception(options.encryption)
    this.#services = {
      options,
      peerId: newPeerId(),
      trackerKey: randomInt(2 ** 32),
      agenda: new Agenda(),
      dialBudget: new DialBudget(),
      gossip: new Gossip(options),
      http,
      throttle: new Throttle(options.uploadLimit),
      trackers: new TrackerPool(options, http, host => blocklist?.has(host) ?? false),
      transports: new Transports(options, blocklist, link => this.#reception.answer(link))
    }
  }

  /** Resolves once the blocklists are read and the port listens. The rest starts after the first `join`. */
  static async open(options: NetworkOptions): Promise<Network> {
    const { blocklists, warn } = options
    const blocklist =
      blocklists.length > 0 ? await (await import('./blocklist.js')).Blocklist.read(blocklists, warn) : undefined
    const network = new Network(options, blocklist)
    await network.#services.transports.listen()
    return network
  }

  get port(): number {
    return this.#services.transports.port
  }

  /** The first announces are on their way when it returns. */
  join(options: SwarmOptions, listener: SwarmListener): Swarm {
    if (this.#closing) throw new PlayheadError('CLOSED', 'The client has been closed; make a new one.')
    const swarm = new TorrentSwarm(options, listener, this.#services, {
      shakeHands: (link, own) => this.#reception.meet(link, own),
      leave: own => {
        this.#swarms.delete(own)
        this.#reception.delete(own)
      }
    })
    this.#swarms.add(swarm)
    this.#reception.add(swarm)
    swarm.setPaused(options.paused)
    this.#backgroundTimer ??= setTimeout(() => void this.#startBackground(), BACKGROUND_DELAY_MS)
    return swarm
  }

  setUploadLimit(bytesPerSecond: number): void {
    this.#services.throttle.setLimit(bytesPerSecond)
    for (const swarm of this.#swarms) swarm.uploadLimitChanged()
  }

  /** Worth remembering for the next run. */
  dhtNodes(): string[] {
    return this.#services.gossip.dhtNodes()
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close())
  }

  async #startBackground(): Promise<void> {
    const { options, gossip, transports, agenda, peerId } = this.#services
    try {
      await loadConnection()
      await Promise.all([options.utp && transports.udp(), gossip.start(transports, agenda, peerId)])
      if (options.portMapping && !LOOPBACK.test(options.host ?? '')) await this.#mapPort()
    } catch (cause) {
      const message = `Part of the network did not start (${reasonOf(cause)}); fewer peers may be found.`
      options.warn(new PlayheadError('NETWORK', message, { cause }))
    }
  }

  async #mapPort(): Promise<void> {
    const { options, agenda } = this.#services
    const { PortMapper } = await import('./port-mapping/port-mapper.js')
    if (!this.#closing) this.#portMapper = new PortMapper(this.port, options.tcp ? ['TCP', 'UDP'] : ['UDP'], agenda)
  }

  async #close(): Promise<void> {
    const { gossip, transports, trackers, http, agenda } = this.#services
    clearTimeout(this.#backgroundTimer)
    const leaving = [...this.#swarms].map(swarm => swarm.close())
    this.#reception.close()
    gossip.close()
    agenda.close()
    await Promise.all([...leaving, transports.close(), this.#portMapper?.close()])
    trackers.close()
    http.close()
  }
}
