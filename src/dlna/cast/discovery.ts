import { setTimeout as sleep } from 'node:timers/promises'
import { throwIfAborted } from '../../common/errors.js'
import { onAbort, withTimeout } from '../../common/on-abort.js'
import { foreignText } from '../../net/failure.js'
import { findLocalNetworks, type NetworkChoice } from '../../net/local/find-networks.js'
import type { LocalNetwork } from '../../net/local/local-network.js'
import { noNetwork } from '../no-network.js'
import {
  DISCOVER,
  formatSsdp,
  FOUND,
  productTokens,
  readSsdp,
  SEARCH,
  SSDP_GROUP,
  SSDP_HOST,
  urlOnDevice
} from '../ssdp.js'
import { parseXml, type XmlNode } from '../xml.js'
import { LONGEST_ANSWER, type RemoteService, type RendererDetails } from './renderer.js'

const RENDERER_TYPE = 'urn:schemas-upnp-org:device:MediaRenderer:1'
const SEARCH_PACKET = { HOST: SSDP_HOST, MAN: DISCOVER, MX: 1, ST: RENDERER_TYPE }
/** The wait after each search. It is sent three times since Wi-Fi loses multicast, and answers take up to MX seconds. */
const WAITS_MS = [300, 700, 1300]
const DESCRIPTION_MS = 3000
const MOST_DEVICES = 64

export interface SearchOptions {
  networks: NetworkChoice
  signal: AbortSignal
  /** Ends the search as soon as this one has answered. */
  isWanted?: (renderer: RendererDetails) => boolean
}

/** The renderers on the local networks, by name. */
export async function findRenderers({ networks: choice, signal, isWanted }: SearchOptions): Promise<RendererDetails[]> {
  throwIfAborted(signal)
  const networks = findLocalNetworks(choice)
  if (networks.length === 0) throw noNetwork(choice, 'no television can be found')

  const found = new Map<string, RendererDetails>()
  const ending = new AbortController()
  const stopListening = onAbort(signal, () => ending.abort())
  const add = (renderer: RendererDetails): void => {
    if (!found.has(renderer.id)) found.set(renderer.id, renderer)
    if (isWanted?.(renderer)) ending.abort()
  }
  await Promise.allSettled(networks.map(network => search(network, ending.signal, add)))
  stopListening()
  throwIfAborted(signal)
  return [...found.values()].sort((a, b) => a.name.localeCompare(b.name))
}

async function search(
  network: LocalNetwork,
  signal: AbortSignal,
  add: (found: RendererDetails) => void
): Promise<void> {
  const socket = await network.openUdp()
  const reading = new Map<string, Promise<unknown>>()
  socket.onPacket((packet, from) => {
    const location = urlOnDevice(readSsdp(packet, FOUND)?.get('LOCATION') ?? '', from.host)
    if (!location || reading.has(location.href) || reading.size >= MOST_DEVICES) return
    const described = describe(network, location, signal).then(renderers => renderers.forEach(add))
    // A device that cannot describe itself is of no use. It gets another chance when it answers the next search.
    reading.set(
      location.href,
      described.catch(() => reading.delete(location.href))
    )
  })
  try {
    for (const wait of WAITS_MS) {
      socket.send(formatSsdp(SEARCH, { ...SEARCH_PACKET, 'USER-AGENT': productTokens() }), SSDP_GROUP)
      await sleep(wait, undefined, { signal })
    }
  } finally {
    socket.close()
  }
  await Promise.all(reading.values())
}

/** A renderer may be a device within another, as in a receiver. */
async function describe(network: LocalNetwork, location: URL, searching: AbortSignal): Promise<RendererDetails[]> {
  const request = { method: 'GET', headers: { 'User-Agent': productTokens() }, limit: LONGEST_ANSWER }
  const { text } = await withTimeout(DESCRIPTION_MS, searching, signal =>
    network.request(location, { ...request, signal })
  )
  const root = parseXml(text)
  const address = location.hostname
  const base = root?.field('URLBase') || location.href

  function serviceOf(device: XmlNode, name: string): RemoteService | undefined {
    const services = device.children.find(child => child.name === 'serviceList')?.children ?? []
    const pattern = new RegExp(String.raw`^urn:schemas-upnp-org:service:${name}:\d+$`)
    const service = services.find(each => pattern.test(each.field('serviceType')))
    const control = service && urlOnDevice(service.field('controlURL'), address, base)
    return control && { type: service.field('serviceType'), control }
  }

  return (root?.all('device') ?? []).slice(0, MOST_DEVICES).flatMap(device => {
    const transport = serviceOf(device, 'AVTransport')
    if (!transport) return []
    const id = foreignText(device.field('UDN')) || location.href
    const name = foreignText(device.field('friendlyName')) || address
    return { id, name, address, network, transport, connections: serviceOf(device, 'ConnectionManager') }
  })
}
