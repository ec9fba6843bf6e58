import { setMaxListeners } from 'node:events'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { messageOf, PlayheadError } from '../../common/errors.js'
import * as kind from '../../common/kinds.js'
import { SeveralLinks } from '../../common/links.js'
import { printable } from '../../common/printable.js'
import { formatBytes, formatDuration } from '../../common/units.js'
import type { Client, Torrent, TorrentFile } from '../../engine/index.js'
import { value } from '../../settings/entry.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import type { Command, Invocation } from '../command.js'
import { TimedOut, UsageError } from '../errors.js'
import { openClient, printWarnings } from '../open-client.js'
import { selectFiles } from '../selection.js'
import { fileFlags } from '../stream/flags.js'
import { rejectWhenStalled, untilIdle } from '../stream/until.js'
import { output } from '../terminal/output.js'
import { suggestQuotes, TORRENT_OPERAND, torrentSource } from '../torrent-operand.js'

const timeout = value('--timeout <time>', 'give up, with status 3, after this long without any data', kind.duration)

export const command: Command = {
  operands: { '<torrent...>': TORRENT_OPERAND['<torrent>'] },
  groups: [
    { title: 'Fetching', flags: { select: fileFlags.select, order: SETTINGS.order, timeout } },
    GROUPS.storage,
    GROUPS.network
  ],
  examples: [
    "playhead download 'magnet:?xt=urn:btih:...'",
    "playhead download season.torrent --select '*E0[1-3]*' --dir ~/Videos",
    'playhead download a.torrent b.torrent links.txt'
  ],

  async run(invocation) {
    const { operands, settings, signal } = invocation
    if (operands.length > 1 && existsSync(operands.join(' '))) {
      throw new UsageError('Too many arguments; put quotes around a path with spaces.')
    }
    const sources = await Promise.all([...new Set(operands)].map(torrentSource))
    const dir = settings.get(SETTINGS.dir) ?? process.cwd()
    const client = openClient(invocation, { dir })
    printWarnings(client)
    // Each torrent adds an abort listener.
    setMaxListeners(0, signal)
    await new Downloads(client, dir, invocation).run(sources)
  }
}

/** Fetches several torrents at once. One that fails is reported, and does not stop the others. */
class Downloads {
  readonly #client: Client
  readonly #dir: string
  readonly #invocation: Invocation
  readonly #started = new Set<Torrent>()
  readonly #failures: unknown[] = []
  #count = 0

  constructor(client: Client, dir: string, invocation: Invocation) {
    this.#client = client
    this.#dir = dir
    this.#invocation = invocation
  }

  async run(sources: readonly (string | Uint8Array)[]): Promise<void> {
    await this.#fetchAll(sources, true)
    if (this.#failures.length === 0) return
    const message = `${this.#failures.length} of ${this.#count} torrents could not be downloaded.`
    const timedOut = this.#failures.every(error => error instanceof TimedOut)
    throw timedOut ? new TimedOut(message) : new PlayheadError('FETCH_FAILED', message)
  }

  /** A list's links may not be lists themselves, or two could lead to each other. */
  async #fetchAll(sources: readonly (string | Uint8Array)[], mayBeLists: boolean): Promise<void> {
    const { settings, signal } = this.#invocation
    const select = settings.get(fileFlags.select).length > 0 ? 'none' : undefined
    this.#count += sources.length
    const fetching = sources.map(async (source, place) => {
      let torrent: Torrent | undefined
      try {
        torrent = await this.#client.open(source, { ...settings.options('torrent'), select, signal })
        if (this.#started.has(torrent)) return
        this.#started.add(torrent)
        suggestQuotes(source, torrent, this.#invocation)
        await this.#fetch(torrent)
      } catch (error) {
        if (error instanceof SeveralLinks && mayBeLists) {
          this.#count--
          return this.#fetchAll(error.links, false)
        }
        if (this.#count === 1 || signal.aborted || !(error instanceof PlayheadError) || concernsAll(error)) throw error
        this.#failures.push(error)
        output.error(`${torrent?.name ?? `${mayBeLists ? 'Argument' : 'Link'} ${place + 1}`}: ${messageOf(error)}`)
        if (torrent && torrent.state !== 'closed' && torrent.state !== 'failed') torrent.pause()
      }
    })
    await Promise.all(fetching)
  }

  async #fetch(torrent: Torrent): Promise<void> {
    const { settings, signal } = this.#invocation
    const patterns = settings.get(fileFlags.select)
    await untilIdle()
    const { showDownload } = await import('../status/show.js')
    const hide = showDownload(torrent, this.#invocation)

    const fetchFiles = async (): Promise<void> => {
      await torrent.ready({ signal })
      if (patterns.length > 0) torrent.select((await selectFiles(torrent.files, patterns)).map(file => file.index))
      await torrent.done({ signal })
    }
    const seconds = settings.get(timeout)
    await Promise.race([fetchFiles(), ...(seconds ? [rejectWhenStalled(torrent, seconds, signal)] : [])]).finally(hide)

    output.note(summary(torrent))
    output.print(printable(join(this.#dir, commonPath(torrent.files.filter(file => file.priority > 0)))))
  }
}

function concernsAll({ code }: PlayheadError): boolean {
  return code === 'PORT_IN_USE' || code === 'INVALID_BLOCKLIST'
}

function summary(torrent: Torrent): string {
  const { wantedBytes, downloaded } = torrent.stats()
  const size = formatBytes(wantedBytes)
  if (downloaded === 0) return `All ${size} of ${torrent.name} was already there.`
  return `Downloaded ${size} of ${torrent.name} in ${formatDuration(Math.max(1, process.uptime()))}.`
}

/** The file if there is one, and otherwise the torrent's folder. */
function commonPath(files: readonly TorrentFile[]): string {
  const path = files[0]?.path ?? ''
  return files.length === 1 ? path : path.replace(/\/.*/s, '')
}
