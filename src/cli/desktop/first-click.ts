// Only one playhead may download a torrent to a folder. So the first click on a link says where it serves, and a second
// plays from there. The download has a lock of its own, so if this fails, the second is refused and no harm is done.
import { mkdir, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { isObject, isString, shaped } from '../../common/guards.js'
import { type Claim, contend, liveClaims, makeClaim } from '../../engine/index.js'
import { Daemon } from '../daemon/api.js'
import { readJson } from '../read-json.js'

/** The first click ends when nothing calls it, and a player that has read ahead does not. So the second does, this often. */
export const STILL_PLAYING_MS = 500
/** For a first click that is starting or ending. */
const WAIT_MS = 8000
const POLL_MS = 100

const isAddress = shaped<{ url: string }>({ url: isString })

/** A claim on a torrent, whose file holds the address of the click that serves it. */
export class FirstClick {
  readonly #folder: string
  readonly #infoHash: string
  #claim: string | undefined

  constructor(stateDir: string, infoHash: string) {
    this.#folder = join(stateDir, 'clicks')
    this.#infoHash = infoHash
  }

  /** Gives the click that serves the torrent, or nothing if that is now up to this one. */
  async takeOrJoin(token: string | undefined, signal: AbortSignal): Promise<Daemon | undefined> {
    const late = AbortSignal.timeout(WAIT_MS)
    while (!late.aborted) {
      const rival = (await this.#claims())[0] ?? (await this.#take().catch(() => undefined))
      if (!rival) break
      const address = await readJson(rival.path, isAddress)
      const first = address && new Daemon({ url: address.url, token })
      if (await first?.call(`GET api/torrents/${this.#infoHash}/stats`, isObject, late).catch(() => undefined)) {
        setInterval(() => void first?.call('GET health', isObject, signal).catch(() => undefined), STILL_PLAYING_MS)
        return first
      }
      await sleep(POLL_MS, undefined, { signal })
    }
    return undefined
  }

  async announce(url: string): Promise<void> {
    if (this.#claim !== undefined) await writeFile(this.#claim, JSON.stringify({ url })).catch(() => undefined)
  }

  async release(): Promise<void> {
    if (this.#claim !== undefined) await rm(this.#claim, { force: true }).catch(() => undefined)
  }

  /** Gives a rival's claim if that has won. */
  async #take(): Promise<Claim | undefined> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 })
    const ours = await makeClaim(this.#folder, this.#infoHash)
    const rival = await contend(ours, () => this.#claims())
    if (!rival) this.#claim = ours
    return rival
  }

  /** A click from before a restart, or on another machine, serves nothing here, so its claim lapses at once. */
  async #claims(): Promise<Claim[]> {
    return (await liveClaims(this.#folder, () => 0)).filter(({ subject }) => subject === this.#infoHash)
  }
}
