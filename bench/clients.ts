import fs from 'node:fs'
import path from 'node:path'
import { CLI_PATH, LOOPBACK_FLAGS } from '../test/support/cli.js'
import { PYTHON } from '../test/support/libtorrent.js'
import { Program, run } from '../test/support/program.js'
import { proxyUrl } from '../test/support/proxies.js'
import { sha1 } from '../test/support/random.js'
import { cacheDir, cached, homeEnv, tempDir } from '../test/support/temp.js'
import { sum } from './statistics.js'

export const RIVAL_CLIENTS = ['libtorrent-tuned', 'libtorrent', 'webtorrent', 'peerflix'] as const
/**
 * `playhead-proxied` goes through a SOCKS5 proxy on the same machine, and runs only when it is named.
 * `libtorrent-rarest` is a rival for audiences.
 */
export const CLIENTS = ['playhead', 'playhead-proxied', ...RIVAL_CLIENTS, 'libtorrent-rarest'] as const
export type ClientName = (typeof CLIENTS)[number]

/** A client that runs, but has had nothing for the player within its timeout. */
export class NothingSent extends Error {}

export interface Usage {
  /** Processor seconds, with those of its children. */
  cpu: number
  peakMiB: number
}

/** How a client's settings differ when it is behind an emulated line. */
export interface FieldSettings {
  /** The `host:port` of the DHT's router. Without one, the DHT is off. */
  dhtRouter?: string
  /** Goes before the command, to run it in another network namespace. */
  enter?: readonly [string, ...string[]]
}

const MEASURED = process.env.PLAYHEAD ?? CLI_PATH
/** A cli.js, or the executable. */
export const PLAYHEAD: readonly [string, ...string[]] = MEASURED.endsWith('.js')
  ? [process.execPath, MEASURED]
  : [MEASURED]
const RIVALS = path.join(import.meta.dirname, 'rivals')
const RIVAL_FILES = ['package.json', 'webtorrent.mjs', 'peerflix.mjs']
const INSTALLATION = `rivals-${sha1(...RIVAL_FILES.map(file => fs.readFileSync(path.join(RIVALS, file)))).toString('hex', 0, 6)}`
/** A trial has a network namespace to itself, so the port is free. */
export const PROXY = ['microsocks', '127.0.0.1', 1080] as const
const CLOCK_TICKS_PER_SECOND = 100

/** Installs webtorrent and peerflix outside the checkout, once, if either is among these clients. */
export async function installRivals(clients: readonly ClientName[]): Promise<void> {
  if (!clients.includes('webtorrent') && !clients.includes('peerflix')) return
  await cached(INSTALLATION, async dir => {
    console.error('Installing the rivals…')
    for (const file of RIVAL_FILES) fs.cpSync(path.join(RIVALS, file), path.join(dir, file))
    await run('npm', ['install', '--prefix', dir, '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: dir })
  })
}

function discoveryFlags(dhtRouter: string | undefined): string[] {
  if (dhtRouter === undefined) return LOOPBACK_FLAGS
  return [...LOOPBACK_FLAGS.filter(flag => flag !== '--no-dht'), '--dht-bootstrap', dhtRouter]
}

function commandLine(client: ClientName, magnet: string, dir: string, dhtRouter?: string): [string, ...string[]] {
  const libtorrent = [PYTHON, path.join(RIVALS, 'libtorrent_stream.py'), magnet, dir] as const
  switch (client) {
    case 'playhead':
      return [...PLAYHEAD, magnet, '--dir', dir, '--port', '0', ...discoveryFlags(dhtRouter)]
    case 'playhead-proxied':
      return [...commandLine('playhead', magnet, dir, dhtRouter), '--proxy', proxyUrl(...PROXY)]
    case 'libtorrent':
      return [...libtorrent]
    case 'libtorrent-tuned':
      return [...libtorrent, 'tuned']
    case 'libtorrent-rarest':
      return [...libtorrent, 'rarest']
    case 'webtorrent':
    case 'peerflix':
      return [process.execPath, path.join(cacheDir(), INSTALLATION, `${client}.mjs`), magnet, dir]
  }
}

/** Starts a streamer with its default settings in an empty home. Await its `url()`. */
export function launch(client: ClientName, magnet: string, field?: FieldSettings): Program {
  const home = tempDir()
  const streamer = commandLine(client, magnet, path.join(home, 'downloads'), field?.dhtRouter)
  const [command, ...args] = field?.enter ? [...field.enter, ...streamer] : streamer
  const env = { ...homeEnv(home), BENCH_FIELD: field && '1', BENCH_DHT: field?.dhtRouter }
  const program = new Program(command, args, { env, input: '' })
  if (process.env.BENCH_VERBOSE) program.child.stderr.pipe(process.stderr)
  return program
}

/** webtorrent and peerflix print theirs only once they have the metadata. */
export function streamUrl(program: Program): Promise<string> {
  return program.url().catch(() => {
    if (program.hasExited) throw new Error(`ended without printing a URL\n${program.stderr}`)
    throw new NothingSent(`printed no URL in 60 s\n${program.stderr}`)
  })
}

interface ProcessTime {
  pid: number
  parent: number
  /** With those of the children that it has waited for. */
  ticks: number
}

function processTimes(): ProcessTime[] {
  const pids = fs.readdirSync('/proc').map(Number).filter(Boolean)
  return pids.flatMap(pid => {
    try {
      const stat = fs.readFileSync(`/proc/${pid}/stat`, 'utf8')
      const fields = stat.slice(stat.lastIndexOf(') ') + 2).split(' ')
      return { pid, parent: Number(fields[1]), ticks: sum(fields.slice(11, 15).map(Number)) }
    } catch {
      // It has ended since the listing.
      return []
    }
  })
}

/** What a running program has cost so far. */
export function usageOf({ child }: Program): Usage {
  const all = processTimes()
  const ticksOf = (processes: ProcessTime[]): number =>
    sum(processes.map(({ pid, ticks }) => ticks + ticksOf(all.filter(({ parent }) => parent === pid))))
  const peakKiB = Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${String(child.pid)}/status`, 'utf8'))?.[1])
  return { cpu: ticksOf(all.filter(({ pid }) => pid === child.pid)) / CLOCK_TICKS_PER_SECOND, peakMiB: peakKiB / 1024 }
}
