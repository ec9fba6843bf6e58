// DNS-based service discovery over multicast DNS: RFCs 6763 and 6762.
import { setTimeout as sleep } from 'node:timers/promises'
import dnsPacket, { type Answer, type Question, type SrvData, type TxtData } from 'dns-packet'
import type { CastTarget, SearchNetwork } from '../../app/cast/target.js'
import { type Endpoint, isPort } from '../../net/address.js'
import { foreignText } from '../../net/failure.js'
import type { LocalNetwork } from '../../net/local/local-network.js'

const MDNS_GROUP = { host: '224.0.0.251', port: 5353 }
const SERVICE = '_googlecast._tcp.local'
/** The wait after each query. It is sent three times since Wi-Fi loses multicast. */
const WAITS_MS = [300, 700, 1300]
const MAX_DEVICES = 64
/** Of the capabilities in `ca`. */
const VIDEO_OUT = 1

/** What has been heard of one device, or of one group of speakers. Its records may come in several packets. */
interface Instance {
  readonly name: string
  service?: SrvData
  text?: Map<string, string>
}

export const searchNetwork: SearchNetwork = async (network, signal, found) => {
  // A query from a port of our own is answered there. Some devices answer only to the group, whose port may be taken.
  const socket = await network.openUdp()
  const group = await network.join(MDNS_GROUP).catch(() => undefined)
  const instances = new Map<string, Instance>()

  function hear(packet: Buffer, { host }: Endpoint): void {
    const records = recordsIn(packet)
    for (const record of records) {
      const name = record.type === 'PTR' ? record.data : record.name
      const key = `${host} ${name.toLowerCase()}`
      if (!key.endsWith(`.${SERVICE}`) || (!instances.has(key) && instances.size >= MAX_DEVICES)) continue
      const instance = instances.get(key) ?? { name }
      instances.set(key, instance)
      if (record.type === 'SRV' && isOwnService(record.data, records, host)) instance.service = record.data
      if (record.type === 'TXT') instance.text = readText(record.data)
      const { service, text } = instance
      if (service && text) found(targetOf(network, { host, port: service.port }, name, text))
    }
  }
  socket.onPacket(hear)
  group?.onPacket(hear)

  const ask = (...questions: Question[]): void =>
    socket.send(dnsPacket.encode({ type: 'query', questions }), MDNS_GROUP)
  try {
    for (const wait of WAITS_MS) {
      ask({ type: 'PTR', name: SERVICE })
      for (const { name, service, text } of instances.values()) {
        if (!service || !text) ask({ type: 'SRV', name }, { type: 'TXT', name })
      }
      await sleep(wait, undefined, { signal })
    }
  } finally {
    socket.close()
    group?.close()
  }
}

/** A record with no time to live says that the device is leaving. */
function recordsIn(packet: Buffer): Answer[] {
  try {
    const { type, answers = [], additionals = [] } = dnsPacket.decode(packet)
    return type === 'response' ? [...answers, ...additionals].filter(record => 'ttl' in record && record.ttl) : []
  } catch {
    return []
  }
}

/** Only the sender is ever dialled, so a service that it says is elsewhere is of no use. */
function isOwnService({ target, port }: SrvData, records: readonly Answer[], sender: string): boolean {
  const addresses = records.flatMap(record => (record.type === 'A' && record.name === target ? record.data : []))
  return isPort(port) && (addresses.length === 0 || addresses.includes(sender))
}

function readText(data: TxtData): Map<string, string> {
  const pairs = [data].flat().map(pair => /^([^=]*)=?([^]*)$/.exec(String(pair)) ?? [])
  return new Map(pairs.map(([, key = '', value = '']) => [key.toLowerCase(), value]))
}

function targetOf(network: LocalNetwork, endpoint: Endpoint, instance: string, text: Map<string, string>): CastTarget {
  const name = foreignText(text.get('fn') ?? '') || endpoint.host
  const playsVideo = (Number(text.get('ca') || VIDEO_OUT) & VIDEO_OUT) !== 0
  return {
    id: `chromecast:${foreignText(text.get('id') || instance)}`,
    name,
    address: endpoint.host,
    kind: 'Chromecast',
    // Loaded here, so that a search does not wait for express.
    connect: async (signal, warn) =>
      (await import('./receiver.js')).connect({ name, network, endpoint, playsVideo }, signal, warn)
  }
}
