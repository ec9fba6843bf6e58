// Only one playhead may download a torrent to a folder. So the first click on a link says where it serves, and a second
// plays from there. The storage has locks of its own, so if this fails, the second is refused and no harm is done.
import { mkdir, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { systemCode } from '../../common/errors.js'
import { isIndex, isObject, isString, optional, shaped } from '../../common/guards.js'
import { Daemon } from '../daemon/api.js'
import { readJson } from '../read-json.js'

/** The first click ends when nothing calls it, and a player that has read ahead does not. So the second does, this often. */
export const STILL_PLAYING_MS = 500
/** For a click that is starting or ending. After that, its process id is taken to be another program's. */
const WAIT_MS = 8000
const POLL_MS = 100

interface Holder {
  pid: number
  url?: string
}

const isHolder = shaped<Holder>({ pid: isIndex, url: optional(isString) })

export class Claim {
  readonly #path: string
  readonly #infoHash: string
  #isTaken = false

  constructor(stateDir: string, infoHash: string) {
    this.#path = join(stateDir, 'clicks', `${infoHash}.json`)
    this.#infoHash = infoHash
  }

  /** Gives the click that serves the torrent, or nothing if that is now up to this one. */
  async takeOrJoin(token: string | undefined, signal: AbortSignal): Promise<Daemon | undefined> {
    const late = AbortSignal.timeout(WAIT_MS)
    while (!(await this.#write('wx'))) {
      const holder = await readJson(this.#path, isHolder)
      if (late.aborted || (holder && !isRunning(holder.pid))) {
        await this.#write('w')
        break
      }
      const first = holder?.url === undefined ? undefined : new Daemon({ url: holder.url, token })
      if (await first?.call(`GET api/torrents/${this.#infoHash}/stats`, isObject, late).catch(() => undefined)) {
        setInterval(() => void first?.call('GET health', isObject, signal).catch(() => undefined), STILL_PLAYING_MS)
        return first
      }
      await sleep(POLL_MS, undefined, { signal })
    }
    this.#isTaken = true
    return undefined
  }

  async announce(url: string): Promise<void> {
    await this.#write('w', url)
  }

  async release(): Promise<void> {
    if (this.#isTaken) await rm(this.#path, { force: true }).catch(() => undefined)
  }

  /** False only if the file is another's. */
  #write(flag: 'w' | 'wx', url?: string): Promise<boolean> {
    return mkdir(dirname(this.#path), { recursive: true, mode: 0o700 })
      .then(() => writeFile(this.#path, JSON.stringify({ pid: process.pid, url }), { flag }))
      .then(
        () => true,
        (error: unknown) => systemCode(error) !== 'EEXIST'
      )
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}
