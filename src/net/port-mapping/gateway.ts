import { execFile } from 'node:child_process'
import { readFile } from 'node:fs/promises'
import { isIP } from 'node:net'
import { promisify } from 'node:util'
import { type Endpoint, type Family, familyOf, isUnicast, unpackIp } from '../address.js'

export type Protocol = 'TCP' | 'UDP'

export interface Mapping {
  protocol: Protocol
  port: number
  /** The one that is asked for, or that was granted. */
  externalPort: number
  /** In seconds. */
  lifetime: number
}

/** The way to a gateway: its address, and ours, to which it is to forward. */
export interface GatewayPath {
  gateway: string
  source: string
}

/** One protocol for asking a gateway. Each request rejects if it is refused or not answered. */
export interface MappingClient {
  /** Where the gateway says that it has restarted, and so has lost its mappings. */
  readonly group: Endpoint
  isRestart(packet: Buffer): boolean
  /** Gives what was granted. It renews, too. */
  map(wanted: Mapping, signal: AbortSignal): Promise<Mapping>
  unmap(granted: Mapping, signal: AbortSignal): Promise<unknown>
}

const NETSTAT_TIMEOUT_MS = 5000

/** The router of the default route. A link-local address comes with its zone. */
export async function defaultGateway(family: Family): Promise<string | undefined> {
  if (process.platform === 'linux') {
    return gatewayInProc(await readFile(`/proc/net/${family === 4 ? 'route' : 'ipv6_route'}`, 'latin1'), family)
  }
  const { stdout } = await promisify(execFile)('netstat', ['-rn'], { timeout: NETSTAT_TIMEOUT_MS, windowsHide: true })
  return gatewayInNetstat(stdout, family)
}

export function gatewayInProc(table: string, family: Family): string | undefined {
  const routes = rowsOf(table).flatMap(row => {
    const [device, prefix, via = '', metric] = (family === 4 ? [0, 7, 2, 6] : [9, 1, 4, 5]).map(column => row[column])
    if (Number(`0x${prefix}`) !== 0) return []
    const bytes = Buffer.from(via, 'hex')
    const gateway = withZone(unpackIp(family === 4 ? bytes.reverse() : bytes), device)
    return { gateway, metric: parseInt(metric ?? '', family === 4 ? 10 : 16) }
  })
  return best(routes, family)
}

/** As macOS, the BSDs and Windows print it. */
export function gatewayInNetstat(table: string, family: Family): string | undefined {
  const routes = rowsOf(table).flatMap(([first, second = '', third = '', fourth = '', fifth]) => {
    if (first === 'default') return { gateway: second, metric: 0 }
    if (first === '0.0.0.0' && second === '0.0.0.0') return { gateway: third, metric: Number(fifth) || Infinity }
    return third === '::/0' ? { gateway: withZone(fourth, first), metric: Number(second) } : []
  })
  return best(routes, family)
}

function rowsOf(table: string): string[][] {
  return table.split('\n').map(line => line.trim().split(/\s+/))
}

function withZone(host: string, zone = ''): string {
  return host.startsWith('fe80:') ? `${host}%${zone}` : host
}

/** A route into a tunnel has no router. */
function best(routes: { gateway: string; metric: number }[], family: Family): string | undefined {
  const [first] = routes
    .filter(({ gateway }) => isIP(gateway) && familyOf(gateway) === family)
    .sort((a, b) => a.metric - b.metric)
  return first && isUnicast(first.gateway) ? first.gateway : undefined
}
