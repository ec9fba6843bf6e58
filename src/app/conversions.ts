import { PlayheadError } from '../common/errors.js'
import type { FilmSource } from '../media/demuxer.js'
import { Ffmpeg } from '../media/ffmpeg/ffmpeg.js'
import { splitPath } from '../media/file-names.js'
import { Segments } from '../media/hls/segments.js'
import { RemuxedFilm } from '../media/remux/remuxed-film.js'
import type { Playable } from '../playback/playable.js'
import { byteSourceOf } from '../playback/prefetch.js'
import type { Film } from './film.js'

/** A film as fragmented MP4, and those fragments as the segments of HLS. */
export interface OpenFilm {
  readonly remuxed: RemuxedFilm
  readonly segments: Segments
}

/** Opens films for browsers and HLS players, with one ffmpeg for them all. It is a part of the app. */
export class Conversions {
  readonly #ffmpeg = new Ffmpeg()
  readonly #opened = new WeakMap<Film, OpenFilm>()

  constructor(app: { onClose(close: () => Promise<unknown>): void }) {
    app.onClose(() => this.#ffmpeg.close())
  }

  async open(film: Film, signal: AbortSignal): Promise<OpenFilm> {
    const known = this.#opened.get(film)
    if (known) return known
    const dubs = film.handle.dubs.of(film.file).map(({ file, ...description }) => ({ ...description, ...fileOf(file) }))
    const file = { ...fileOf(film.file, film), index: await film.index({ signal }), dubs }
    const remuxed = await RemuxedFilm.open(this.#ffmpeg, file, signal)
    // Of two that open it at once, both must get the same, since it keeps their runs.
    const opened = this.#opened.get(film) ?? { remuxed, segments: new Segments(remuxed) }
    this.#opened.set(film, opened)
    return opened
  }

  /** Why tracks can only be copied, if that is so. */
  async problem(signal: AbortSignal): Promise<PlayheadError | undefined> {
    try {
      await this.#ffmpeg.assertInstalled(signal)
      return undefined
    } catch (error) {
      if (error instanceof PlayheadError && error.code.startsWith('PROGRAM_')) return error
      throw error
    }
  }
}

/** Reads fetch just their bytes. Only a stream opens a reader, with its window, which lingers after it. */
function fileOf(file: Playable, film?: Film): { source: FilmSource; extension: string } {
  async function* stream(start: number, signal: AbortSignal): AsyncGenerator<Buffer> {
    const chunks: AsyncIterable<Buffer> = file.createReadStream({ start, linger: true, signal })
    let position = start
    for await (const chunk of chunks) {
      film?.served({ start: position, end: position + chunk.length - 1 })
      position += chunk.length
      yield chunk
    }
  }
  return { source: { ...byteSourceOf(file), stream }, extension: splitPath(file.path).extension }
}
