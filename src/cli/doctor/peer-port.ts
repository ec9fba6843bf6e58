// Whether peers can connect. A daemon that is running knows best; otherwise the port is opened for a moment.
import { once } from 'node:events'
import { join } from 'node:path'
import { PlayheadError } from '../../common/errors.js'
import { isBoolean, isIndex, isString, oneOf, optional, shaped } from '../../common/guards.js'
import { arePorts, Client, type ClientStats, type Reachability, type RouteStats } from '../../engine/index.js'
import { SETTINGS } from '../../settings/table.js'
import type { Invocation } from '../command.js'
import { findDaemon } from '../daemon/address.js'
import type { Daemon } from '../daemon/api.js'
import { readJson } from '../read-json.js'
import { routeOptions } from '../settings/settings.js'
import type { Check, Result } from './finding.js'

/** A gateway that never answers has been asked by all three protocols after 6.5 s. */
const TIMEOUT_S = 9

type Status = Pick<ClientStats, 'torrents' | 'peerPort' | 'reachability' | 'route'>

const isStatus = shaped<Status>({
  torrents: isIndex,
  peerPort: optional(isIndex),
  reachability: shaped<Reachability>({
    status: oneOf('yes', 'likely', 'unknown', 'unlikely', 'no'),
    message: isString
  }),
  route: shaped<RouteStats>({
    proxy: optional(isString),
    interface: optional(isString),
    up: isBoolean,
    problem: optional(isString)
  })
})

/** `stored` is only read from. With settings that are not `areWhole`, nothing is sent: the rest may name a proxy. */
export function peerPort(stored: Client, invocation: Invocation, areWhole: boolean): Check {
  return {
    name: 'peer port',
    ifSilent: 'Check the router, any proxy and any daemon; "playhead seed" says when a peer gets in.',
    timeoutSeconds: TIMEOUT_S,
    async run(signal) {
      const daemon = await findDaemon(stored, invocation.settings.get(SETTINGS.token))
      if (daemon) return askDaemon(daemon, signal)
      const holder = await stored.stored.lockHolder()
      if (holder !== undefined) {
        const summary = `Process ${holder} holds the state folder, and serves no API.`
        return { status: 'unknown', summary, advice: 'If it is a daemon that is starting, try again.' }
      }
      // The daemon's, from its last run.
      const kept = await readJson(join(stored.stateDir, 'port.json'), arePorts)
      if (areWhole) return tryPort(kept?.ports[0], invocation, signal)
      return { status: 'unknown', summary: 'Not tried, since the settings may name a proxy.', advice: 'Mend them.' }
    }
  }
}

async function askDaemon(daemon: Daemon, signal: AbortSignal): Promise<Result> {
  let status: Status
  try {
    status = await daemon.call('GET api/status', isStatus, signal)
  } catch (error) {
    if (error instanceof PlayheadError) return { status: 'unknown', summary: error.message }
    throw error
  }
  const result = judged(status)
  const summary = `The daemon at ${daemon.url}${status.peerPort ? `, on port ${status.peerPort},` : ''} says: ${result.summary}`
  if (result.status !== 'unknown') return { ...result, summary }
  const advice = status.torrents === 0 ? 'It asks once it has a torrent; add one.' : 'Try again in ten seconds.'
  return { ...result, summary, advice }
}

async function tryPort(
  kept: number | undefined,
  { settings, defer }: Invocation,
  signal: AbortSignal
): Promise<Result> {
  const named = settings.given(SETTINGS.peerPort)
  const { peerHost, portMapping, tcp, utp } = settings.options('client')
  // With no torrent it looks for no peer, and with these options it reads and writes no file.
  const options = { peerPort: named ?? kept, peerHost, portMapping, tcp, utp, dht: false, lsd: false, webRtc: false }
  const client = new Client({ ...options, ...routeOptions(settings) })
  // This gives the router its port back.
  defer(() => client.close())
  const warnings: PlayheadError[] = []
  client.on('warning', warning => warnings.push(warning))

  const route = (): RouteStats => client.stats().route
  while (!route().up && !route().problem) await once(client, 'route', { signal })
  try {
    if (route().up) await client.askGateway()
  } catch (error) {
    if (!(error instanceof PlayheadError)) throw error
    // A port that is only kept has a stand-in.
    return { status: named || !kept ? 'problem' : 'warning', summary: error.message }
  }

  // As when only the UDP port is taken.
  const inPart = warnings.find(({ code }) => code === 'NETWORK')
  if (inPart) return { status: 'warning', summary: inPart.message }
  const stats = client.stats()
  if (!route().up || stats.reachability.status !== 'unlikely') return judged(stats)
  // No peer has had the chance to come in, and a port may have been forwarded by hand.
  const port = options.peerPort ? `port ${options.peerPort}` : 'a fixed --peer-port'
  const forward = route().interface ? `Have the VPN forward ${port}` : `Forward ${port}, TCP and UDP`
  const advice = `${forward}; "playhead seed" says when a peer gets in.`
  return portMapping === false || route().interface
    ? { status: 'unknown', summary: 'Port mapping is off, so no router was asked.', advice }
    : { status: 'warning', summary: 'No router opened the port, so peers probably cannot connect.', advice }
}

function judged({ reachability: { status, message }, route }: Status): Result {
  if (route.problem) return { status: 'problem', summary: route.problem }
  if (status === 'yes' || status === 'likely') return { status: 'ok', summary: message }
  if (status !== 'no') return { status: status === 'unknown' ? status : 'warning', summary: message }
  const advice = route.proxy
    ? 'To publish, use --interface with a VPN that forwards a port.'
    : 'Leave out any --peer-host, and check that a network is up.'
  return { status: 'warning', summary: message, advice }
}
