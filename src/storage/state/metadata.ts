// A torrent's metadata is saved as a .torrent, with the trackers and web seeds of the link or file that brought it.
import { encodeTorrentFile } from '../../metainfo/encode.js'
import type { Metainfo } from '../../metainfo/metainfo.js'

/** One more key, which sorts last, and the dictionary's end. In the same file as the URLs, it cannot be lost without them. */
const PUBLIC_ONLY_ENDING = Buffer.from('13:x-public-onlyi1ee')

export interface SavedMetainfo extends Metainfo {
  /** Its trackers and web seeds are a stranger's. */
  readonly publicOnly?: boolean
}

export function metadataName(infoHash: string): string {
  return `metadata/${infoHash}.torrent`
}

export function encodeMetadata(metainfo: Metainfo, publicOnly: boolean): Uint8Array {
  const bytes = encodeTorrentFile(metainfo)
  return publicOnly ? Buffer.concat([bytes.subarray(0, -1), PUBLIC_ONLY_ENDING]) : bytes
}

export function isMarkedPublicOnly(bytes: Buffer | undefined): boolean {
  return bytes?.subarray(-PUBLIC_ONLY_ENDING.length).equals(PUBLIC_ONLY_ENDING) ?? false
}
