import { bencode, Verbatim } from './bencode.js'
import type { Metainfo } from './metainfo.js'

type Contents = Pick<Metainfo, 'infoBytes' | 'trackers' | 'webSeeds' | 'comment' | 'encoding' | 'pieceLayers'>

/** A .torrent file with the original info bytes, and so the same hash. */
export function encodeTorrentFile(metainfo: Contents): Uint8Array {
  const { infoBytes, trackers, webSeeds, comment, encoding, pieceLayers } = metainfo
  return bencode({
    announce: trackers[0],
    'announce-list': trackers.length > 1 ? trackers.map(url => [url]) : undefined,
    comment: comment,
    // With a legacy encoding declared, the plain key would be read in that.
    'comment.utf-8': encoding === undefined ? undefined : comment,
    encoding,
    info: new Verbatim(infoBytes),
    'piece layers': pieceLayers && new Verbatim(pieceLayers),
    'url-list': webSeeds.length > 0 ? [...webSeeds] : undefined
  })
}
