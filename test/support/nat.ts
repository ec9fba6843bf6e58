// Homes behind routers, for a test that runs `inOwnInternet`. Each router is nftables, and may run miniupnpd.
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { ip, setUpInternet } from './internet.js'
import { Program } from './program.js'
import { tempDir } from './temp.js'
import { until } from './until.js'

/**
 * miniupnpd forwards no port from a reserved address, and libtorrent treats peers on private ones differently. So these
 * look public. They exist only in namespaces that have no way out.
 */
export const WORLD = '11.0.0.1'
export const WORLD_6 = '2a00:0:0:1::1'

export interface Home {
  /** The router's IPv4 address, which the world sees. */
  outside: string
  /** The machine's own addresses. */
  inside: string
  inside6: string
  /** The start of a command line that runs on the machine. */
  enter: string[]
  /** Runs `nft` on the router, and gives its output. */
  nft(commands: string): string
  /** Starts miniupnpd on an empty set of rules, with these lines in its configuration. */
  startGateway(...lines: string[]): Promise<Program>
}

/** Makes this namespace the internet, with `WORLD`, the four addresses after it, and `WORLD_6`. */
export function setUpWorld(): void {
  setUpInternet()
  fs.writeFileSync('/proc/sys/net/ipv6/conf/default/accept_dad', '0')
  ip(`link add world type bridge mcast_snooping 0
    ${[1, 2, 3, 4, 5].map(last => `address add 11.0.0.${last}/24 dev world`).join('\n')}
    ${[1, 2, 3].map(last => `address add 2a00:0:0:1::${last}/64 dev world nodad`).join('\n')}
    link add anchor type veth peer name anchor-end
    link set anchor master world up
    link set anchor-end up
    link set world up
    route add default dev world
    route add ::/0 dev world`)
}

/** As home routers do, it lets in only answers, and keeps a packet's source port unless told to choose its own. */
export async function addHome(number: number, { keepsPorts = true } = {}): Promise<Home> {
  const [router, machine] = await Promise.all([holdNamespace(), holdNamespace()])
  const outside = `11.0.0.${100 + number}`
  const inside = `192.168.${number}.2`
  const prefix = `2a00:0:${number}:0:`
  const onRouter = (...command: string[]): string[] => [`--net=/proc/${router}/ns/net`, ...command]
  const nft = (commands: string): string => {
    const file = path.join(tempDir(), 'commands')
    fs.writeFileSync(file, `${commands}\n`)
    return execFileSync('nsenter', onRouter('/usr/sbin/nft', '-f', file), { encoding: 'utf8' })
  }
  ip(`link add home${number} type veth peer name wan netns ${router}
    link set home${number} master world up
    route add ${prefix}:/64 via 2a00:0:0:1::10${number}`)
  ip(
    `link add lan type veth peer name eth netns ${machine}
    link set lan addrgenmode none
    address add ${outside}/24 dev wan
    address add 2a00:0:0:1::10${number}/64 dev wan
    address add 192.168.${number}.1/24 dev lan
    address add ${prefix}:1/64 dev lan
    address add fe80::1/64 dev lan
    link set wan up
    link set lan up
    route add default via ${WORLD}
    route add default via ${WORLD_6}`,
    router
  )
  ip(
    `address add ${inside}/24 dev eth
    address add ${prefix}:2/64 dev eth
    link set eth up
    route add default via 192.168.${number}.1
    route add default via fe80::1 dev eth`,
    machine
  )
  const forward = 'echo 1 > /proc/sys/net/ipv4/ip_forward; echo 1 > /proc/sys/net/ipv6/conf/all/forwarding'
  execFileSync('nsenter', onRouter('sh', '-c', forward))
  const rules = `flush ruleset
    table inet filter {
      chain miniupnpd { }
      chain prerouting_miniupnpd { }
      chain postrouting_miniupnpd { }
      chain input {
        type filter hook input priority 0;
        iifname wan meta l4proto { tcp, udp } drop
      }
      chain forward {
        type filter hook forward priority 0; policy drop;
        iifname lan accept
        ct state established,related accept
        jump miniupnpd
      }
      chain prerouting {
        type nat hook prerouting priority -100;
        jump prerouting_miniupnpd
      }
      chain postrouting {
        type nat hook postrouting priority 100;
        jump postrouting_miniupnpd
        ${keepsPorts ? '' : 'oifname wan meta nfproto ipv4 meta l4proto udp masquerade to :40000'}
        oifname wan meta nfproto ipv4 masquerade
      }
    }`
  nft(rules)

  async function startGateway(...lines: string[]): Promise<Program> {
    const config = path.join(tempDir(), 'miniupnpd.conf')
    const settings = ['ext_ifname=wan', 'listening_ip=lan', 'uuid=00000000-0000-0000-0000-000000000001', ...lines]
    fs.writeFileSync(config, `${settings.join('\n')}\n`)
    nft(rules)
    const gateway = new Program('nsenter', onRouter('/usr/sbin/miniupnpd', '-d', '-f', config, '-P', `${config}.pid`))
    await until(() => fs.readFileSync(`/proc/${router}/net/udp`, 'utf8').trim().includes('\n') || gateway.hasExited)
    if (gateway.hasExited) throw new Error(`miniupnpd ended:\n${gateway.stderr}`)
    return gateway
  }

  return {
    outside,
    inside,
    inside6: `2a00:0:${number}::2`,
    enter: ['nsenter', `--net=/proc/${machine}/ns/net`],
    nft,
    startGateway
  }
}

/** Gives the id of a process in a new network namespace, whose addresses can be used at once. */
async function holdNamespace(): Promise<number> {
  const setUp = 'echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad && ip link set lo up'
  const holder = new Program('unshare', ['--net', 'sh', '-c', `${setUp} && echo ready && exec sleep 1000`])
  await holder.waitFor(/ready/)
  return holder.child.pid ?? 0
}
