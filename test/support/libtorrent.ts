// @module-tag system
import path from 'node:path'
import { createInterface } from 'node:readline'
import { z } from 'zod'
import { LOOPBACK } from './ports.js'
import { Program } from './program.js'
import { tempDir } from './temp.js'
import type { TestTorrent } from './torrents.js'
import { until } from './until.js'

/** Debian installs the bindings for this Python, whichever one comes first in PATH. */
export const PYTHON = '/usr/bin/python3'

export interface LibtorrentOptions {
  /** Bytes a second: up for a seeder, down for a leecher. */
  rate?: number
  /** RC4 for the whole stream, both ways. */
  requireEncryption?: boolean
  /** The default is both. */
  transport?: 'tcp' | 'utp'
  /** Turns the DHT on, with only these nodes (`host:port`) to start from. */
  dht?: readonly string[]
  /** `host:port` of peers to connect to. */
  peers?: readonly string[]
  /** It asks for no pieces. */
  uploadMode?: boolean
  /** The start of its command line, as for another network namespace. */
  enter?: readonly string[]
  /** Any of libtorrent's settings_pack. */
  settings?: Record<string, string | number | boolean>
}

interface SessionOptions extends LibtorrentOptions {
  source?: string
  dir: string
  seed?: boolean
  /** A seeder hashes its files before it starts, and not each piece when that is first asked for. */
  checks?: boolean
}

const Status = z.object({
  port: z.number(),
  seeding: z.boolean(),
  hasMetadata: z.boolean(),
  progress: z.number(),
  peers: z.number(),
  /** The share of the pieces that each peer has claimed. */
  peerProgress: z.array(z.number()),
  uploaded: z.number(),
  downloaded: z.number(),
  /** The info hashes that others have announced to its DHT node. */
  dhtAnnounces: z.array(z.string()),
  errors: z.array(z.string())
})
export type LibtorrentStatus = z.infer<typeof Status>

export class Libtorrent {
  readonly program: Program
  readonly dir: string
  port = 0
  readonly #lines: AsyncIterator<string, undefined>

  private constructor(options: SessionOptions) {
    this.dir = options.dir
    const script = path.join(import.meta.dirname, 'libtorrent_peer.py')
    const [command, ...args] = [...(options.enter ?? []), PYTHON, script, JSON.stringify(options)]
    this.program = new Program(command, args)
    this.#lines = createInterface(this.program.child.stdout)[Symbol.asyncIterator]()
  }

  static async start(options: SessionOptions): Promise<Libtorrent> {
    const session = new Libtorrent(options)
    session.port = (await session.#reply()).port
    return session
  }

  get address(): string {
    return `${LOOPBACK}:${this.port}`
  }

  status(): Promise<LibtorrentStatus> {
    return this.#ask('status')
  }

  async connect(address: string): Promise<void> {
    await this.#ask(`connect ${address}`)
  }

  /** Waits until it holds the whole torrent. */
  async done(timeout?: number): Promise<void> {
    await until(async () => (await this.status()).seeding, { timeout, what: 'libtorrent to finish' })
  }

  /** Looks its torrent up on the DHT now, and announces it. */
  async announce(): Promise<void> {
    await this.#ask('announce')
  }

  /** Announces its torrent on the DHT until `node` has heard of it. */
  async announceTo(node: Libtorrent, infoHash: string): Promise<void> {
    const heard = async (): Promise<boolean> => {
      if ((await node.status()).dhtAnnounces.includes(infoHash)) return true
      await this.announce()
      return false
    }
    await until(heard, { what: 'an announce on the DHT' })
  }

  #ask(command: string): Promise<LibtorrentStatus> {
    this.program.child.stdin.write(`${command}\n`)
    return this.#reply()
  }

  async #reply(): Promise<LibtorrentStatus> {
    const { value } = await this.#lines.next()
    if (value === undefined) throw new Error(`libtorrent ended:\n${(await this.program.exited).stderr}`)
    return Status.parse(JSON.parse(value))
  }
}

export async function libtorrentSeeder(
  torrent: TestTorrent,
  { trackers, ...options }: LibtorrentOptions & { trackers?: readonly string[]; checks?: boolean } = {}
): Promise<Libtorrent> {
  const dir = await torrent.onDisk()
  return Libtorrent.start({ ...options, source: torrent.torrentPath({ trackers }), dir, seed: true })
}

/** Downloads a magnet link, or the .torrent at a path, into its `dir`. */
export function libtorrentLeecher(source: string, options: LibtorrentOptions = {}): Promise<Libtorrent> {
  return Libtorrent.start({ ...options, source, dir: tempDir() })
}

/** The first node of a DHT on loopback. Give its `address` to the others. */
export function libtorrentDhtNode(): Promise<Libtorrent> {
  return Libtorrent.start({ dht: [], dir: tempDir() })
}
