import { PlayheadError } from '../common/errors.js'
import { formatBytes, MiB } from '../common/units.js'
import { BLOCK_LENGTH } from './layout.js'
import type { Metainfo } from './metainfo.js'

export const MAX_TORRENT_BYTES = 64 * MiB
export const MAX_NESTING = 100
export const MAX_FILES = 200_000
/** A folder or a path component takes a few bytes in a torrent, but far more in memory. */
export const MAX_FOLDERS = 2 * MAX_FILES
const MAX_PATH_PARTS = 20 * MAX_FILES
/** For transfer only: a piece is built and checked in memory. */
export const MAX_PIECE_LENGTH = 128 * MiB
/** v2's info dictionary does not grow with its pieces. With this many, the piece layers still fit in a .torrent. */
const MAX_V2_PIECES = 2_000_000
/** A hash request has 31 bits for a block's index. */
const MAX_V2_BLOCKS = 2 ** 31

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

/** Refuses a torrent that can be read, but not downloaded or seeded. */
export function assertTransferable({ pieceLength, length, infoHashV2 }: Metainfo): void {
  if (pieceLength > MAX_PIECE_LENGTH) {
    throw new PlayheadError(
      'LIMIT_EXCEEDED',
      `This torrent's pieces of ${formatBytes(pieceLength)} are over the limit of ${formatBytes(MAX_PIECE_LENGTH)}; use a torrent with smaller pieces.`
    )
  }
  if (infoHashV2 === undefined) return
  if (length / pieceLength > MAX_V2_PIECES) throw tooMany(MAX_V2_PIECES, 'pieces')
  if (length / BLOCK_LENGTH > MAX_V2_BLOCKS) throw tooMany(MAX_V2_BLOCKS, 'blocks')
}

export function invalidTorrent(reason: string): PlayheadError {
  return new PlayheadError('INVALID_TORRENT', `The torrent is not valid: ${reason}; get a fresh copy of it.`)
}
