import { PlayheadError } from '../common/errors.js'

export function invalidTorrent(reason: string): PlayheadError {
  return new PlayheadError('INVALID_TORRENT', `The torrent is not valid: ${reason}; get a fresh copy of it.`)
}
