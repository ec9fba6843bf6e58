import { isIPv4, isIPv6, SocketAddress } from 'node:net'

export interface Endpoint {
  /** A name, or an IP address in its usual spelling and without brackets. */
  readonly host: string
  readonly port: number
}

export type Family = 4 | 6
export const FAMILIES: readonly Family[] = [4, 6]
export const ANY_ADDRESS = { 4: '0.0.0.0', 6: '::' }

const ADDRESS = /^(?:\[(?<ipv6>[^\]]+)\]|(?<name>[\w.-]{1,253})):(?<port>\d{1,5})$/
const IP_LENGTH = { 4: 4, 6: 16 }

export function isPort(port: number): boolean {
  return Number.isInteger(port) && port > 0 && port < 65536
}

/** Reads `host:port` or `[IPv6]:port`. */
export function parseAddress(text: string): Endpoint | undefined {
  const { ipv6, name, port } = ADDRESS.exec(text)?.groups ?? {}
  const host = ipv6 !== undefined && isIPv6(ipv6) ? ipv6 : name
  return host !== undefined && isPort(Number(port)) ? { host: usualSpelling(host), port: Number(port) } : undefined
}

export function formatAddress({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`
}

/** One spelling for each host, so that bans and blocklists hold. A dual-stack socket gives IPv4 as `::ffff:1.2.3.4`. */
export function usualSpelling(host: string): string {
  // A zone names an interface, such as enP2s0, and its case counts.
  if (host.includes('%') && isIPv6(host)) return host.replace(/^[^%]+/, address => address.toLowerCase())
  if (!host.includes(':') || !isIPv6(host)) return host.toLowerCase()
  const { address } = new SocketAddress({ address: host, family: 'ipv6' })
  const mapped = address.replace(/^::ffff:/, '')
  return isIPv4(mapped) ? mapped : address
}

export function familyOf(ip: string): Family {
  return ip.includes(':') ? 6 : 4
}

/** Whether it has a length that DNS and SOCKS can carry. */
export function isHostName(host: string): boolean {
  return host !== '' && Buffer.byteLength(host) <= 255
}

export function isLoopback(host: string): boolean {
  return /^(localhost$|127\.[\d.]+$|::1$)/.test(host)
}

/** False for an address that names no one host: unspecified, multicast or broadcast. */
export function isUnicast(ip: string): boolean {
  return !/^(0\.[\d.]+$|(22[4-9]|23\d|255)\.[\d.]+$|::$|ff\w\w:)/.test(ip)
}

/** The host of a URL, as sockets want it. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '')
}

/** Reads the packed addresses that trackers, peers and DHT nodes send, ignoring a cut-off last one. */
export function unpackEndpoints(packed: Buffer, family: Family, limit = Infinity): Endpoint[] {
  const ipLength = IP_LENGTH[family]
  const endpoints: Endpoint[] = []
  for (let at = 0; at + ipLength + 2 <= packed.length && endpoints.length < limit; at += ipLength + 2) {
    endpoints.push({ host: unpackIp(packed.subarray(at, at + ipLength)), port: packed.readUInt16BE(at + ipLength) })
  }
  return endpoints
}

export function unpackAddresses(packed: Buffer, family: Family, limit?: number): string[] {
  return unpackEndpoints(packed, family, limit).map(formatAddress)
}

export function unpackIp(ip: Buffer): string {
  return ip.length === IP_LENGTH[4] ? ip.join('.') : usualSpelling(ip.toString('hex').replace(/(.{4})(?!$)/g, '$1:'))
}

/** `host` is in the usual spelling. */
export function packIp(host: string): Buffer {
  return familyOf(host) === 4 ? Buffer.from(host.split('.').map(Number)) : Buffer.from(ipv6Digits(host), 'hex')
}

export function packEndpoint({ host, port }: Endpoint): Buffer {
  return Buffer.concat([packIp(host), Buffer.of(port >> 8, port & 0xff)])
}

/** `address` is an IP address and a port. */
export function packAddress(address: string): Buffer {
  return packEndpoint(parseAddress(address) ?? { host: ANY_ADDRESS[4], port: 0 })
}

/** All 32 hexadecimal digits. */
export function ipv6Digits(host: string): string {
  const [head = [], tail = []] = host.split('::').map(part => part.split(':').filter(Boolean))
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail]
  return groups.map(group => group.padStart(4, '0')).join('')
}
