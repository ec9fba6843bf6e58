// mpv's JSON IPC: one message a line, on a Unix socket or a named pipe.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import type { Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { isAmount, isBoolean, isIndex, isObject, isString, listOf, optional, shaped } from '../../common/guards.js'
import { homeFolder } from '../../common/user-folders.js'
import { connectToPipe } from '../../net/local/pipe.js'
import { mostWanted } from '../../media/languages.js'
import type { OwnOptions } from './own-options.js'
import type { PlayQueue } from './player-arguments.js'
import type { Remote, Report } from './remote.js'

/** The socket appears a moment after mpv starts, or never, if mpv is in a sandbox. */
const RETRY_MS = { first: 20, growth: 1.05, last: 2000 }
/** For what an mpv that has ended wrote last. */
const DRAIN_MS = 200
const REQUESTS = { path: 1, tracks: 2 }
const TRACK_TYPES = [
  { type: 'audio', option: 'aid', wanted: 'audio' },
  { type: 'sub', option: 'sid', wanted: 'subtitles' }
] as const

interface MpvTrack {
  id: number
  type: string
  selected: boolean
  lang?: string
  'external-filename'?: string
}

const areTracks = listOf(
  shaped<MpvTrack>({
    id: isIndex,
    type: isString,
    selected: isBoolean,
    lang: optional(isString),
    'external-filename': optional(isString)
  })
)

export class MpvRemote implements Remote {
  readonly args: string[] = []
  readonly #queue: PlayQueue
  readonly #own: OwnOptions
  readonly #hear: (report: Report) => void
  readonly #address: string
  /** Only this user may enter it, since whoever reaches the socket can run any program. */
  #folder: string | undefined
  #socket: Socket | undefined
  #retry: NodeJS.Timeout | undefined
  #isClosed = false
  #url: string | undefined
  #time: number | undefined
  #duration = 0

  constructor(queue: PlayQueue, own: OwnOptions, hear: (report: Report) => void) {
    this.#queue = queue
    this.#own = own
    this.#hear = hear
    // mpv has one such socket, and takes several clients on it. The user's own may be for another program.
    const given = own.get('input-ipc-server')?.replace(/^~(?=\/)/, () => homeFolder())
    const isWindows = process.platform === 'win32'
    const name = given || (isWindows ? `playhead-${randomUUID()}` : join((this.#folder = privateFolder()), 'ipc'))
    this.#address = isWindows && !name.startsWith('\\\\') ? `\\\\.\\pipe\\${name}` : name
    if (!given) this.args.push(`--input-ipc-server=${this.#address}`)
  }

  connect(): void {
    this.#dial(RETRY_MS.first)
  }

  async close(): Promise<void> {
    this.#isClosed = true
    clearTimeout(this.#retry)
    const socket = this.#socket
    if (socket && !socket.closed)
      await once(socket.end(), 'close', { signal: AbortSignal.timeout(DRAIN_MS) }).catch(() => socket.destroy())
    if (this.#folder) await rm(this.#folder, { recursive: true, force: true })
  }

  #dial(wait: number): void {
    const socket = (this.#socket = connectToPipe(this.#address, () => {
      this.#send(['observe_property', 1, 'duration'])
      this.#send(['observe_property', 2, 'time-pos'])
      this.#askWhatPlays()
    }))
    createInterface({ input: socket })
      .on('line', line => this.#receive(parseOrNothing(line)))
      .on('error', () => undefined)
    socket.on('close', () => {
      const next = Math.min(RETRY_MS.last, wait * RETRY_MS.growth)
      if (!this.#isClosed) this.#retry = setTimeout(() => this.#dial(next), wait)
    })
  }

  #askWhatPlays(): void {
    this.#send(['get_property', 'path'], REQUESTS.path)
    this.#send(['get_property', 'track-list'], REQUESTS.tracks)
  }

  #receive(message: unknown): void {
    if (!isObject(message)) return
    const { event, name, data, request_id: request } = message
    if (event === 'file-loaded') this.#askWhatPlays()
    else if (event === 'end-file') this.#url = this.#time = undefined
    else if (request === REQUESTS.path && isString(data)) this.#url = data
    else if (request === REQUESTS.tracks && areTracks(data)) this.#preferOwnTracks(data)
    else if (name === 'time-pos') this.#time = isAmount(data) ? data : undefined
    else if (name === 'duration' && isAmount(data)) this.#duration = data
    if (this.#url !== undefined && this.#time !== undefined)
      this.#hear({ url: this.#url, time: this.#time, duration: this.#duration })
  }

  /** A file was chosen before the film was open, and the film may turn out to have a language that is wanted more. */
  #preferOwnTracks(tracks: readonly MpvTrack[]): void {
    const { items, languages } = this.#queue
    const files = items.flatMap(({ subtitles, dubs = [] }) => [...subtitles, ...dubs])
    for (const { type, option, wanted } of TRACK_TYPES) {
      const ofType = tracks.filter(track => track.type === type)
      const selected = ofType.find(track => track.selected)
      const file = files.find(({ url }) => url === selected?.['external-filename'])
      if (!selected || !file || file.isAdded || this.#own.get(option) !== undefined) continue
      const inFilm = ofType.filter(track => !track['external-filename']).map(({ id, lang }) => ({ id, language: lang }))
      const current = { id: selected.id, language: file.language ?? selected.lang }
      const best = mostWanted([current, ...inFilm], languages?.[wanted] ?? [])
      if (best && best !== current) this.#send(['set_property', `file-local-options/${option}`, best.id])
    }
  }

  #send(command: readonly (string | number)[], request = 0): void {
    if (this.#socket?.writable) this.#socket.write(`${JSON.stringify({ command, request_id: request })}\n`)
  }
}

/** Without one, mpv is given a path at which it can make no socket, and plays all the same. */
function privateFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'playhead-'))
  } catch {
    return join(tmpdir(), `playhead-${randomUUID()}`)
  }
}

function parseOrNothing(line: string): unknown {
  try {
    return JSON.parse(line)
  } catch {
    return undefined
  }
}
