import { BlockList } from 'node:net'
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { LocalNetwork } from './local-network.js'

/** What container engines, hypervisors and VPNs call their interfaces. */
const BRIDGE_NAMES = [
  /^(docker|br-[\da-f]{12}$|podman|cni|flannel|cali|cilium|kube|lx[cd]br|incusbr|virbr|bridge1\d\d$)/,
  /^(vboxnet|vmnet|vEthernet \((WSL|Default Switch|nat))|VirtualBox|VMware/
]
const VIRTUAL_NAMES = [
  ...BRIDGE_NAMES,
  /^(u?tun|tap|wg|ppp|ipsec|zt|ham\d|nordlynx|proton|mullvad)|vpn|tailscale|wireguard|zerotier/i
]
/** A tunnel has no hardware address. */
const NO_MAC = '00:00:00:00:00:00'

/** The internet routes none of these. A provider's shared range is not among them, since other customers are in it. */
const PRIVATE = new BlockList()
PRIVATE.addSubnet('10.0.0.0', 8)
PRIVATE.addSubnet('172.16.0.0', 12)
PRIVATE.addSubnet('192.168.0.0', 16)
PRIVATE.addSubnet('169.254.0.0', 16)
PRIVATE.addSubnet('198.18.0.0', 15)

export interface NetworkChoice {
  /** These interfaces and no others, whatever they look like. */
  only?: readonly string[]
  /** The interface that torrents are confined to, and so a VPN's. */
  vpn?: string
}

/** The IPv4 networks on which this machine may meet a television, each of them once. */
export function findLocalNetworks({ only = [], vpn }: NetworkChoice, interfaces = networkInterfaces()): LocalNetwork[] {
  const networks: LocalNetwork[] = []
  for (const [name, addresses = []] of Object.entries(interfaces)) {
    for (const info of addresses) {
      const isWanted = only.length > 0 ? only.includes(name) : name !== vpn && looksLocal(name, info)
      if (!isWanted || info.family !== 'IPv4' || info.cidr === null) continue
      if (!networks.some(network => network.has(info.address))) networks.push(new LocalNetwork(name, info.cidr))
    }
  }
  return networks
}

/** The IPv4 address at which other devices most likely reach this machine. Only containers reach a bridge's. */
export function outerAddress({ only = [], vpn }: NetworkChoice, interfaces = networkInterfaces()): string {
  const all = Object.entries(interfaces).flatMap(([name, addresses = []]) =>
    addresses.filter(({ family, internal }) => family === 'IPv4' && !internal).map(info => ({ name, ...info }))
  )
  // An interface that got no lease gives itself such an address.
  const leased = all.filter(({ address }) => !address.startsWith('169.254.'))
  const best =
    all.find(({ name }) => only.includes(name)) ??
    leased.find(info => info.name !== vpn && looksLocal(info.name, info)) ??
    leased.find(({ name }) => name !== vpn && !VIRTUAL_NAMES.some(pattern => pattern.test(name))) ??
    all.find(({ name }) => !BRIDGE_NAMES.some(pattern => pattern.test(name))) ??
    all[0]
  return best?.address ?? '127.0.0.1'
}

/** For when `findLocalNetworks` gives none. */
export function noNetwork({ only = [] }: NetworkChoice, consequence: string): PlayheadError {
  const message =
    only.length > 0
      ? `There is no IPv4 network on ${printable(only.join(' or '))}, so ${consequence}; check --dlna-interface.`
      : `This machine is on no local network, so ${consequence}; if it is, name the interface with --dlna-interface.`
  return new PlayheadError('NETWORK', message)
}

function looksLocal(name: string, { address, netmask, mac, internal }: NetworkInterfaceInfo): boolean {
  const isVirtual = internal || mac === NO_MAC || VIRTUAL_NAMES.some(pattern => pattern.test(name))
  return !isVirtual && netmask !== '255.255.255.255' && PRIVATE.check(address)
}
