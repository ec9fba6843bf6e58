import { backoff, type Timers } from '../../common/timers.js'
import { type Endpoint, parseAddress } from '../../net/address.js'
import type { Net } from '../../net/net.js'
import { bestResult, type RequestResult, resultOf } from '../diagnosis.js'

const RETRY_MS = { first: 1000, longest: 120_000 }
/** The rest are pinged once, a little later: a few live nodes are enough for the first search. */
const FIRST_PINGS = 32
const LATER_PINGS_MS = 3000

export interface BootstrapOwner {
  readonly timers: Timers
  readonly net: Net
  /** `host:port`, by name or by address. */
  readonly contacts: readonly string[]
  hasJoined(): boolean
  ping(node: Endpoint): void
}

/** Pings every address of the routers and of the remembered nodes, again and again until we are in the DHT. */
export class Bootstrap {
  /** How far the last attempt got, short of an answer. */
  result: RequestResult | undefined
  readonly #owner: BootstrapOwner
  #attempts = 0
  #running: AbortController | undefined

  constructor(owner: BootstrapOwner) {
    this.#owner = owner
  }

  get isRunning(): boolean {
    return this.#running !== undefined
  }

  start(): void {
    this.stop()
    this.#attempts = 0
    this.#running = new AbortController()
    void this.#attempt(this.#running.signal)
  }

  stop(): void {
    this.#running?.abort()
    this.#running = undefined
  }

  /** Gives how far it got. */
  async contact(address: string, signal: AbortSignal): Promise<RequestResult | undefined> {
    const node = parseAddress(address)
    if (!node) return undefined
    try {
      const hosts = await this.#owner.net.lookup(node.host, { signal })
      for (const host of hosts) this.#owner.ping({ host, port: node.port })
      return 'silent'
    } catch (error) {
      return resultOf(error)
    }
  }

  async #attempt(signal: AbortSignal): Promise<void> {
    const { timers, contacts } = this.#owner
    const contactAll = (addresses: readonly string[]): Promise<(RequestResult | undefined)[]> =>
      Promise.all(addresses.map(address => this.contact(address, signal)))
    if (this.#attempts === 0) timers.after(LATER_PINGS_MS, () => void contactAll(contacts.slice(FIRST_PINGS)))
    const contacting = contactAll(contacts.slice(0, FIRST_PINGS))
    // A name that is never answered must not delay the next ping to the others.
    timers.after(backoff(++this.#attempts, RETRY_MS.first, RETRY_MS.longest), () => {
      if (signal.aborted) return
      if (this.#owner.hasJoined()) this.#running = undefined
      else void this.#attempt(signal)
    })
    const results = await contacting
    if (!signal.aborted) this.result = bestResult(results)
  }
}
