import type { TorrentHandle } from '../../app/torrent-handle.js'
import { PlayheadError } from '../../common/errors.js'
import { unlessAborted, withTimeout } from '../../common/on-abort.js'
import type { Playable } from '../../playback/playable.js'

/** Lampa gives up on an answer after two seconds, and asks again. */
const STATUS_TIMEOUT_MS = 1000
/** About as long as TorrServer's `/stream` waits for a torrent's files. */
const ONLY_STATUS_TIMEOUT_MS = 60_000

export interface NumberedFile {
  readonly id: number
  /** As the torrent has it, whatever the file had to be called on disk. */
  readonly path: string
  readonly playable: Playable
}

/**
 * TorrServer's ids, which count from 1 in the natural order of the paths. Films that lie in archives or on discs come
 * after the files, so that a file's id does not depend on finding those. It is a part of a torrent's handle.
 */
export class FileIds {
  readonly #handle: TorrentHandle
  #numbered: readonly NumberedFile[] | undefined
  #searching: Promise<void> | undefined

  constructor(handle: TorrentHandle) {
    this.#handle = handle
  }

  /** Those that are known without fetching anything. */
  get known(): readonly NumberedFile[] {
    const { torrent } = this.#handle
    if (!torrent.isReady) return []
    if (this.#numbered) return this.#numbered
    const listed = torrent.info?.files ?? []
    const files = torrent.files.map(playable => ({ path: listed[playable.index]?.path ?? playable.path, playable }))
    return (this.#numbered = numberFrom(1, files))
  }

  /** Waits for the metadata, and for the headers of any archives. */
  async all(signal: AbortSignal): Promise<readonly NumberedFile[]> {
    await this.#handle.torrent.ready({ signal })
    await unlessAborted((this.#searching ??= this.#search()), signal)
    return this.known
  }

  /** Apps poll until a status has files, and then never again. So it has none while headers can still be fetched. */
  async forStatus(signal: AbortSignal): Promise<readonly NumberedFile[]> {
    const { torrent } = this.#handle
    if (torrent.state === 'metadata' || torrent.state === 'failed') return this.known
    return withTimeout(STATUS_TIMEOUT_MS, signal, either => this.all(either)).catch(() => {
      const isStuck = torrent.paused || torrent.stats().discovery.verdict
      return isStuck ? this.known : []
    })
  }

  /** For an app that asks once, and fails on a status without files. In the end it gets the torrent's own. */
  async forOnlyStatus(signal: AbortSignal): Promise<readonly NumberedFile[]> {
    const giveUpAt = performance.now() + ONLY_STATUS_TIMEOUT_MS
    while (this.known.length > 0 && !signal.aborted && performance.now() < giveUpAt) {
      const files = await this.forStatus(signal)
      if (files.length > 0) return files
    }
    return this.known
  }

  /** As in TorrServer, any id means the only file. */
  async at(id: number, signal: AbortSignal): Promise<Playable> {
    const files = this.known[id - 1] ? this.known : await this.all(signal)
    const file = files[files.length === 1 ? 0 : id - 1]
    await this.#handle.contents.prepare({ signal })
    if (file) return file.playable
    throw new PlayheadError('NOT_FOUND', `The torrent has no such file; their ids run from 1 to ${files.length}.`)
  }

  async #search(): Promise<void> {
    const files = this.known
    try {
      const { playables, problems } = await this.#handle.contents.list()
      const packed = playables.filter(({ packing }) => packing).map(playable => ({ path: playable.path, playable }))
      this.#numbered = [...files, ...numberFrom(files.length + 1, packed)]
      // The protocol has no place to say why a film is missing from the list.
      for (const problem of problems) this.#handle.app.warn(problem)
    } catch {
      // The files themselves can still be played, and the next request looks again.
      this.#searching = undefined
    }
  }
}

function numberFrom(first: number, files: readonly Omit<NumberedFile, 'id'>[]): NumberedFile[] {
  return files
    .map(file => ({ file, key: naturalKey(file.path) }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ file: { path, playable } }, rank) => ({ id: first + rank, path, playable }))
}

/** As TorrServer orders them: numbers by value and before any other character, and the rest by code, so `B` before `a`. */
function naturalKey(path: string): string {
  return path.replace(/0*(\d+)/g, (_, digits: string) => `\0${String.fromCharCode(digits.length)}${digits}`)
}
