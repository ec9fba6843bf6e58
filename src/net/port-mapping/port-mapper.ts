import { backoff } from '../../common/timers.js'
import { type Family, isPort } from '../address.js'
import { joinMulticast, sourceAddressFor, type UdpPort } from '../udp.js'
import { defaultGateway, type GatewayPath, type Mapping, type MappingClient, type Protocol } from './gateway.js'
import { NatPmpClient, PcpClient } from './pcp.js'

const LIFETIME_SECONDS = 3600
/** At half the lifetime, within these bounds. The longest limits the harm of a restart that goes unannounced. */
const RENEWAL_MS = { min: 2000, max: 20 * 60_000 }
const FIRST_RETRY_MS = 5000
/** Every host on the network has heard of the restart, and they must not all ask at once (RFC 6886, 3.7). */
const RESTART_SPREAD_MS = 5000
const UNMAP_TIMEOUT_MS = 700
/** Any global address does, for finding the one that we send from. */
const SOME_IPV6_HOST = '2000::'

export type ForwardedPorts = Partial<Record<Protocol, number>>

export interface PortMapperSetting {
  family: Family
  /** The address that we listen on, if it is only one. */
  host: string | undefined
  ports: { protocol: Protocol; port: number }[]
  /** After each attempt, with the ports that the gateway forwards. */
  report(forwarded: ForwardedPorts): void
}

interface Lease {
  client: MappingClient
  mappings: Mapping[]
  expiresAt: number
}

interface Grant {
  client: MappingClient
  mapping: Mapping
  expiresAt: number
}

/** Keeps the peer port open on one family's gateway. Many gateways allow no such thing, so failure is silent. */
export class PortMapper {
  /** Resolves once the gateway has first answered, or been given up on. */
  readonly asked: Promise<void>
  readonly #setting: PortMapperSetting
  readonly #closing = new AbortController()
  #path: (GatewayPath & { clients: MappingClient[] }) | undefined
  #lease: Lease | undefined
  /** All that a gateway may still hold. It is more than the lease after a renewal in part, or by another protocol. */
  #grants: Grant[] = []
  #notices: { client: MappingClient; socket: Promise<UdpPort | undefined> } | undefined
  #failures = 0
  #work: Promise<void>
  #timer: NodeJS.Timeout | undefined
  #dueAt = Infinity

  constructor(setting: PortMapperSetting) {
    this.#setting = setting
    this.asked = this.#work = this.#renew()
  }

  /** No later than after this delay. Call it when the network has changed. */
  renew(delayMs = 0): void {
    if (this.#closing.signal.aborted || performance.now() + delayMs >= this.#dueAt) return
    clearTimeout(this.#timer)
    this.#dueAt = performance.now() + delayMs
    this.#timer = setTimeout(() => {
      this.#work = this.#work.then(() => this.#renew())
    }, delayMs).unref()
  }

  async close(): Promise<void> {
    this.#closing.abort()
    clearTimeout(this.#timer)
    await this.#work
    this.#stopListening()
    const signal = AbortSignal.timeout(UNMAP_TIMEOUT_MS)
    await Promise.allSettled(this.#liveGrants().map(({ client, mapping }) => client.unmap(mapping, signal)))
  }

  async #renew(): Promise<void> {
    this.#dueAt = Infinity
    const lease = await this.#map().catch(() => undefined)
    if (this.#closing.signal.aborted) return
    if (lease || performance.now() >= (this.#lease?.expiresAt ?? 0)) this.#lease = lease
    const { mappings = [] } = this.#lease ?? {}
    this.#setting.report(Object.fromEntries(mappings.map(({ protocol, externalPort }) => [protocol, externalPort])))
    this.#failures = lease ? 0 : this.#failures + 1
    if (lease) this.#listenForRestart(lease.client)
    const halfLifeMs = lease && (lease.expiresAt - performance.now()) / 2
    const delayMs = halfLifeMs ?? backoff(this.#failures, FIRST_RETRY_MS, RENEWAL_MS.max)
    this.renew(Math.min(RENEWAL_MS.max, Math.max(RENEWAL_MS.min, delayMs)))
  }

  /** By the protocol that worked last, or else by the first that does. */
  async #map(): Promise<Lease | undefined> {
    const clients = await this.#findClients()
    for (const client of new Set([this.#lease?.client ?? [], clients].flat())) {
      const askedAt = performance.now()
      const mappings = await this.#mapBy(client)
      const lifetime = Math.min(...mappings.map(mapping => mapping.lifetime))
      if (mappings.length > 0) return { client, mappings, expiresAt: askedAt + 1000 * lifetime }
    }
    return undefined
  }

  /** Peers are told one port for both protocols, so the second asks for the one that the first was given. */
  async #mapBy(client: MappingClient): Promise<Mapping[]> {
    const { signal } = this.#closing
    const granted: Mapping[] = []
    for (const { protocol, port } of this.#setting.ports) {
      const earlier = this.#grants.find(grant => grant.client === client && grant.mapping.protocol === protocol)
      const held = earlier?.mapping ?? this.#lease?.mappings.find(mapping => mapping.protocol === protocol)
      const externalPort = (held ?? granted[0])?.externalPort ?? port
      const wanted = { protocol, port, externalPort, lifetime: LIFETIME_SECONDS }
      const mapping = signal.aborted ? undefined : await client.map(wanted, signal).catch(() => undefined)
      if (!mapping?.lifetime || !isPort(mapping.externalPort)) break
      granted.push(mapping)
      const grant = { client, mapping, expiresAt: performance.now() + 1000 * mapping.lifetime }
      this.#grants = [...this.#liveGrants().filter(other => other !== earlier), grant]
    }
    return granted
  }

  /** The port of one that has lapsed may be another machine's by now. */
  #liveGrants(): Grant[] {
    return this.#grants.filter(({ expiresAt }) => performance.now() < expiresAt)
  }

  async #findClients(): Promise<MappingClient[]> {
    const { family, host } = this.#setting
    const gateway = await defaultGateway(family)
    const source = gateway && (host ?? (await sourceAddressFor(family === 4 ? gateway : SOME_IPV6_HOST)))
    if (this.#path && this.#path.gateway === gateway && this.#path.source === source) return this.#path.clients
    this.#lease = undefined
    this.#stopListening()
    // The path is kept for when the route comes back: the gateway would refuse a new PCP client our own mappings.
    if (!gateway || !source || source.startsWith('fe80:')) return []
    const path = { gateway, source }
    const clients: MappingClient[] = [new PcpClient(path)]
    if (family === 4) clients.push(new NatPmpClient(path), new (await import('./upnp.js')).UpnpClient(path))
    this.#path = { ...path, clients }
    return clients
  }

  #listenForRestart(client: MappingClient): void {
    if (!this.#path || this.#notices?.client === client) return
    const { gateway, source } = this.#path
    this.#stopListening()
    const socket = joinMulticast(client.group, source).catch(() => undefined)
    this.#notices = { client, socket }
    void socket.then(udp =>
      udp?.onPacket((packet, from) => {
        if (from.host === gateway && client.isRestart(packet))
          this.renew(Math.max(1000, Math.random() * RESTART_SPREAD_MS))
      })
    )
  }

  #stopListening(): void {
    void this.#notices?.socket.then(udp => udp?.close())
    this.#notices = undefined
  }
}
