import { BlockList, isIP } from 'node:net'
import { networkInterfaces } from 'node:os'
import { familyOf, usualSpelling } from './address.js'

/** 198.18.0.0/15 is left out: proxies that answer look-ups themselves map every public name into it. */
const LOCAL_RANGES = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.168.0.0/16',
  '224.0.0.0/3',
  '::/96',
  '64:ff9b:1::/48',
  'fc00::/7',
  'fe80::/9',
  'ff00::/8'
]
/** For examples and benchmarks. Sandboxes and tunnels give them to their interfaces. */
const RESERVED_RANGES = ['192.0.2.0/24', '198.18.0.0/15', '198.51.100.0/24', '203.0.113.0/24']
/** A name of one label, one under a suffix for private use, or an address in an unusual spelling such as `0x7f.1`. */
const LOCAL_NAME = /^[^.]*\.?$|\.(localhost|local|lan|internal|home\.arpa|\d+|0x[\da-f]*)\.?$/
/** Listing the interfaces is too slow to do for every peer. */
const FRESH_MS = 5000
const LINK_LOCAL = /^fe80:/

let privateAddresses: BlockList | undefined
let known: { addresses: BlockList; until: number } | undefined

/** Whether a host is this machine or on a network of its own. A name is judged by its spelling, and not looked up. */
export function isLocalHost(host: string): boolean {
  const usual = usualSpelling(host)
  if (!isIP(usual)) return LOCAL_NAME.test(usual)
  return usual.includes('%') || localAddresses().check(usual, `ipv${familyOf(usual)}`)
}

/** Whether an address is of a kind that the internet does not route to, be it ours or not. */
export function isPrivateAddress(address: string): boolean {
  return (privateAddresses ??= listOf([...LOCAL_RANGES, ...RESERVED_RANGES])).check(address, `ipv${familyOf(address)}`)
}

function localAddresses(): BlockList {
  if (known && known.until > performance.now()) return known.addresses
  // A home network's IPv6 addresses are global ones, and share this machine's prefix.
  const own = [...(interfaceAddresses()?.values() ?? [])].flat().filter(address => address !== '::1')
  const addresses = listOf([...LOCAL_RANGES, ...own.map(address => `${address}/${familyOf(address) === 4 ? 32 : 64}`)])
  known = { addresses, until: performance.now() + FRESH_MS }
  return addresses
}

function listOf(ranges: readonly string[]): BlockList {
  const addresses = new BlockList()
  for (const range of ranges) {
    const [address = '', bits] = range.split('/')
    addresses.addSubnet(address, Number(bits), `ipv${familyOf(address)}`)
    // A NAT64 gateway turns this prefix back into IPv4.
    if (familyOf(address) === 4) addresses.addSubnet(`64:ff9b::${address}`, 96 + Number(bits), 'ipv6')
  }
  return addresses
}

/** The addresses of each interface that is up. Undefined when the system will not say, as when file handles run out. */
export function interfaceAddresses(): Map<string, string[]> | undefined {
  try {
    const entries = Object.entries(networkInterfaces())
    return new Map(
      entries.map(([name, list = []]) => [
        name,
        list.flatMap(({ address }) => (LINK_LOCAL.test(address) ? [] : address))
      ])
    )
  } catch {
    return undefined
  }
}
