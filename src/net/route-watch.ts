import { type Family, familyOf, isLoopback } from './address.js'
import { interfaceAddresses } from './local-hosts.js'
import { sourceAddressFor } from './udp.js'

const POLL_MS = 1000
/** A poll this late means that the machine has slept, and that its connections have been forgotten at the other end. */
const SLEPT_MS = 60_000
const HOSTS_PER_FAMILY = 3
const REPLACE_AFTER_MS = 10_000

export interface NetworkChange {
  /** The families whose traffic now leaves from another address. Empty when the machine has only gained an address. */
  moved: readonly Family[]
}

/**
 * Notices that the machine is on another network. Node has no event for that, so it asks the routing table every second
 * for the source address to a few hosts that we talk to. Unlike the list of addresses, that also changes when a cable
 * takes over from a Wi-Fi that stays up, and does not change when a container starts.
 */
export class RouteWatch {
  readonly #changed: (change: NetworkChange) => void
  /** Oldest first. The source is undefined while there is no route. */
  readonly #sources = new Map<string, Promise<string | undefined>>()
  readonly #addedAt = { 4: -Infinity, 6: -Infinity }
  readonly #timer = setInterval(() => void this.#poll(), POLL_MS).unref()
  #addresses = localAddresses()
  #polledAt = Date.now()
  #isClosed = false

  constructor(changed: (change: NetworkChange) => void) {
    this.#changed = changed
  }

  /** Call it with the IP address of any host that has answered. */
  watch(host: string): void {
    const family = familyOf(host)
    if (performance.now() - this.#addedAt[family] < REPLACE_AFTER_MS || isLoopback(host) || this.#sources.has(host))
      return
    const others = [...this.#sources.keys()].filter(other => familyOf(other) === family)
    if (others.length >= HOSTS_PER_FAMILY - 1) this.#addedAt[family] = performance.now()
    if (others[0] && others.length >= HOSTS_PER_FAMILY) this.#sources.delete(others[0])
    this.#sources.set(host, sourceAddressFor(host))
  }

  close(): void {
    this.#isClosed = true
    clearInterval(this.#timer)
  }

  async #poll(): Promise<void> {
    const hasSlept = Date.now() - this.#polledAt > SLEPT_MS
    this.#polledAt = Date.now()
    const moved = new Set<Family>()
    const checks = [...this.#sources].map(async ([host, before]) => {
      const now = sourceAddressFor(host)
      this.#sources.set(host, now)
      const source = await now
      if (source !== undefined && (hasSlept || source !== (await before))) moved.add(familyOf(host))
    })
    const known = this.#addresses
    this.#addresses = localAddresses()
    const hasGained = this.#addresses.some(address => !known.includes(address))
    await Promise.all(checks)
    if (!this.#isClosed && (hasGained || moved.size > 0)) this.#changed({ moved: [...moved] })
  }
}

function localAddresses(): string[] {
  return [...(interfaceAddresses()?.values() ?? [])].flat()
}
