import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError } from '../../../common/errors.js'
import type { Endpoint } from '../../../net/address.js'
import { reasonOf } from '../../../net/failure.js'
import type { LocalNetwork } from '../../../net/local/local-network.js'
import {
  DISCOVER,
  formatSsdp,
  FOUND,
  NOTIFY,
  productTokens,
  readSsdp,
  SEARCH,
  SSDP_GROUP,
  SSDP_HOST
} from '../../../net/upnp/ssdp.js'
import { type Device, DEVICE_TYPE } from './device.js'
import { serviceType } from './service.js'

const MAX_AGE_SECONDS = 1800
/** Wi-Fi loses multicast, and a set that has just woken may not search. */
const REPEAT_MS = { first: 500, later: 60_000 }
/** Answers are spread out, though over less than the seconds that a search allows: someone is waiting for the list. */
const SPREAD_MS = 100
/** So that searches in another's name cannot flood it with answers. */
const MAX_WAITING_ANSWERS = 16
/** A packet is dropped if its socket is closed before it has left. */
const LAST_PACKETS_MS = 20

/** Makes a device known on one network, and gives the function that takes it off again. */
export async function advertise(network: LocalNetwork, device: Device, location: string): Promise<() => Promise<void>> {
  const group = await network.join(SSDP_GROUP).catch(explain)
  const socket = await network.openUdp().catch((error: unknown) => {
    group.close()
    return explain(error)
  })
  const udn = `uuid:${device.uuid}`
  const targets = ['upnp:rootdevice', udn, DEVICE_TYPE, ...device.services.map(serviceType)]
  const usn = (target: string): string => (target === udn ? udn : `${udn}::${target}`)
  const presence = { 'CACHE-CONTROL': `max-age=${MAX_AGE_SECONDS}`, LOCATION: location, SERVER: productTokens() }
  let waitingAnswers = 0

  function notify(headers: Record<string, string>): void {
    for (const NT of targets)
      socket.send(formatSsdp(NOTIFY, { HOST: SSDP_HOST, NT, USN: usn(NT), ...headers }), SSDP_GROUP)
  }

  async function answer(packet: Buffer, asker: Endpoint): Promise<void> {
    const search = readSsdp(packet, SEARCH)
    const matches = targets.filter(target => [target, 'ssdp:all'].includes(search?.get('ST') ?? ''))
    if (search?.get('MAN') !== DISCOVER || matches.length === 0 || waitingAnswers >= MAX_WAITING_ANSWERS) return
    waitingAnswers++
    await sleep(Math.random() * SPREAD_MS)
    waitingAnswers--
    const headers = { ...presence, DATE: new Date().toUTCString(), EXT: '' }
    for (const ST of matches) socket.send(formatSsdp(FOUND, { ...headers, ST, USN: usn(ST) }), asker)
  }

  const sayAlive = (): void => notify({ NTS: 'ssdp:alive', ...presence })
  const timers = [setTimeout(sayAlive, REPEAT_MS.first), setInterval(sayAlive, REPEAT_MS.later)]
  group.onPacket((packet, from) => void answer(packet, from))
  sayAlive()

  return async () => {
    timers.forEach(clearTimeout)
    group.close()
    notify({ NTS: 'ssdp:byebye' })
    await sleep(LAST_PACKETS_MS)
    socket.close()
  }

  function explain(cause: unknown): never {
    const message = `DLNA cannot use UDP port ${SSDP_GROUP.port} on ${network.name} (${reasonOf(cause)}), so no television would find it.`
    throw new PlayheadError('NETWORK', message, { cause })
  }
}
