// UPnP's Internet Gateway Device, versions 1 and 2.
import { randomInt } from 'node:crypto'
import http, { type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import { withTimeout } from '../../common/on-abort.js'
import { readBody, refusingUpgrade } from '../http-response.js'
import { ask, openOneHopUdp } from '../udp.js'
import { type Arguments, faultIn, readSoap, soapMessage, UpnpError } from '../upnp/soap.js'
import {
  DISCOVER,
  formatSsdp,
  FOUND,
  NOTIFY,
  readSsdp,
  SEARCH,
  SSDP_GROUP,
  SSDP_HOST,
  urlOnDevice
} from '../upnp/ssdp.js'
import { MAX_XML_BYTES, parseXml, XML_TYPE, type XmlNode } from '../upnp/xml.js'
import type { GatewayPath, Mapping, MappingClient } from './gateway.js'

/** A device of version 2 answers to this as well. */
const DEVICE_TYPE = 'urn:schemas-upnp-org:device:InternetGatewayDevice:1'
const SERVICE_TYPE = /^urn:schemas-upnp-org:service:WAN(IP|PPP)Connection:\d$/
const SEARCH_WAITS_MS = [1000, 2000]
const REQUEST_TIMEOUT_MS = 5000
const MAX_SERVICES = 4
const MAX_ATTEMPTS = 5
const ERROR = { conflict: 718, onlyPermanentLeases: 725 }
const PERMANENT = 0

interface Service {
  type: string
  url: URL
}

/** It talks to the default route's gateway and to no other device. */
export class UpnpClient implements MappingClient {
  readonly group = SSDP_GROUP
  readonly #path: GatewayPath
  #service: Service | undefined
  /** What the gateway last said of itself. Either part changes when it restarts. */
  #boot: string | undefined

  constructor(path: GatewayPath) {
    this.#path = path
  }

  isRestart(packet: Buffer): boolean {
    const headers = readSsdp(packet, NOTIFY)
    if (!headers?.get('NT')?.includes(':InternetGatewayDevice:')) return false
    const before = this.#boot
    this.#boot = bootOf(headers)
    return this.#boot !== before && headers.get('NTS') === 'ssdp:alive'
  }

  async map(wanted: Mapping, signal: AbortSignal): Promise<Mapping> {
    // After a restart its server may be on another port.
    const service = (this.#service = await this.#findService(signal))
    let { externalPort, lifetime } = wanted
    for (let attempt = 1; ; attempt++) {
      const values = {
        ...keyOf({ ...wanted, externalPort }),
        NewInternalPort: wanted.port,
        NewInternalClient: this.#path.source,
        NewEnabled: 1,
        NewPortMappingDescription: 'playhead',
        NewLeaseDuration: lifetime
      }
      try {
        await this.#call(service, 'AddPortMapping', values, signal)
        break
      } catch (error) {
        const code = error instanceof UpnpError && attempt < MAX_ATTEMPTS ? error.code : undefined
        if (code === ERROR.onlyPermanentLeases) lifetime = PERMANENT
        else if (code === ERROR.conflict) externalPort = randomInt(1024, 65536)
        else throw error
      }
    }
    // The answer does not say whether the lease was cut short.
    const granted = { ...wanted, externalPort }
    const entry = await this.#call(service, 'GetSpecificPortMappingEntry', keyOf(granted), signal).catch(
      () => undefined
    )
    const seconds = Number(entry?.field('NewLeaseDuration'))
    return { ...granted, lifetime: seconds > 0 ? seconds : wanted.lifetime }
  }

  async unmap(granted: Mapping, signal: AbortSignal): Promise<void> {
    if (this.#service) await this.#call(this.#service, 'DeletePortMapping', keyOf(granted), signal)
  }

  /** A modem lists a service for each way that it could be connected. The one with an address is in use. */
  async #findService(signal: AbortSignal): Promise<Service> {
    const location = await this.#search(signal)
    const description = parseXml(await this.#request(location, {}, undefined, signal))
    const base = description?.field('URLBase') || location.href
    const services = (description?.all('service') ?? []).flatMap(node => {
      const url = urlOnDevice(node.field('controlURL'), this.#path.gateway, base)
      return url && SERVICE_TYPE.test(node.field('serviceType')) ? { type: node.field('serviceType'), url } : []
    })
    for (const service of services.length > 1 ? services.slice(0, MAX_SERVICES) : []) {
      const answer = await this.#call(service, 'GetExternalIPAddress', {}, signal).catch(() => undefined)
      if (/^[1-9]/.test(answer?.field('NewExternalIPAddress') ?? '')) return service
    }
    if (!services[0]) throw new Error('no service forwards ports')
    return services[0]
  }

  async #search(signal: AbortSignal): Promise<URL> {
    const { gateway, source } = this.#path
    const search = formatSsdp(SEARCH, { HOST: SSDP_HOST, MAN: DISCOVER, MX: 1, ST: DEVICE_TYPE })
    const udp = await openOneHopUdp(source)
    try {
      return await ask(udp, SEARCH_WAITS_MS, signal, {
        send: failed => udp.send(search, SSDP_GROUP, failed),
        read: (packet, from) => {
          const headers = from.host === gateway ? readSsdp(packet, FOUND) : undefined
          if (headers) this.#boot = bootOf(headers)
          return urlOnDevice(headers?.get('LOCATION') ?? '', gateway)
        }
      })
    } finally {
      udp.close()
    }
  }

  async #call({ type, url }: Service, action: string, values: Arguments, signal: AbortSignal): Promise<XmlNode> {
    const headers = { 'Content-Type': XML_TYPE, SOAPAction: `"${type}#${action}"` }
    const answer = readSoap(await this.#request(url, headers, soapMessage(type, action, values), signal))
    if (answer?.name !== `${action}Response`) throw (answer && faultIn(answer)) ?? new Error('not a UPnP answer')
    return answer
  }

  #request(url: URL, headers: OutgoingHttpHeaders, body: string | undefined, signal: AbortSignal): Promise<string> {
    return withTimeout(REQUEST_TIMEOUT_MS, signal, async either => {
      const options = { method: body ? 'POST' : 'GET', headers, localAddress: this.#path.source, signal: either }
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        // Routers' servers are careless with the syntax.
        const request = http.request(url, { ...options, agent: false, insecureHTTPParser: true }, resolve)
        refusingUpgrade(request).on('error', reject).end(body)
      })
      return (await readBody(response, MAX_XML_BYTES)).toString()
    })
  }
}

/** In this order, which some gateways insist on. */
function keyOf({ externalPort, protocol }: Mapping): Arguments {
  return { NewRemoteHost: '', NewExternalPort: externalPort, NewProtocol: protocol }
}

/** A `byebye` has no location, so the `alive` after it counts as a change. */
function bootOf(headers: Map<string, string>): string {
  return `${headers.get('LOCATION')} ${headers.get('BOOTID.UPNP.ORG')}`
}
