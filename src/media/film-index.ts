import type { ByteSource } from './byte-source.js'
import type { FilmIndex } from './film.js'

export type * from './film.js'

export function readFilmIndex(source: ByteSource, options: { signal?: AbortSignal } = {}): Promise<FilmIndex | undefined> {
  return source.read(0, 0, options.signal).then(() => undefined)
}
