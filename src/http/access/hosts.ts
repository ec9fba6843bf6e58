// The addresses and names by which a request reaches the server.
import { BlockList, isIP, isIPv4 } from 'node:net'
import { hostname } from 'node:os'
import { domainToASCII } from 'node:url'
import type { Request } from 'express'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { HttpError } from '../errors.js'

/** A set of IP addresses and CIDR ranges. It knows an IPv4 address in its IPv6 form too. */
export class AddressSet {
  readonly #list = new BlockList()

  constructor(entries: readonly string[]) {
    for (const entry of entries) {
      const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? []
      const width = isIP(address) === 6 ? 128 : 32
      const bits = Number(prefix ?? width)
      if (!isIP(address) || bits > width) {
        throw new PlayheadError(
          'INVALID_ARGUMENT',
          `"${printable(entry)}" is not an address; write it like 127.0.0.1 or 10.0.0.0/8.`
        )
      }
      this.#list.addSubnet(address, bits, familyOf(address))
    }
  }

  has(address: string | undefined): boolean {
    return address !== undefined && isIP(address) !== 0 && this.#list.check(address, familyOf(address))
  }
}

/** IPv4 is told apart first, since Node takes 10 ms to compile its pattern for IPv6. */
export function isLoopback(address = ''): boolean {
  if (isIPv4(address)) return address.startsWith('127.')
  return new AddressSet(['127.0.0.0/8', '::1']).has(address)
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4'
}

/** The name in a `Host` header, without its port or brackets. Undefined if there is anything else in it. */
function hostNameOf(host: string): string | undefined {
  if (!/^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i.test(host) || !URL.canParse(`http://${host}`)) return undefined
  return new URL(`http://${host}`).hostname.replace(/^\[|[\].]$/g, '')
}

/** The names that the server answers to. Any other may be DNS rebinding. */
export class Hosts {
  /** Whoever could get a certificate for a name owns it. */
  certificate: { covers(name: string): boolean } | undefined
  readonly #allowed = new Set<string>()
  readonly #machine: readonly string[]

  constructor(allowed: readonly string[]) {
    const machine = hostname().toLowerCase()
    this.#machine = [machine, `${machine}.local`]
    for (const name of allowed) this.allow(name)
  }

  allow(host: string): void {
    const name = isIP(host) ? host : hostNameOf(/[^ -~]/.test(host) ? domainToASCII(host) : host)
    if (name === undefined) {
      throw new PlayheadError('INVALID_ARGUMENT', `"${printable(host)}" is not a host; write it like nas.example.org.`)
    }
    this.#allowed.add(name)
  }

  /** `shared` says that other machines are served too. */
  assertAnswersTo(request: Request, shared: boolean): void {
    if (this.#has(hostOf(request), shared)) return
    throw new HttpError(403, 'FORBIDDEN', 'This server does not answer to that host name; add it with --allow-host.')
  }

  #has(host: string, shared: boolean): boolean {
    const name = hostNameOf(host)
    if (name === undefined) return false
    if (name === 'localhost' || isLoopback(name) || this.#allowed.has(name)) return true
    if (this.certificate?.covers(name)) return true
    return shared && (isIP(name) !== 0 || this.#machine.includes(name))
  }
}

/**
 * The server's root as the sender of this request sees it, ending in a slash.
 * `request.baseUrl` must still be the path where the router is mounted.
 */
export function outerRoot(request: Request, viaTrustedProxy: boolean): URL {
  const forwarded = (name: string): string | undefined => {
    // In a chain of proxies, the first value is the one that the client used.
    return viaTrustedProxy ? request.get(`X-Forwarded-${name}`)?.split(',')[0]?.trim() : undefined
  }
  const protocol = forwarded('Proto')?.toLowerCase() ?? request.protocol
  const host = forwarded('Host') ?? hostOf(request)
  const prefix = forwarded('Prefix') ?? ''

  if (!/^https?$/.test(protocol) || hostNameOf(host) === undefined || !/^(\/[^?#;\\]*)?$/.test(prefix)) {
    throw new HttpError(400, 'INVALID_ARGUMENT', 'X-Forwarded-Proto, -Host and -Prefix make no URL; check the proxy.')
  }
  const root = new URL(`${protocol}://${host}`)
  root.pathname = `${prefix}/${request.baseUrl}/`.replace(/\/+/g, '/')
  return root
}

/** An HTTP/1.0 player may name no host, and is taken to mean the address that it connected to. */
function hostOf({ headers, socket }: Request): string {
  if (headers.host !== undefined) return headers.host
  const address = socket.localAddress ?? '127.0.0.1'
  return `${address.includes(':') ? `[${address}]` : address}:${socket.localPort ?? 80}`
}
