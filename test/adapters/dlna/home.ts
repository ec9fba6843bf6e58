// A home network for scenarios that `inOwnInternet` runs: this machine, with a container bridge and a VPN, and a television.
import fs from 'node:fs'
import path from 'node:path'
import { ip } from '../../support/internet.js'
import { Program, run } from '../../support/program.js'
import { cacheDir, homeEnv, tempDir } from '../../support/temp.js'
import { until } from '../../support/until.js'

export const HOST = '192.168.7.2'
export const TELEVISION = '192.168.7.3'

/** Another machine, at the end of a cable from this one's interface `name`. */
async function machineOn(name: string, ours: string, theirs: string) {
  const holder = new Program('unshare', ['--net', 'sh', '-c', 'echo up; exec sleep 1000'])
  await holder.waitFor(/up/)
  const { pid } = holder.child
  ip(`link add ${name} type veth peer name eth0 netns ${pid}\naddress add ${ours}/24 dev ${name}\nlink set ${name} up`)
  // libupnp fails to start while its interface has an IPv6 address that is still tentative.
  ip('link set eth0 addrgenmode none', pid)
  ip(`link set lo up\naddress add ${theirs}/24 dev eth0\nlink set eth0 up\nroute add default via ${ours}`, pid)
  await until(async () => (await run('ip', ['link', 'show', name])).includes('state UP'))
  const enter = (command: string, args: readonly string[]) => [`--net=/proc/${pid}/ns/net`, command, ...args]
  return {
    start: (command: string, args: readonly string[], env = {}) =>
      new Program('nsenter', enter(command, args), { env: { ...homeEnv(), ...env } }),
    run: (command: string, args: readonly string[]) => run('nsenter', enter(command, args))
  }
}

export type Machine = Awaited<ReturnType<typeof machineOn>>

export function plugInTelevision(): Promise<Machine> {
  return machineOn('lan0', HOST, TELEVISION)
}

/** The bridge and the VPN are listed first. The VPN takes the default route, and the local network's addresses too. */
export async function setUpHome({ withLan = true } = {}) {
  for (const name of ['all', 'default']) fs.writeFileSync(`/proc/sys/net/ipv4/conf/${name}/rp_filter`, '0')
  ip('link set lo up')
  const container = await machineOn('docker0', '172.17.0.1', '172.17.0.2')
  const provider = await machineOn('wg0', '10.64.0.2', '10.64.0.1')
  ip('route add default via 10.64.0.1\nroute add 192.168.7.0/25 via 10.64.0.1')
  return { container, provider, television: withLan ? await plugInTelevision() : undefined }
}

/** Gives the function that lists the IPv4 packets that have come to that machine. */
export async function capture(machine: Machine) {
  const tcpdump = machine.start('tcpdump', ['-Z', 'root', '-lnq', '--immediate-mode', '-Q', 'in', '-i', 'eth0', 'ip'])
  await tcpdump.waitFor(/listening on/, 'stderr')
  return () => tcpdump.stdout.split('\n').filter(Boolean)
}

/** gmediarender, which plays in real time to no screen. */
export async function startRenderer(machine: Machine, name: string, ...more: string[]) {
  const log = path.join(tempDir(), 'log')
  const sinks = ['--gstout-videopipe=fakesink sync=true', '--gstout-audiopipe=fakesink sync=true']
  const args = ['-I', 'eth0', '-f', name, '-u', crypto.randomUUID(), `--logfile=${log}`, ...sinks, ...more]
  const program = machine.start('gmediarender', args, { GST_REGISTRY: path.join(cacheDir(), 'gstreamer-registry') })
  await program.waitFor(/Ready for rendering/, 'stderr')
  return { program, log: () => fs.readFileSync(log, 'utf8') }
}
