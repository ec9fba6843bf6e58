import { setTimeout as sleep } from 'node:timers/promises'
import type { CastTarget, SearchNetwork } from '../../app/cast/target.js'
import { withTimeout } from '../../common/on-abort.js'
import { foreignText } from '../../net/failure.js'
import type { LocalNetwork } from '../../net/local/local-network.js'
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
} from '../../net/upnp/ssdp.js'
import { MAX_XML_BYTES, parseXml } from '../../net/upnp/xml.js'

const RENDERER_TYPE = 'urn:schemas-upnp-org:device:MediaRenderer:1'
const SEARCH_PACKET = { HOST: SSDP_HOST, MAN: DISCOVER, MX: 1, ST: RENDERER_TYPE }
/** The wait after each search. It is sent three times since Wi-Fi loses multicast, and answers take up to MX seconds. */
const WAITS_MS = [300, 700, 1300]
const DESCRIPTION_TIMEOUT_MS = 3000
const MAX_DEVICES = 64

export const searchNetwork: SearchNetwork = async (network, signal, found) => {
  const socket = await network.openUdp()
  const reading = new Map<string, Promise<unknown>>()
  socket.onPacket((packet, from) => {
    const location = urlOnDevice(readSsdp(packet, FOUND)?.get('LOCATION') ?? '', from.host)
    if (!location || reading.has(location.href) || reading.size >= MAX_DEVICES) return
    const described = describe(network, location, signal).then(renderers => renderers.forEach(found))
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
async function describe(network: LocalNetwork, location: URL, searching: AbortSignal): Promise<CastTarget[]> {
  const request = { method: 'GET', headers: { 'User-Agent': productTokens() }, limit: MAX_XML_BYTES }
  const { text } = await withTimeout(DESCRIPTION_TIMEOUT_MS, searching, signal =>
    network.request(location, { ...request, signal })
  )
  const root = parseXml(text)
  const address = location.hostname
  const base = root?.field('URLBase') || location.href

  return (root?.all('device') ?? []).slice(0, MAX_DEVICES).flatMap(device => {
    const name = foreignText(device.field('friendlyName')) || address
    const services = device.children.find(child => child.name === 'serviceList')?.children ?? []
    const [transport, connections] = ['AVTransport', 'ConnectionManager'].map(wanted => {
      const pattern = new RegExp(String.raw`^urn:schemas-upnp-org:service:${wanted}:\d+$`)
      const service = services.find(each => pattern.test(each.field('serviceType')))
      const control = service && urlOnDevice(service.field('controlURL'), address, base)
      return control && { device: name, network, type: service.field('serviceType'), control }
    })
    if (!transport) return []
    return {
      id: foreignText(device.field('UDN')) || location.href,
      name,
      address,
      // Loaded here, so that a search does not wait for express.
      connect: async (signal, warn) => (await import('./renderer.js')).connect(transport, connections, signal, warn)
    }
  })
}
