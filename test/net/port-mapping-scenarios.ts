// Each export runs in an internet of its own, with a scripted gateway on loopback: see port-mapping.test.ts.
import dgram from 'node:dgram'
import { once } from 'node:events'
import http from 'node:http'
import { text } from 'node:stream/consumers'
import { PortMapper } from '../../src/net/port-mapping/port-mapper.js'
import { UpnpClient } from '../../src/net/port-mapping/upnp.js'
import { onCleanup } from '../support/cleanup.js'
import { ip, udpServer } from '../support/internet.js'
import { listen } from '../support/ports.js'
import { until } from '../support/until.js'

const PATH = { gateway: '127.0.0.2', source: '127.0.0.1' }
const ROUTE = `default via ${PATH.gateway} dev lo src ${PATH.source}`
const PORT = 6881
const SERVICE = 'urn:schemas-upnp-org:service:WANIPConnection:1'

/** It grants what `allows` names, as `pcp TCP` or `upnp UDP`, for `seconds`. Deleting is always allowed. */
async function startGateway(allows: RegExp, seconds: number) {
  ip(`link set lo up multicast on\nroute add ${ROUTE}`)
  const gateway = { allows, switchesProtocols: false, granted: [], held: new Map() }

  function change(key: string, isDeletion: boolean, nonce = '') {
    if ((gateway.held.get(key) ?? nonce) !== nonce) return false
    if (isDeletion) return gateway.held.delete(key)
    if (!gateway.allows.test(key)) return false
    gateway.held.set(key, nonce)
    gateway.granted.push(key)
    return true
  }

  await udpServer(PATH.gateway, 5351, request => {
    const UNSUPPORTED_VERSION = Buffer.of(2, 128 + request[1], 0, 1)
    if (request[0] !== 2) return UNSUPPORTED_VERSION
    const isDeletion = request.readUInt32BE(4) === 0
    const isDone = change(`pcp ${request[36] === 6 ? 'TCP' : 'UDP'}`, isDeletion, request.toString('hex', 24, 36))
    const response = Buffer.from(request).fill(0, 4, 24)
    response.set([2, 129, 0, isDone ? 0 : 2])
    response.writeUInt32BE(isDeletion ? 0 : seconds, 4)
    return response
  })

  const server = http.createServer(async (request, response) => {
    const body = await text(request)
    if (gateway.switchesProtocols) return response.writeHead(101, { Connection: 'upgrade', Upgrade: 'other' }).end()
    if (request.method === 'GET')
      return response.end(
        `<root><service><serviceType>${SERVICE}</serviceType><controlURL>/c</controlURL></service></root>`
      )
    const [, action] = /<u:(\w+)/.exec(body)
    const key = `upnp ${/<NewProtocol>(\w+)/.exec(body)[1]}`
    const isDone = action === 'GetSpecificPortMappingEntry' || change(key, action === 'DeletePortMapping')
    const name = isDone ? `${action}Response` : 'Fault'
    response.end(`<Envelope><Body><${name}><NewLeaseDuration>${seconds}</NewLeaseDuration></${name}></Body></Envelope>`)
  })
  const location = `http://${PATH.gateway}:${await listen(server, PATH.gateway)}/`
  const answering = await udpServer(PATH.gateway, 0, () => undefined)
  const group = dgram.createSocket({ type: 'udp4', reuseAddr: true })
  onCleanup(() => group.close())
  await once(group.bind(1900), 'listening')
  group.addMembership('239.255.255.250', PATH.source)
  group.on('message', (_, from) =>
    answering.send(`HTTP/1.1 200 OK\r\nLOCATION: ${location}\r\n\r\n`, from.port, from.address)
  )
  return gateway
}

function startMapper() {
  const reports = []
  const ports = [
    { protocol: 'TCP', port: PORT },
    { protocol: 'UDP', port: PORT }
  ]
  const mapper = new PortMapper({ family: 4, host: undefined, ports, report: forwarded => reports.push(forwarded) })
  /** Gives the ports that are forwarded after one more attempt. */
  function attempt() {
    const count = reports.length
    // The mapper makes the first by itself. Another would still be under way when the scenario goes on.
    if (count > 0) mapper.renew()
    return until(() => reports[count])
  }
  return { mapper, reports, attempt }
}

export async function shortLease(kind: string) {
  const gateway = await startGateway(new RegExp(kind), 5)
  const { mapper, reports } = startMapper()
  await until(() => reports[1])
  await mapper.close()
  return { reports: reports.slice(0, 2), granted: gateway.granted.slice(0, 4), left: [...gateway.held.keys()] }
}

export async function changedRules(allows: string) {
  const gateway = await startGateway(/pcp/, 3600)
  const { mapper, attempt } = startMapper()
  await attempt()
  gateway.allows = new RegExp(allows)
  const forwarded = await attempt()
  await mapper.close()
  return { forwarded, left: [...gateway.held.keys()] }
}

export async function lostRoute() {
  const gateway = await startGateway(/pcp/, 3600)
  const { mapper, attempt } = startMapper()
  await attempt()
  ip(`route del ${ROUTE}`)
  const offline = await attempt()
  ip(`route add ${ROUTE}`)
  const online = await attempt()
  await mapper.close()
  return { offline, online, left: [...gateway.held.keys()] }
}

export async function switchedProtocols() {
  const gateway = await startGateway(/upnp/, 3600)
  gateway.switchesProtocols = true
  const { mapper, attempt } = startMapper()
  const forwarded = await attempt()
  await mapper.close()
  return forwarded
}

export async function upnpLifetime(seconds: number) {
  await startGateway(/upnp/, seconds)
  const wanted = { protocol: 'TCP', port: PORT, externalPort: PORT, lifetime: 3600 }
  return (await new UpnpClient(PATH).map(wanted, new AbortController().signal)).lifetime
}
