import { BlockList, isIP, isIPv4 } from 'node:net'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'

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
