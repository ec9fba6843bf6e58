import { spawn } from 'node:child_process'
import { constants } from 'node:fs'
import { access, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { messageOf, PlayheadError } from '../common/errors.js'
import { isInfoHash, listOf, shaped } from '../common/guards.js'
import { printable } from '../common/printable.js'
import type { StateFile, Torrent } from '../engine/index.js'
import type { App } from './app.js'

/** The torrents that have fetched data towards a completion that the program has yet to hear of. */
interface Saved {
  due: string[]
}

const isSaved = shaped<Saved>({ due: listOf(isInfoHash) })

/**
 * Runs a program each time that a torrent has downloaded its selected files. What is found complete, at a start or a
 * recheck, is no completion, unless the last run ended before it could say so.
 */
export class CompletionCommand {
  readonly #app: App
  readonly #program: string
  readonly #file: StateFile<Saved>
  readonly #due: Set<string>

  private constructor(app: App, program: string, file: StateFile<Saved>) {
    this.#app = app
    this.#program = program
    this.#file = file
    this.#due = new Set(file.value.due)
  }

  /** Call it before any torrent is added or restored. `stopping` says that the client is about to close. */
  static async start(app: App, program: string, stopping: AbortSignal): Promise<void> {
    const file = await app.client.stateFile('completions.json', isSaved, { due: [] })
    const command = new CompletionCommand(app, program, file)
    app.completionProgram = program
    app.client.on('torrent', torrent => command.#follow(torrent))
    app.client.on('remove', ({ infoHash }) => {
      if (!stopping.aborted && command.#due.delete(infoHash)) void command.#save()
    })
  }

  #follow(torrent: Torrent): void {
    // A reader may fetch a whole file before that is selected.
    let hasFetched = false
    torrent.on('piece', () => {
      hasFetched = true
      if (torrent.isDone || this.#due.has(torrent.infoHash)) return
      this.#due.add(torrent.infoHash)
      void this.#save()
    })
    torrent.on('done', () => {
      if (!this.#due.delete(torrent.infoHash) && !hasFetched) return
      hasFetched = false
      this.#run(torrent).catch((error: unknown) => this.#warn(torrent, `did not start (${messageOf(error)})`))
    })
  }

  #save(): Promise<void> {
    this.#file.value = { due: [...this.#due] }
    return this.#file.save()
  }

  async #run(torrent: Torrent): Promise<void> {
    const env = environmentFor(torrent)
    // First, so that a program which restarts playhead is not run again by that. A disk that refuses has been warned of.
    await Promise.allSettled([this.#save(), torrent.saved()])
    // It goes on if playhead is stopped, and what it prints joins the log.
    spawn(this.#program, [], { env, stdio: ['ignore', 2, 2], detached: true, windowsHide: true })
      .on('error', error => this.#warn(torrent, `did not start (${error.message})`))
      .on('exit', (code, signal) => {
        if (code !== 0) this.#warn(torrent, `ended with ${signal ?? `status ${code}`}`)
      })
      .unref()
  }

  #warn({ name }: Torrent, what: string): void {
    const message = `For ${name}, the completion program ${this.#program} ${what}.`
    this.#app.warn(new PlayheadError('PROGRAM_FAILED', printable(message)))
  }
}

export async function isProgram(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK)
    return (await stat(path)).isFile()
  } catch {
    return false
  }
}

/** Transmission's names, so that its scripts work as they are. */
function environmentFor(torrent: Torrent): NodeJS.ProcessEnv {
  const { infoHash, dir = '', annotations, files } = torrent
  const name = files[0]?.path.split('/')[0] ?? ''
  // playhead's own may hold the token, or a proxy's password.
  const inherited = Object.entries(process.env).filter(([variable]) => !variable.startsWith('PLAYHEAD_'))
  return {
    ...Object.fromEntries(inherited),
    TR_TORRENT_NAME: name,
    TR_TORRENT_DIR: dir,
    TR_TORRENT_PATH: join(dir, name),
    TR_TORRENT_HASH: infoHash,
    // The RPC takes a hash wherever it takes an id, and a hash outlasts a restart.
    TR_TORRENT_ID: infoHash,
    TR_TORRENT_LABELS: annotations.labels.join(','),
    TR_TORRENT_BYTES_DOWNLOADED: String(torrent.stats().downloaded)
  }
}
