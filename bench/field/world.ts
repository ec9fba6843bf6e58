// The network namespaces of a field trial: a world that holds the peers, and homes that line.c joins to it.
import fs from 'node:fs'
import path from 'node:path'
import { Program, run } from '../../test/support/program.js'
import { sha1 } from '../../test/support/random.js'
import { cached } from '../../test/support/temp.js'
import type { Line, ScenarioPeer } from '../streaming/scenarios.js'

const SOURCE = path.join(import.meta.dirname, 'line.c')

/** 60 ms away. */
export const TRACKER_HOST = '198.18.100.30'

/** The address for which line.c gives a peer its round trip, and drops all of its packets or only its TCP. */
export function addressOf({ silent, utpOnly, rtt = 0 }: ScenarioPeer, index: number): string {
  if (silent) return `198.18.${200 + (index % 56)}.${1 + (index % 250)}`
  return `198.18.${utpOnly ? 150 + (index % 50) : index % 100}.${Math.round(rtt * 500)}`
}

export function compileLine(): Promise<string> {
  return cached(`line-${sha1(fs.readFileSync(SOURCE)).toString('hex', 0, 6)}`, async target => {
    await run('cc', ['-O2', '-o', target, SOURCE])
  })
}

/** The network namespace of a process. */
export class Namespace {
  static readonly own = new Namespace(process.pid)
  /** Goes before a command, to run it there. */
  readonly enter: readonly [string, string]

  /** It lasts until the trial ends. */
  static async create(): Promise<Namespace> {
    const holder = new Program('unshare', ['--net', 'sh', '-c', 'ip link set lo up && echo $$ && exec cat'])
    const [pid] = await holder.waitFor(/^\d+(?=\n)/)
    return new Namespace(Number(pid))
  }

  private constructor(readonly pid: number) {
    this.enter = ['nsenter', `--net=/proc/${pid}/ns/net`]
  }

  readonly launch = (...command: string[]): Program => new Program(this.enter[0], [this.enter[1], ...command])

  async run(command: readonly string[], input = ''): Promise<void> {
    await run(this.enter[0], [this.enter[1], ...command], { input })
  }

  ip(...commands: string[]): Promise<void> {
    return this.run(['ip', '-batch', '-'], `${commands.join('\n')}\n`)
  }
}

/** The bytes of IP packets that have crossed a home's line. */
export interface LineCounts {
  downloaded: number
  uploaded: number
}

export class World {
  #homes = 0
  #hosts = 0

  static async create(seed: string): Promise<World> {
    const namespace = await Namespace.create()
    await namespace.ip('route add local 198.18.0.0/15 dev lo')
    await namespace.run(['sh', '-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward'])
    return new World(namespace, seed)
  }

  private constructor(
    readonly namespace: Namespace,
    private readonly seed: string
  ) {}

  /** Homes are 60 ms from each other. One that is not `open` is behind a NAT. Gives a way to read the line's counts. */
  async addHome(home: Namespace, { down, up, buffer, loss }: Line, open = false): Promise<() => LineCounts> {
    const number = ++this.#homes
    const [device, address] = [`line${number}`, `198.19.${number}.15`]
    const modem = [down, up, buffer, loss, Number(this.seed) + 1000 * (number - 1)]
    const args = [this.namespace.pid, device, open ? 'open' : 'nat', ...modem].map(String)
    await home.launch(await compileLine(), ...args).waitFor(/^ready$/m)
    const raise = `link set ${device} txqueuelen 5000 up`
    await home.ip(raise, `address add ${address}/32 dev ${device}`, `route add default dev ${device} congctl cubic`)
    await this.namespace.ip(raise, `route add unicast ${address} dev ${device} table local congctl cubic`)
    return () => this.#counts(device)
  }

  /** A machine in the world with one address, for a program that listens on all that it has. */
  async addHost(address: string): Promise<Namespace> {
    const [host, device] = [await Namespace.create(), `host${++this.#hosts}`]
    await this.namespace.ip(
      `link add ${device} up type veth peer name ${device} netns ${host.pid}`,
      `address add 169.254.0.1/32 dev ${device}`,
      `route add unicast ${address} dev ${device} table local`
    )
    await host.ip(
      `link set ${device} up`,
      `address add ${address}/32 dev ${device}`,
      `route add default via 169.254.0.1 dev ${device} onlink congctl cubic`
    )
    return host
  }

  #counts(device: string): LineCounts {
    const table = fs.readFileSync(`/proc/${this.namespace.pid}/net/dev`, 'utf8')
    const [, received, sent] = new RegExp(`\\b${device}:\\s*(\\d+)(?:\\s+\\d+){7}\\s+(\\d+)`).exec(table) ?? []
    return { downloaded: Number(sent), uploaded: Number(received) }
  }
}
