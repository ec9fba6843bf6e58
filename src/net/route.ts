// Which way traffic leaves: what can be chosen, and how it stands.
import { isIP } from 'node:net'
import { unescape } from 'node:querystring'
import { check } from '../common/check.js'
import { PlayheadError } from '../common/errors.js'
import { type Kind, optional, textThat } from '../common/kinds.js'
import { type Endpoint, formatAddress, hostOf, isLoopback, parseAddress, usualSpelling } from './address.js'

const DEFAULT_PORTS = { socks5: 1080, http: 80 }
const SCHEMES: Partial<Record<string, ProxyServer['kind']>> = {
  'socks5:': 'socks5',
  'socks5h:': 'socks5',
  'http:': 'http'
}
/** SOCKS5 gives the user name and the password one byte of length each. */
const MAX_CREDENTIAL_BYTES = 255

export interface RouteOptions {
  /** `socks5://[user:password@]host:port` or `http://…`. All traffic goes through it, and what cannot is turned off. */
  proxy?: string
  /** The name of a network interface, such as a VPN's. All traffic leaves by it, and waits while it is down. */
  interface?: string
  /** The name server to ask in place of the system's: an IP address, with or without a port. */
  dns?: string
}

/** With neither a proxy nor an interface, traffic goes directly, and `up` is true. */
export interface RouteStats {
  /** Without the user name and password. */
  proxy?: string
  interface?: string
  up: boolean
  /** Why it is down, as a sentence. Absent while a proxy has yet to answer for the first time. */
  problem?: string
}

export interface Route {
  proxy: ProxyServer | undefined
  interface: string | undefined
  dns: Endpoint | undefined
}

export interface ProxyServer extends Endpoint {
  readonly kind: 'socks5' | 'http'
  readonly credentials: { user: string; password: string } | undefined
}

export const ROUTE_KINDS = {
  proxy: {
    ...way('socks5://[user:password@]host:port, or the same with http://', text => !!parseProxy(text)),
    isSecret: true
  },
  // Other clients take an address here. As a name, it would be waited for and never come.
  interface: way(
    "a network interface's name rather than its address, such as wg0",
    text => text !== '' && !text.includes('\0') && !isIP(text)
  ),
  dns: way('an IP address such as 192.0.2.53, with or without a port', text => !!parseNameServer(text))
}

/** Typing `none` overrides a variable or the config file. */
function way(expected: string, holds: (text: string) => boolean): Kind<string | undefined> {
  return { ...optional(textThat(expected, holds)), fromText: text => (text === 'none' ? undefined : text) }
}

export function readRoute(options: RouteOptions): Route {
  for (const key of ['proxy', 'interface', 'dns'] as const) check(key, ROUTE_KINDS[key], options[key])
  const [proxy, name, dns] = [parseProxy(options.proxy ?? ''), options.interface, parseNameServer(options.dns ?? '')]
  if (name && dns && isLoopback(dns.host) && !/^lo0?$/.test(name)) {
    const message =
      "A name server on this machine would pass look-ups on by another way than the interface; name the VPN's own."
    throw new PlayheadError('INVALID_ARGUMENT', message)
  }
  return { proxy, interface: name, dns }
}

export function parseProxy(text: string): ProxyServer | undefined {
  // A URL parser would take a / ? or # in the password for the end of the host, and the password for a port.
  const [, scheme = '', login, place = ''] = /^(\w+:)\/\/(?:(.*)@)?([^/?#@]+)\/?$/s.exec(text) ?? []
  const kind = SCHEMES[scheme.toLowerCase()]
  if (!kind || !URL.canParse(`socks5://${place}`)) return undefined
  const url = new URL(`socks5://${place}`)
  const server = parseAddress(formatAddress({ host: hostOf(url), port: Number(url.port || DEFAULT_PORTS[kind]) }))
  const [user = '', ...rest] = login?.split(':') ?? []
  const credentials = login ? { user: unescape(user), password: unescape(rest.join(':')) } : undefined
  const isTooLong = Object.values(credentials ?? {}).some(part => Buffer.byteLength(part) > MAX_CREDENTIAL_BYTES)
  return server && !(isTooLong && kind === 'socks5') ? { ...server, kind, credentials } : undefined
}

export function parseNameServer(text: string): Endpoint | undefined {
  const server = isIP(text) ? { host: usualSpelling(text), port: 53 } : parseAddress(text)
  return server && isIP(server.host) ? server : undefined
}
