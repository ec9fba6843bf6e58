import { KiB } from '../../common/units.js'
import { MAX_TORRENT_BYTES } from '../../metainfo/limits.js'

export const METADATA_PIECE_LENGTH = 16 * KiB
export const MAX_METADATA_LENGTH = MAX_TORRENT_BYTES
