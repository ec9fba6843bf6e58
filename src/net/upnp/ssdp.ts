// Discovery, by section 1 of the UPnP Device Architecture. The SSDP packages open sockets of their own.
import { packageVersion } from '../../common/package-files.js'
import { formatAddress } from '../address.js'

export const SSDP_GROUP = { host: '239.255.255.250', port: 1900 }
export const SSDP_HOST = formatAddress(SSDP_GROUP)
export const SEARCH = 'M-SEARCH * HTTP/1.1'
export const NOTIFY = 'NOTIFY * HTTP/1.1'
export const FOUND = 'HTTP/1.1 200 OK'
export const DISCOVER = '"ssdp:discover"'

/** For `Server` and `User-Agent`. */
export function productTokens(): string {
  return `${process.platform}/1 DLNADOC/1.50 UPnP/1.0 playhead/${packageVersion()}`
}

export function formatSsdp(firstLine: string, headers: Record<string, string | number>): Buffer {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`)
  return Buffer.from([firstLine, ...lines, '', ''].join('\r\n'))
}

/** The headers, by their names in upper case, if the packet starts with `firstLine`. */
export function readSsdp(packet: Buffer, firstLine: string): Map<string, string> | undefined {
  const [first = '', ...lines] = packet.toString('latin1').split('\n')
  if (first.trim().toUpperCase() !== firstLine) return undefined
  return new Map(
    lines.map(line => {
      const [name = '', ...value] = line.split(':')
      return [name.trim().toUpperCase(), value.join(':').trim()]
    })
  )
}

/** A URL that a device gave, if it leads back to that device. No device can then send us anywhere else. */
export function urlOnDevice(text: string, device: string, base?: string): URL | undefined {
  const url = text !== '' && URL.canParse(text, base) ? new URL(text, base) : undefined
  return url?.protocol === 'http:' && url.hostname === device && !url.username && !url.password ? url : undefined
}
