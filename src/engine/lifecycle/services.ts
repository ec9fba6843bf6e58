import { PlayheadError } from '../../common/errors.js'
import type { Guard } from '../../common/guards.js'
import { isWebUrl } from '../../common/links.js'
import { unlessAborted } from '../../common/on-abort.js'
import { expandHome, meantPath } from '../../common/typed-path.js'
import type { TorrentSource } from '../../metainfo/metainfo.js'
import { resolveSource } from '../../metainfo/source.js'
import { Net, type Outbound } from '../../net/net.js'
import { SETTINGS } from '../../settings/table.js'
import { type StateFile, Storage } from '../../storage/storage.js'
import { Network } from '../../swarm/network.js'
import { NOT_LISTENING, type Reachability } from '../../swarm/reachability.js'
import type { NetworkOptions } from '../../swarm/types.js'
import { BandwidthPriority } from '../bandwidth/priority.js'
import type { ClientOptions, Limits } from '../options.js'
import { arePorts, onKeptPort, type SavedPorts } from './peer-port.js'

const SAVE_DHT_EVERY_MS = 5 * 60_000

/** What all of a client's torrents share. The network opens when the first of them needs it. */
export class Services {
  readonly options: ClientOptions
  readonly storage: Storage
  readonly net: Net
  readonly bandwidth = new BandwidthPriority()
  /** While set, they are in force in place of `limits`, from the next `setLimits` on. */
  altLimits: Limits | undefined
  /** Chosen while an earlier run lasted. It stands above the option, and has a stand-in while it is taken. */
  chosenPort: number | undefined
  readonly #warn: (warning: PlayheadError) => void
  readonly #closing = new AbortController()
  #limits: Limits = { download: Infinity, upload: Infinity }
  #ports: StateFile<SavedPorts> | undefined
  #opening: Promise<Network> | undefined
  #network: Network | undefined
  #dhtSaver: NodeJS.Timeout | undefined

  constructor(options: ClientOptions, warn: (warning: PlayheadError) => void) {
    this.#warn = warn
    this.options = {
      ...options,
      dir: options.dir && this.path(options.dir),
      allowedDirs: options.allowedDirs?.map(dir => this.path(dir)),
      blocklists: options.blocklists?.map(source => (isWebUrl(source) ? source : this.path(source)))
    }
    this.storage = new Storage({
      stateDir: options.stateDir && this.path(options.stateDir),
      warn,
      cache: { limit: options.cacheSize ?? SETTINGS.cacheSize.default }
    })
    this.net = new Net(options).on('warning', warn)
    this.setLimits(options.limits ?? {})
  }

  /** Absolute, with a leading `~` or `$HOME` expanded. The caller may have yet to listen for warnings. */
  path(given: string): string {
    return meantPath(given, expandHome(given), warning => process.nextTick(this.#warn, warning))
  }

  /** What a torrent that was added with these options, or has this record, may reach. */
  netFor({ publicOnly }: { publicOnly?: boolean }): Outbound {
    return publicOnly ? this.net.publicOnly : this.net
  }

  /** A .torrent's URL waits for a proxy or an interface that is down. */
  async resolveSource(
    input: string | Uint8Array,
    { http }: Outbound,
    options: { signal: AbortSignal; allowPaths?: boolean; cookies?: string }
  ): Promise<TorrentSource> {
    for (;;) {
      try {
        return await resolveSource(input, { ...options, http })
      } catch (error) {
        if (!(error instanceof PlayheadError && error.code === 'FETCH_FAILED') || this.net.route.up) throw error
        await unlessAborted(this.net.untilUp(options.signal), options.signal)
      }
    }
  }

  /** It stays in memory unless the client has `remember`, and with that the state folder's lock. */
  stateFile<Document extends object>(
    name: string,
    isValid: Guard<Document>,
    initial: Document
  ): Promise<StateFile<Document>> {
    return this.storage.openFile(name, isValid, initial, this.options.remember ?? false)
  }

  get peerPort(): number | undefined {
    return this.#network?.port
  }

  get reachability(): Reachability {
    return this.#network?.reachability ?? NOT_LISTENING
  }

  get limits(): Limits {
    return { ...this.#limits }
  }

  get #limitsInForce(): Limits {
    return this.altLimits ?? this.#limits
  }

  setLimits({ download = this.limits.download, upload = this.limits.upload }: Partial<Limits>): void {
    this.#limits = { download, upload }
    this.bandwidth.limit.set(this.#limitsInForce.download, performance.now())
    this.#network?.setUploadLimit(this.#limitsInForce.upload)
  }

  /** Gives the port that it has taken, which for 0 is any. */
  async setPort(wanted: number): Promise<number> {
    const network = await this.network()
    await network.setPort(wanted)
    const { port = wanted } = network
    if (this.#ports) this.#ports.value = { ports: [port] }
    await this.#ports?.save()
    return port
  }

  network(portFile?: string): Promise<Network> {
    return (this.#opening ??= this.#openNetwork(portFile).catch((error: unknown) => {
      // A busy port may be free at the next attempt.
      this.#opening = undefined
      throw error
    }))
  }

  stopWaitingForTrackers(): void {
    this.#network?.stopWaiting()
  }

  /** Call once the torrents have closed. */
  async close(): Promise<void> {
    this.#closing.abort()
    await this.#opening?.catch(() => undefined)
    clearInterval(this.#dhtSaver)
    await Promise.all([this.#saveDhtNodes(), this.#network?.close()])
    this.net.close()
    await this.storage.close()
  }

  async #openNetwork(portFile: string | undefined): Promise<Network> {
    const [options, ports] = await Promise.all([
      this.#networkOptions(),
      portFile === undefined
        ? this.stateFile('port.json', arePorts, { ports: [] })
        : this.storage.openFile(portFile, arePorts, { ports: [] }, true)
    ])
    const listen = (port: number): Promise<Network> => Network.open({ ...options, port })
    const { chosenPort } = this
    if (chosenPort && chosenPort !== ports.value.ports[0]) ports.value = { ports: [chosenPort] }
    const network = await onKeptPort(listen, chosenPort ? undefined : this.options.peerPort, ports, this.#warn)
    network.setUploadLimit(this.#limitsInForce.upload)
    this.#ports = ports
    this.#network = network
    this.#dhtSaver = setInterval(() => void this.#saveDhtNodes(), SAVE_DHT_EVERY_MS).unref()
    return network
  }

  async #networkOptions(): Promise<Omit<NetworkOptions, 'port'>> {
    const { dht = true, webRtc = true, ...options } = this.options
    return {
      net: this.net,
      host: options.peerHost || undefined,
      dht: dht && { bootstrap: dht === true ? undefined : dht.bootstrap, nodes: await this.storage.loadDhtNodes() },
      lsd: options.lsd ?? true,
      pex: options.pex ?? true,
      portMapping: options.portMapping ?? true,
      tcp: options.tcp ?? true,
      utp: options.utp ?? true,
      webRtc: webRtc && { iceServers: webRtc === true ? undefined : webRtc.iceServers },
      encryption: options.encryption ?? SETTINGS.encryption.default,
      blocklists: options.blocklists ?? [],
      blocklistDownloads: {
        http: this.net.http,
        signal: this.#closing.signal,
        loadCopy: url => this.storage.loadBlocklist(url),
        saveCopy: (url, list) => this.storage.saveBlocklist(url, list)
      },
      maxPeers: options.maxPeers ?? SETTINGS.maxPeers.default,
      uploadLimit: this.#limitsInForce.upload,
      warn: this.#warn
    }
  }

  async #saveDhtNodes(): Promise<void> {
    await this.storage.saveDhtNodes(this.#network?.dhtNodes() ?? [])
  }
}
