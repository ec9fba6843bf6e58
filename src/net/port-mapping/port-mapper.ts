import { Worker } from 'node:worker_threads'
import program from '#built/port-mapping'
import type { Timers } from '../../common/timers.js'
import type { MappingRequest, Method } from './mapping-request.js'

const LEASE_SECONDS = 3600
/** Starting a thread would compete with the first piece, and nobody dials in that early. */
const FIRST_DELAY_MS = 2000
const RENEWAL_MS = (LEASE_SECONDS / 3) * 1000
const TIMEOUT_MS = { map: 15_000, unmap: 700 }

/** Keeps the peer port open on the gateway, by NAT-PMP or UPnP. Many gateways allow neither, so failure is silent. */
export class PortMapper {
  readonly #port: number
  readonly #protocols: MappingRequest['protocols']
  readonly #timers: Timers
  #mappedBy: Method | undefined
  #worker: Worker | undefined
  #cancelNext: (() => void) | undefined

  constructor(port: number, protocols: MappingRequest['protocols'], timers: Timers) {
    this.#port = port
    this.#protocols = protocols
    this.#timers = timers
    this.#mapAfter(FIRST_DELAY_MS)
  }

  /** For another gateway. */
  renew(): void {
    if (this.#cancelNext) this.#mapAfter(FIRST_DELAY_MS)
  }

  async close(): Promise<void> {
    this.#cancelNext?.()
    this.#cancelNext = undefined
    void this.#worker?.terminate()
    if (this.#mappedBy) await this.#run('unmap', [this.#mappedBy])
  }

  #mapAfter(delayMs: number): void {
    this.#cancelNext?.()
    this.#cancelNext = this.#timers.after(delayMs, () => void this.#map())
  }

  async #map(): Promise<void> {
    this.#mappedBy = await this.#run('map', ['pmp', 'upnp'])
    if (this.#cancelNext) this.#mapAfter(RENEWAL_MS)
  }

  async #run(action: MappingRequest['action'], methods: Method[]): Promise<Method | undefined> {
    const request: MappingRequest = {
      action,
      methods,
      port: this.#port,
      protocols: this.#protocols,
      leaseSeconds: LEASE_SECONDS
    }
    let timeout: NodeJS.Timeout | undefined
    let worker: Worker | undefined
    try {
      return await new Promise<Method | undefined>((resolve, reject) => {
        worker = this.#worker = new Worker(program, { eval: true, execArgv: [] })
        worker.on('message', resolve).on('error', reject).on('exit', reject).postMessage(request)
        timeout = setTimeout(reject, TIMEOUT_MS[action])
      })
    } catch {
      return undefined
    } finally {
      clearTimeout(timeout)
      void worker?.terminate()
    }
  }
}
