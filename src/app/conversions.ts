import type { Span } from '../media/byte-source.js'
import { splitPath } from '../media/file-names.js'
import { Ffmpeg } from '../media/hls/ffmpeg.js'
import { HlsFilm } from '../media/hls/hls-film.js'
import type { FilmSource } from '../media/hls/segmenter.js'
import type { Playable } from '../playback/playable.js'
import { byteSourceOf } from '../playback/prefetch.js'
import type { App } from './app.js'
import type { Film } from './film.js'

/** Opens films for HLS, with one ffmpeg for them all. It is a part of the app. */
export class Conversions {
  readonly #ffmpeg = new Ffmpeg()

  constructor(app: App) {
    app.onClose(() => this.#ffmpeg.close())
  }

  async open(film: Film, signal: AbortSignal): Promise<HlsFilm> {
    if (film.hls) return film.hls
    // ffmpeg is looked for while the index downloads.
    const [index] = await Promise.all([film.index({ signal }), this.#ffmpeg.assertInstalled(signal)])
    const dubs = film.handle.dubs.of(film.file).map(({ file, ...description }) => ({
      ...description,
      source: byteSourceOf(file),
      extension: splitPath(file.path).extension
    }))
    return (film.hls = await HlsFilm.open(this.#ffmpeg, sourceOf(film), index, signal, dubs))
  }
}

/** ffmpeg's own reads fetch just their bytes. Only the segment that a viewer plays opens a reader, with its window. */
function sourceOf(film: Film): FilmSource {
  const { file } = film
  return {
    ...byteSourceOf(file),
    follow(start, end, signal) {
      if (start >= file.length) return
      const span = { start, end: Math.min(end, file.length - 1) }
      film.served(span)
      // ffmpeg reads the same bytes, and reports what goes wrong with them.
      readThrough(file, span, signal).catch(() => undefined)
    }
  }
}

/** The stream has no end, so that its window reaches into the segments to come, and lingers until they are asked for. */
async function readThrough(file: Playable, { start, end }: Span, signal: AbortSignal): Promise<void> {
  const chunks: AsyncIterable<Buffer> = file.createReadStream({ start, linger: true, signal })
  let position = start
  for await (const chunk of chunks) {
    position += chunk.length
    if (position > end) return
  }
}
