import { PlayheadError } from '../../common/errors.js'
import { unlessAborted, withTimeout } from '../../common/on-abort.js'
import type { Torrent } from '../../engine/index.js'
import { contentsOf } from '../../playback/contents.js'
import type { Playable } from '../../playback/playable.js'
import type { RouteContext } from '../../http/context.js'

/** Lampa gives up on an answer after two seconds, and asks again. */
const PATIENCE_MS = 1000

export interface NumberedFile {
  readonly id: number
  /** As the torrent has it, whatever the file had to be called on disk. */
  readonly path: string
  readonly playable: Playable
}

/**
 * TorrServer's ids, which count from 1 in the natural order of the paths. Films that lie in archives or on discs come
 * after the files, so that a file's id does not depend on finding those.
 */
export class FileIds {
  readonly #context: RouteContext
  readonly #numbered = new WeakMap<Torrent, readonly NumberedFile[]>()
  readonly #searches = new WeakMap<Torrent, Promise<void>>()

  constructor(context: RouteContext) {
    this.#context = context
  }

  /** Those that are known without fetching anything. */
  known(torrent: Torrent): readonly NumberedFile[] {
    if (!torrent.isReady) return []
    let numbered = this.#numbered.get(torrent)
    if (!numbered) {
      const listed = torrent.info?.files ?? []
      const files = torrent.files.map(playable => ({ path: listed[playable.index]?.path ?? playable.path, playable }))
      this.#numbered.set(torrent, (numbered = numberFrom(1, files)))
    }
    return numbered
  }

  /** Waits for the metadata, and for the headers of any archives. */
  async all(torrent: Torrent, signal: AbortSignal): Promise<readonly NumberedFile[]> {
    await torrent.ready({ signal })
    const search = this.#searches.get(torrent) ?? this.#search(torrent)
    this.#searches.set(torrent, search)
    await unlessAborted(search, signal)
    return this.known(torrent)
  }

  /** Apps poll until a status has files, and then never again. So it has none while headers can still be fetched. */
  async forStatus(torrent: Torrent, signal: AbortSignal): Promise<readonly NumberedFile[]> {
    if (torrent.state === 'metadata' || torrent.state === 'failed') return this.known(torrent)
    return withTimeout(PATIENCE_MS, signal, either => this.all(torrent, either)).catch(() => {
      const isStuck = torrent.paused || torrent.stats().discovery.verdict
      return isStuck ? this.known(torrent) : []
    })
  }

  /** As in TorrServer, any id means the only file. */
  async at(torrent: Torrent, id: number, signal: AbortSignal): Promise<Playable> {
    const files = this.known(torrent)[id - 1] ? this.known(torrent) : await this.all(torrent, signal)
    const file = files[files.length === 1 ? 0 : id - 1]
    if (file) return file.playable
    throw new PlayheadError('NOT_FOUND', `The torrent has no such file; their ids run from 1 to ${files.length}.`)
  }

  async #search(torrent: Torrent): Promise<void> {
    const files = this.known(torrent)
    try {
      const { playables, problems } = await (await contentsOf(torrent)).list()
      const packed = playables.filter(({ packing }) => packing).map(playable => ({ path: playable.path, playable }))
      this.#numbered.set(torrent, [...files, ...numberFrom(files.length + 1, packed)])
      // The protocol has no place to say why a film is missing from the list.
      for (const problem of problems) this.#context.warn(problem)
    } catch {
      // The files themselves can still be played, and the next request looks again.
      this.#searches.delete(torrent)
    }
  }
}

function numberFrom(first: number, files: readonly Omit<NumberedFile, 'id'>[]): NumberedFile[] {
  return files
    .map(file => ({ file, key: naturalKey(file.path) }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ file }, rank) => ({ ...file, id: first + rank }))
}

/** As TorrServer orders them: numbers by value and before any other character, and the rest by code, so `B` before `a`. */
function naturalKey(path: string): string {
  return path.replace(/0*(\d+)/g, (_, digits: string) => `\0${String.fromCharCode(digits.length)}${digits}`)
}
