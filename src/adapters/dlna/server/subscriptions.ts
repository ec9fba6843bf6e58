// Events (GENA), by section 4 of the UPnP Device Architecture.
import { randomUUID } from 'node:crypto'
import type { Request, Response } from 'express'
import { withTimeout } from '../../../common/on-abort.js'
import { KiB } from '../../../common/units.js'
import { HttpError } from '../../../http/errors.js'
import type { LocalNetwork } from '../../../net/local/local-network.js'
import { urlOnDevice } from '../../../net/upnp/ssdp.js'
import { element, XML_TYPE, xmlDocument } from '../../../net/upnp/xml.js'
import type { Service } from './service.js'

const MAX_LEASE_SECONDS = 1800
const NOTIFY_TIMEOUT_MS = 10_000
const MAX_SUBSCRIPTIONS = { inAll: 256, forOneDevice: 16 }

interface Subscription {
  readonly id: string
  readonly service: Service
  readonly callback: URL
  expiresAt: number
  sequence: number
  /** Events go one at a time. Those that come up meanwhile become one, which tells how things then stand. */
  delivery: 'idle' | 'sending' | 'behind'
}

/** The devices of one network that have asked to hear of changes. */
export class Subscriptions {
  readonly #network: LocalNetwork
  readonly #signal: AbortSignal
  readonly #byId = new Map<string, Subscription>()

  constructor(network: LocalNetwork, signal: AbortSignal) {
    this.#network = network
    this.#signal = signal
  }

  /** A new subscription, or with `SID` a renewal. */
  subscribe(service: Service, request: Request, response: Response): void {
    const isNew = request.get('SID') === undefined
    const subscription = isNew ? this.#add(service, request) : this.#named(service, request)
    const asked = Number(/^Second-(\d+)$/i.exec(request.get('Timeout') ?? '')?.[1])
    const seconds = Math.min(asked || MAX_LEASE_SECONDS, MAX_LEASE_SECONDS)
    subscription.expiresAt = performance.now() + seconds * 1000
    response.writeHead(200, { SID: subscription.id, TIMEOUT: `Second-${seconds}`, 'Content-Length': 0 })
    // The device must have the id before the first event.
    response.end(() => isNew && void this.#deliver(subscription))
  }

  unsubscribe(service: Service, request: Request, response: Response): void {
    this.#byId.delete(this.#named(service, request).id)
    response.end()
  }

  notify(service: Service): void {
    for (const subscription of this.#current()) if (subscription.service === service) void this.#deliver(subscription)
  }

  #add(service: Service, request: Request): Subscription {
    const device = request.socket.remoteAddress ?? ''
    const offered = request.get('Callback')?.match(/(?<=<)[^<>]+(?=>)/g) ?? []
    const [callback] = offered.flatMap(text => urlOnDevice(text, device) ?? [])
    if (request.get('NT') !== 'upnp:event' || !callback) {
      throw new HttpError(412, 'PRECONDITION_FAILED', 'Send "NT: upnp:event", and a CALLBACK at your own IP address.')
    }
    // A set that is switched off leaves its subscriptions behind, so its oldest gives way.
    const own = this.#current().filter(other => other.callback.hostname === device)
    for (const { id } of own.slice(0, 1 - MAX_SUBSCRIPTIONS.forOneDevice)) this.#byId.delete(id)
    if (this.#byId.size >= MAX_SUBSCRIPTIONS.inAll)
      throw new HttpError(503, 'BUSY', 'There are too many subscriptions.')

    const id = `uuid:${randomUUID()}`
    const subscription: Subscription = { id, service, callback, expiresAt: Infinity, sequence: 0, delivery: 'idle' }
    this.#byId.set(id, subscription)
    return subscription
  }

  #named(service: Service, request: Request): Subscription {
    if (request.get('Callback') !== undefined || request.get('NT') !== undefined) {
      throw new HttpError(400, 'INVALID_ARGUMENT', 'Send either a SID, or NT and a CALLBACK.')
    }
    const named = this.#current().find(({ id }) => id === request.get('SID'))
    if (named?.service === service && named.callback.hostname === request.socket.remoteAddress) return named
    throw new HttpError(412, 'PRECONDITION_FAILED', 'There is no such subscription; subscribe anew.')
  }

  #current(): Subscription[] {
    for (const { id, expiresAt } of this.#byId.values()) if (expiresAt < performance.now()) this.#byId.delete(id)
    return [...this.#byId.values()]
  }

  async #deliver(subscription: Subscription): Promise<void> {
    const isBusy = subscription.delivery !== 'idle'
    subscription.delivery = isBusy ? 'behind' : 'sending'
    if (isBusy) return
    // A device that misses an event stays subscribed, and sees the gap in the numbers.
    await this.#send(subscription).catch(() => undefined)
    const isBehind = subscription.delivery === 'behind'
    subscription.delivery = 'idle'
    if (isBehind && this.#byId.has(subscription.id)) void this.#deliver(subscription)
  }

  async #send(subscription: Subscription): Promise<void> {
    const { id, service, callback } = subscription
    const properties = Object.entries(service.evented()).map(([name, value]) =>
      element('e:property', {}, element(name, {}, value))
    )
    const body = xmlDocument(element('e:propertyset', { 'xmlns:e': 'urn:schemas-upnp-org:event-1-0' }, properties))
    const headers = {
      'Content-Type': XML_TYPE,
      NT: 'upnp:event',
      NTS: 'upnp:propchange',
      SID: id,
      SEQ: subscription.sequence++
    }
    await withTimeout(NOTIFY_TIMEOUT_MS, this.#signal, signal =>
      this.#network.request(callback, { method: 'NOTIFY', headers, body, limit: 4 * KiB, signal })
    )
  }
}
