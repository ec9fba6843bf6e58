import { PlayheadError } from '../common/errors.js'
import { formatBytes, MiB } from '../common/units.js'
import type { Metainfo, TorrentSource } from './metainfo.js'

export const MAX_TORRENT_BYTES = 64 * MiB
export const MAX_NESTING = 100
export const MAX_FILES = 200_000
/** A folder or a path component takes a few bytes in a torrent, but far more in memory. */
export const MAX_FOLDERS = 2 * MAX_FILES
const MAX_PATH_PARTS = 20 * MAX_FILES
/** For transfer only: a piece is built and checked in memory. */
export const MAX_PIECE_LENGTH = 128 * MiB

export function tooLarge(): PlayheadError {
  return new PlayheadError(
    'LIMIT_EXCEEDED',
    `The torrent is over the limit of ${formatBytes(MAX_TORRENT_BYTES)}; check that it is the .torrent file and not its content.`
  )
}

export function tooDeep(): PlayheadError {
  return new PlayheadError(
    'LIMIT_EXCEEDED',
    `The torrent is nested deeper than the limit of ${MAX_NESTING} levels; use another torrent.`
  )
}

/** Refuses a list of files as soon as it grows past the limits. */
export class FileCounter {
  #files = 0
  #parts = 0

  add(path: readonly string[]): void {
    if (++this.#files > MAX_FILES) throw tooMany(MAX_FILES, 'files')
    this.#parts += path.length
    if (this.#parts > MAX_PATH_PARTS) throw tooMany(MAX_PATH_PARTS, 'parts in its paths')
  }
}

export function tooMany(limit: number, things: string): PlayheadError {
  return new PlayheadError(
    'LIMIT_EXCEEDED',
    `The torrent has more than the limit of ${limit.toLocaleString('en')} ${things}; use one with fewer.`
  )
}

/** Gives the v1 hash of a torrent that can be downloaded or seeded, and refuses any other. */
export function assertTransferable(source: TorrentSource | Metainfo): string {
  if (source.infoHash === undefined) {
    throw new PlayheadError(
      'UNSUPPORTED',
      'This torrent is v2-only, which is not supported yet; use a v1 or hybrid torrent of the same files.'
    )
  }
  const metainfo = 'pieceLength' in source ? source : source.metainfo
  if (metainfo && metainfo.pieceLength > MAX_PIECE_LENGTH) {
    throw new PlayheadError(
      'LIMIT_EXCEEDED',
      `This torrent's pieces of ${formatBytes(metainfo.pieceLength)} are over the limit of ${formatBytes(MAX_PIECE_LENGTH)}; use a torrent with smaller pieces.`
    )
  }
  return source.infoHash
}
