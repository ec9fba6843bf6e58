import fs from 'node:fs'
import path from 'node:path'
import { CLI_PATH, LOOPBACK_FLAGS } from '../test/support/cli.js'
import { PYTHON } from '../test/support/libtorrent.js'
import { Program, run } from '../test/support/program.js'
import { proxyUrl } from '../test/support/proxies.js'
import { sha1 } from '../test/support/random.js'
import { cacheDir, cached, homeEnv, tempDir } from '../test/support/temp.js'

export const RIVAL_CLIENTS = ['libtorrent-tuned', 'libtorrent', 'webtorrent', 'peerflix'] as const
/** `playhead-proxied` goes through a SOCKS5 proxy on the same machine, and runs only when it is named. */
export const CLIENTS = ['playhead', 'playhead-proxied', ...RIVAL_CLIENTS] as const
export type ClientName = (typeof CLIENTS)[number]

export interface Usage {
  /** Processor seconds. */
  cpu: number
  peakMiB: number
}

/** How a client's settings differ when it is behind an emulated line. */
export interface FieldSettings {
  /** The `host:port` of the DHT's router. Without one, the DHT is off. */
  dhtRouter?: string
}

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
      return [
        process.execPath,
        process.env.PLAYHEAD ?? CLI_PATH,
        magnet,
        '--dir',
        dir,
        '--port',
        '0',
        ...discoveryFlags(dhtRouter)
      ]
    case 'playhead-proxied':
      return [...commandLine('playhead', magnet, dir, dhtRouter), '--proxy', proxyUrl(...PROXY)]
    case 'libtorrent':
      return [...libtorrent]
    case 'libtorrent-tuned':
      return [...libtorrent, 'tuned']
    case 'webtorrent':
    case 'peerflix':
      return [process.execPath, path.join(cacheDir(), INSTALLATION, `${client}.mjs`), magnet, dir]
  }
}

/** Starts a streamer with its default settings in an empty home. Await its `url()`. */
export function launch(client: ClientName, magnet: string, field?: FieldSettings): Program {
  const home = tempDir()
  const [command, ...args] = commandLine(client, magnet, path.join(home, 'downloads'), field?.dhtRouter)
  const env = { ...homeEnv(home), BENCH_FIELD: field && '1', BENCH_DHT: field?.dhtRouter }
  const program = new Program(command, args, { env, input: '' })
  if (process.env.BENCH_VERBOSE) program.child.stderr.pipe(process.stderr)
  return program
}

/** What a running program has cost so far. */
export function usageOf({ child }: Program): Usage {
  const read = (file: string): string => fs.readFileSync(`/proc/${String(child.pid)}/${file}`, 'utf8')
  const stat = read('stat')
  const [user, system] = stat
    .slice(stat.lastIndexOf(') ') + 2)
    .split(' ')
    .slice(11)
  const peakKiB = Number(/VmHWM:\s+(\d+)/.exec(read('status'))?.[1])
  return { cpu: (Number(user) + Number(system)) / CLOCK_TICKS_PER_SECOND, peakMiB: peakKiB / 1024 }
}
