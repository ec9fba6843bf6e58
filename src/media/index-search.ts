import { PlayheadError, throwIfAborted } from '../common/errors.js'
import { MiB } from '../common/units.js'
import type { ByteSource, Span } from './byte-source.js'
import type { Demuxer, FilmSource } from './demuxer.js'
import type { Container, FilmIndex, Keyframe, Track } from './film.js'

// What the readers of both containers share.

/** A three-hour film's index is about 10 MiB. */
const MAX_INDEX_BYTES = 64 * MiB
const MAX_TAIL_BYTES = 32 * MiB
/** Real files have a handful of top-level parts before their index or their first frame. */
export const MAX_TOP_LEVEL_PARTS = 64

/** An index whose place is known, and which has yet to be fetched. */
export interface FoundIndex {
  container: Container
  /** Absent for a file that has only headers, and no table of its frames. */
  span?: Span
  /** Asks for the whole span in one read. */
  read(): Promise<FilmIndex | undefined>
  /** Opens the frames themselves, given the index's keyframes. `source` is the same file. */
  openDemuxer(source: FilmSource, keyframes: readonly Keyframe[], signal: AbortSignal): Promise<Demuxer>
  /** Where the tracks are listed apart from the index. */
  readTracks?(): Promise<Track[]>
}

/** Whether the rest of the file is short enough to be taken for the index, without waiting to see its header. */
export function isTail(source: ByteSource, offset: number): boolean {
  return source.length - offset <= Math.min(MAX_TAIL_BYTES, source.length / 2)
}

/** The `length` bytes from `start`, which the file itself named, and so may be anywhere or of any size. */
export function checkedSpan(source: ByteSource, start: number, length: number): Span {
  if (!(length > 0 && length <= MAX_INDEX_BYTES && start + length <= source.length))
    throw damaged('a part of impossible size')
  return { start, end: start + length - 1 }
}

/** It ends the parse, and no user sees it: the film then streams without an index. */
export function damaged(fault: string): Error {
  return new Error(`The container has ${fault}.`)
}

/** A parser may throw anything at a damaged file. A PlayheadError comes from the source, and does not mean that the file is damaged. */
export async function unlessDamaged<Result>(work: Promise<Result>, signal?: AbortSignal): Promise<Result | undefined> {
  try {
    return await work
  } catch (error) {
    throwIfAborted(signal)
    if (error instanceof PlayheadError) throw error
    return undefined
  }
}
