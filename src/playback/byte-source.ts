import type { TorrentFile } from '../engine/index.js'
import type { ByteSource } from '../media/byte-source.js'

/** Reads fetch their own bytes and no more. They are as urgent as a player's, unless `deadline` says otherwise. */
export function byteSourceOf(file: TorrentFile, deadline?: number): ByteSource {
  return { length: file.length, read: (start, end, signal) => file.read({ start, end, deadline, signal }) }
}
