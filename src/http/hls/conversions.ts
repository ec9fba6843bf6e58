import { splitPath } from '../../media/file-names.js'
import type { FilmIndex } from '../../media/film.js'
import { Ffmpeg } from '../../media/hls/ffmpeg.js'
import { HlsFilm } from '../../media/hls/hls-film.js'
import { dubsOf } from '../../playback/dubs.js'
import { byteSourceOf } from '../../playback/film.js'
import type { Films } from '../../playback/films.js'
import type { Playable } from '../../playback/playable.js'
import type { FoundFile } from '../lookup.js'
import { filmSourceOf } from './film-source.js'

/** The films that one server has opened for HLS, and the ffmpeg that they share. */
export class Conversions {
  readonly #films: Films
  readonly #ffmpeg = new Ffmpeg()
  readonly #opened = new WeakMap<Playable, HlsFilm>()

  constructor(films: Films) {
    this.#films = films
  }

  index({ torrent, file }: FoundFile, signal: AbortSignal): Promise<FilmIndex | undefined> {
    return this.#films.index(torrent, file, { signal })
  }

  async open(found: FoundFile, signal: AbortSignal): Promise<HlsFilm> {
    const { torrent, file } = found
    const known = this.#opened.get(file)
    if (known) return known
    // ffmpeg is looked for while the index downloads.
    const [index] = await Promise.all([this.index(found, signal), this.#ffmpeg.assertInstalled(signal)])
    const source = filmSourceOf(file, span => this.#films.served(torrent, file, span))
    const dubs = dubsOf(torrent, file).map(({ file, ...description }) => ({
      ...description,
      source: byteSourceOf(file),
      extension: splitPath(file.path).extension
    }))
    const film = await HlsFilm.open(this.#ffmpeg, source, index, signal, dubs)
    this.#opened.set(file, film)
    return film
  }

  close(): Promise<void> {
    return this.#ffmpeg.close()
  }
}
