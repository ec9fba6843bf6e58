import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { KiB, MiB } from '../../src/common/units.js'
import type { ApiStats } from '../../src/http/api/types.js'
import { onCleanup } from './cleanup.js'
import { runCli } from './cli.js'
import { type Random, seededRandom } from './random.js'
import { type PeerScript, startSwarm } from './swarm.js'
import { tempDir } from './temp.js'
import { keystreamTorrent, type TestTorrent } from './torrents.js'

const READERS = 50
const PIECE_LENGTHS = [64 * KiB, 256 * KiB, MiB]

export interface Sample {
  fileHandles: number
  residentMiB: number
  openReaders: number
  lingeringReaders: number
}

/** `playhead serve` with three torrents, and 50 readers who seek at random and check every byte. */
export class Soak {
  seeks = 0
  bytesChecked = 0
  readonly #root: string
  readonly #pid: number | undefined
  readonly #films: readonly TestTorrent[]
  readonly #readers = Array.from({ length: READERS }, (_, reader) => seededRandom(`reader ${reader}`))

  static async start(filmLength: number, peers: readonly PeerScript[]): Promise<Soak> {
    const program = runCli(['serve', '--port', '0', '--dir', tempDir()])
    const root = await program.url()
    const films = []
    for (const [seed, pieceLength] of PIECE_LENGTHS.entries()) {
      const film = await keystreamTorrent(filmLength, pieceLength, seed)
      const { magnet } = await startSwarm(film, peers)
      const body = JSON.stringify({ source: magnet, select: 'none' })
      const headers = { 'content-type': 'application/json' }
      const added = await fetch(`${root}api/torrents`, { method: 'POST', headers, body })
      if (!added.ok) throw new Error(await added.text())
      films.push(film)
    }
    return new Soak(root, program.child.pid, films)
  }

  constructor(root: string, pid: number | undefined, films: readonly TestTorrent[]) {
    this.#root = root
    this.#pid = pid
    this.#films = films
  }

  /** Each reader seeks for as long as `goesOn` says, and then hangs up. It rejects at the first wrong byte. */
  async run(goesOn: () => boolean): Promise<void> {
    const agent = new http.Agent({ keepAlive: true })
    onCleanup(() => agent.destroy())
    await Promise.all(
      this.#readers.map(async random => {
        while (goesOn()) await this.#seek(random, agent)
      })
    )
    agent.destroy()
  }

  async sample(): Promise<Sample> {
    const readers: ApiStats['readers'] = []
    for (const { infoHash } of this.#films) {
      const stats = (await (await fetch(`${this.#root}api/torrents/${infoHash}/stats`)).json()) as ApiStats
      readers.push(...stats.readers)
    }
    const lingeringReaders = readers.filter(reader => reader.state === 'lingering').length
    return {
      fileHandles: fs.readdirSync(`/proc/${this.#pid}/fd`).length,
      residentMiB: Number(/VmRSS:\s+(\d+)/.exec(fs.readFileSync(`/proc/${this.#pid}/status`, 'utf8'))?.[1]) / KiB,
      openReaders: readers.length - lingeringReaders,
      lingeringReaders
    }
  }

  /** Like a player, it asks for a bounded range, or for the rest of the file and then hangs up. */
  async #seek(random: Random, agent: http.Agent): Promise<void> {
    const film = this.#films[Math.floor(random() * this.#films.length)]
    if (!film) throw new Error('There is no film.')
    const start = Math.floor(random() * film.length)
    const wanted = Math.min(film.length - start, 1 + Math.floor(random() ** 2 * 512 * KiB))
    const isBounded = random() < 0.5
    const end = isBounded ? start + wanted - 1 : film.length - 1

    const headers = { range: `bytes=${start}-${isBounded ? end : ''}` }
    const request = http.get(`${this.#root}stream/${film.infoHash}/0/film.mkv`, { agent, headers })
    const [response] = (await once(request, 'response')) as [http.IncomingMessage]
    const range = response.headers['content-range']
    if (range !== `bytes ${start}-${end}/${film.length}`)
      throw new Error(`${headers.range} was answered with ${range}.`)

    let position = start
    for await (const chunk of response) {
      if (!film.read(position, chunk.length).equals(chunk)) throw new Error(`A wrong byte came after ${position}.`)
      position += chunk.length
      if (!isBounded && position >= start + wanted) break
    }
    if (position < start + wanted) throw new Error(`${headers.range} ended at ${position}.`)
    this.seeks++
    this.bytesChecked += position - start
  }
}
