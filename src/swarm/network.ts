import { randomInt } from 'node:crypto'
import { PlayheadError } from '../common/errors.js'
import { BACKGROUND_DELAY_MS, Timers } from '../common/timers.js'
import { ANY_ADDRESS, FAMILIES, type Family, isLoopback, isUnicast } from '../net/address.js'
import { reasonOf } from '../net/failure.js'
import { interfaceAddresses } from '../net/local-hosts.js'
import type { ForwardedPorts, PortMapper, PortMapperSetting } from '../net/port-mapping/port-mapper.js'
import type { NetworkChange } from '../net/route-watch.js'
import type { Blocklist } from './blocklist.js'
import { Discovery } from './discovery/discovery.js'
import { newPeerId } from './identity.js'
import { Acceptor } from './peers/acceptor.js'
import { DialBudget } from './peers/dial-budget.js'
import { loadConnection } from './peers/peer-pool.js'
import { Transports } from './peers/transports.js'
import { judgeReach, type Reachability } from './reachability.js'
import type { Services } from './services.js'
import { TorrentSwarm } from './torrent-swarm.js'
import { TrackerPool } from './trackers/tracker-pool.js'
import type { NetworkOptions, Swarm, SwarmListener, SwarmOptions } from './types.js'
import { Throttle } from './upload/throttle.js'

/** Nobody dials in before then, and the first piece should not wait for the code to load. */
const PORT_MAPPING_DELAY_MS = 2000
const LOOKUP_TIMEOUT_MS = 5000

/** One client's presence on the network: a port, an id, and all that its torrents share. */
export class Network {
  readonly #services: Services
  readonly #acceptor: Acceptor
  readonly #swarms = new Set<TorrentSwarm>()
  readonly #portMappers: PortMapper[] = []
  #hasAskedGateway = false
  /** Those that we listen on. Listing them is too slow to do for every reading of the stats. */
  #addresses: string[] = []
  #backgroundTimer: NodeJS.Timeout | undefined
  /** These three never reject. The first two are undefined until that work has begun. */
  #discovering: Promise<unknown> | undefined
  #mapping: Promise<unknown> | undefined
  #moving: Promise<unknown> = Promise.resolve()
  #closing: Promise<void> | undefined

  private constructor(options: NetworkOptions, blocklist: Blocklist | undefined) {
    const peerId = newPeerId()
    this.#acceptor = new Acceptor(options.encryption)
    this.#services = {
      options,
      peerId,
      trackerPeerId: peerId,
      trackerKey: randomInt(2 ** 32),
      timers: new Timers(),
      dialBudget: new DialBudget(),
      discovery: new Discovery(options),
      throttle: new Throttle(options.uploadLimit),
      trackers: new TrackerPool(options, host => blocklist?.has(host) ?? false),
      transports: new Transports(options, blocklist, link => this.#acceptor.answer(link))
    }
  }

  /** Resolves once the blocklists are read and the port listens. The rest starts after the first `join`. */
  static async open(wanted: NetworkOptions): Promise<Network> {
    const options = withinRoute(wanted)
    const { blocklists, warn, blocklistDownloads } = options
    const blocklist =
      blocklists.length > 0
        ? await (await import('./blocklist.js')).Blocklist.read(blocklists, warn, blocklistDownloads)
        : undefined
    const network = new Network(options, blocklist)
    await network.#services.transports.listen()
    await network.#findAddresses()
    options.net.on('change', network.#networkChanged)
    return network
  }

  /** Undefined behind a proxy. */
  get port(): number | undefined {
    return this.#services.transports.port
  }

  get reachability(): Reachability {
    const { port, wasDialled, forwarded } = this.#services.transports
    const unmapped = !this.#services.options.portMapping ? 'off' : this.#hasAskedGateway ? 'refused' : 'asking'
    const mapping = forwarded[4].TCP ?? forwarded[4].UDP ?? unmapped
    return judgeReach({ port, addresses: this.#addresses, wasDialled, mapping })
  }

  /** The first announces are on their way when it returns. */
  join(options: SwarmOptions, listener: SwarmListener): Swarm {
    if (this.#closing) throw new PlayheadError('CLOSED', 'The client has been closed; make a new one.')
    const swarm = new TorrentSwarm(options, listener, this.#services, {
      shakeHands: (link, ownHandshake) => this.#acceptor.meet(link, ownHandshake),
      learntHash: own => this.#acceptor.add(own),
      leave: own => {
        this.#swarms.delete(own)
        this.#acceptor.delete(own)
      }
    })
    this.#swarms.add(swarm)
    this.#acceptor.add(swarm)
    swarm.setPaused(options.paused)
    this.#backgroundTimer ??= setTimeout(() => void this.#startBackground(), BACKGROUND_DELAY_MS)
    return swarm
  }

  /** Asks the gateway now, which otherwise waits for the first torrent. `reachability` then has its answer. */
  async askGateway(): Promise<void> {
    if (this.#services.options.portMapping && !this.#closing) await (this.#mapping ??= this.#mapPorts())
    await Promise.all(this.#portMappers.map(({ asked }) => asked))
  }

  /** Listens on another port, or with 0 on any, and tells everyone. If that cannot be had, nothing changes. */
  setPort(port: number): Promise<void> {
    const moving = this.#moving.then(() => this.#moveTo(port))
    this.#moving = moving.catch(() => undefined)
    return moving
  }

  setUploadLimit(bytesPerSecond: number): void {
    this.#services.throttle.setLimit(bytesPerSecond)
    for (const swarm of this.#swarms) swarm.uploadLimitChanged()
  }

  /** Worth remembering for the next run. */
  dhtNodes(): string[] {
    return this.#services.discovery.dhtNodes()
  }

  /** Ends the wait for trackers to answer `stopped`, now and from now on. */
  stopWaiting(): void {
    this.#services.trackers.stopWaiting()
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close())
  }

  async #moveTo(port: number): Promise<void> {
    const { options, transports, discovery } = this.#services
    if (options.net.isProxied) throw new PlayheadError('UNSUPPORTED', 'Behind a proxy there is no peer port to change.')
    if (this.#closing) throw new PlayheadError('CLOSED', 'The client has been closed.')
    if (port === transports.port) return
    await transports.listen(port)
    for (const swarm of this.#swarms) swarm.socketsChanged()
    this.#hasAskedGateway = false
    this.#mapping &&= this.#mapping.then(() => this.#mapPorts())
    if (!this.#discovering) return
    await this.#discovering
    await this.#openUtp()
    await discovery.socketsChanged(transports)
  }

  readonly #networkChanged = (change: NetworkChange): void => {
    if (change.moved.length > 0) {
      this.#services.peerId = newPeerId()
      this.#services.trackers.moved()
      this.#services.transports.wasDialled = false
    }
    void this.#findAddresses()
    for (const mapper of this.#portMappers) mapper.renew(PORT_MAPPING_DELAY_MS)
    for (const swarm of this.#swarms) swarm.networkChanged(change)
    this.#services.discovery.networkChanged()
  }

  async #findAddresses(): Promise<void> {
    const { host = '::', net } = this.#services.options
    if (net.isProxied) return
    const interfaces = [...(interfaceAddresses() ?? [])]
    const own = interfaces.flatMap(([name, addresses]) => (name === (net.route.interface ?? name) ? addresses : []))
    this.#addresses = Object.values(ANY_ADDRESS).includes(host)
      ? own
      : await net.lookup(host, { signal: AbortSignal.timeout(LOOKUP_TIMEOUT_MS) }).catch(() => own)
  }

  async #startBackground(): Promise<void> {
    const { options, discovery, transports, timers } = this.#services
    const start = async (): Promise<void> => {
      await loadConnection()
      await Promise.all([this.#openUtp(), discovery.start(transports, timers)])
    }
    await (this.#discovering = start().catch(this.#warnOfPart))
    if (options.portMapping && !this.#closing)
      timers.after(PORT_MAPPING_DELAY_MS, () => {
        this.#mapping = this.#mapPorts()
      })
  }

  readonly #warnOfPart = (cause: unknown): void => {
    const message = `Part of the network did not start (${reasonOf(cause)}); fewer peers may be found.`
    this.#services.options.warn(new PlayheadError('NETWORK', message, { cause }))
  }

  async #openUtp(): Promise<void> {
    const { options, transports } = this.#services
    if (options.utp) await Promise.all(FAMILIES.map(family => transports.udp(family)))
  }

  async #mapPorts(): Promise<void> {
    await this.#unmapPorts()
    await Promise.all(FAMILIES.map(family => this.#mapPort(family))).catch(this.#warnOfPart)
  }

  async #unmapPorts(): Promise<void> {
    await Promise.all(this.#portMappers.splice(0).map(mapper => mapper.close()))
  }

  async #mapPort(family: Family): Promise<void> {
    const { options, transports } = this.#services
    const [udp, host, { PortMapper }] = await Promise.all([
      transports.udp(family),
      transports.listenAddress(family),
      import('../net/port-mapping/port-mapper.js')
    ])
    if (this.#closing || host === undefined || isLoopback(host)) return
    const ports: PortMapperSetting['ports'] = []
    if (options.tcp && transports.port) ports.push({ protocol: 'TCP', port: transports.port })
    if (udp) ports.push({ protocol: 'UDP', port: udp.port })
    const { port } = transports
    const report = (forwarded: ForwardedPorts): void => {
      if (port === transports.port) this.#portsForwarded(family, forwarded)
    }
    this.#portMappers.push(new PortMapper({ family, host: isUnicast(host) ? host : undefined, ports, report }))
  }

  #portsForwarded(family: Family, forwarded: ForwardedPorts): void {
    const { transports, discovery } = this.#services
    const before = transports.externalPort(family)
    transports.forwarded[family] = forwarded
    this.#hasAskedGateway ||= family === 4 || this.#portMappers.length === 1
    if (transports.externalPort(family) === before) return
    for (const swarm of this.#swarms) swarm.portChanged()
    discovery.portChanged()
  }

  async #close(): Promise<void> {
    const { discovery, transports, trackers, options, timers } = this.#services
    options.net.off('change', this.#networkChanged)
    clearTimeout(this.#backgroundTimer)
    const leaving = [...this.#swarms].map(swarm => swarm.close())
    this.#acceptor.close()
    discovery.close()
    timers.close()
    const closing = [this.#moving.then(() => transports.close()), this.#mapping?.then(() => this.#unmapPorts())]
    await Promise.all([...leaving, ...closing])
    trackers.close()
  }
}

/** Turns off whatever could not obey the proxy or the interface, and says so in one warning. */
function withinRoute(options: NetworkOptions): NetworkOptions {
  const { net, warn } = options
  if (net.isDirect) return options
  const off = Object.entries({
    uTP: options.utp,
    WebRTC: options.webRtc,
    'local discovery': options.lsd,
    'port mapping': options.portMapping,
    'incoming connections': net.isProxied,
    'the DHT': !net.hasUdp && options.dht,
    'UDP trackers': !net.hasUdp
  }).flatMap(([name, wasOn]) => (wasOn ? name : []))
  if (off.length > 0) {
    const way = net.isProxied ? 'go through the proxy' : 'be held to the interface'
    warn(new PlayheadError('TRANSPORT_OFF', `Turned off, since they cannot ${way}: ${off.join(', ')}.`))
  }
  return { ...options, utp: false, webRtc: false, lsd: false, portMapping: false }
}
