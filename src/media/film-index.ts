import { KiB } from '../common/units.js'
import { asBuffer, holding, type ByteSource } from './byte-source.js'
import type { FilmHeader, FilmIndex } from './film.js'
import { type FoundIndex, unlessDamaged } from './index-search.js'
import { findMovie } from './mp4/find-movie.js'

export type * from './film.js'
export type { FoundIndex }

interface Options {
  signal?: AbortSignal
}

/** It holds the top-level headers of most files, and seldom reaches into a second piece. */
const HEAD_BYTES = 4 * KiB
const EBML_MAGIC = '1a45dfa3'
/** QuickTime files need not start with `ftyp`. */
const FIRST_BOXES = ['ftyp', 'moov', 'mdat', 'wide', 'free', 'skip', 'pnot']

/** Undefined for any container but MP4, QuickTime, Matroska and WebM, and for a fragmented or damaged one. */
export async function readFilmIndex(source: ByteSource, options: Options = {}): Promise<FilmIndex | undefined> {
  const found = await findIndex(source, options)
  return found?.read()
}

/** For a film that has no index. */
export async function readFilmHeader(source: ByteSource, options: Options = {}): Promise<FilmHeader | undefined> {
  const found = await findIndex(source, options)
  const tracks = found?.readTracks && (await unlessDamaged(found.readTracks(), options.signal))
  return tracks && { container: found.container, tracks }
}

/** The first half of `readFilmIndex`: where the head of the file says that the index is. */
export async function findIndex(source: ByteSource, { signal }: Options = {}): Promise<FoundIndex | undefined> {
  if (source.length < 8) return undefined
  const head = asBuffer(await source.read(0, Math.min(HEAD_BYTES, source.length) - 1, signal))
  const found = await unlessDamaged(search(holding(source, 0, head), head, signal), signal)
  return found && { ...found, read: () => unlessDamaged(found.read(), signal) }
}

async function search(source: ByteSource, head: Buffer, signal?: AbortSignal): Promise<FoundIndex | undefined> {
  if (head.toString('hex', 0, 4) === EBML_MAGIC) {
    const { findCues } = await import('./matroska/find-cues.js')
    return findCues(source, signal)
  }
  return FIRST_BOXES.includes(head.toString('latin1', 4, 8)) ? findMovie(source, signal) : undefined
}
