import { bencode, Verbatim } from './bencode.js'
import type { Metainfo } from './metainfo.js'

type Contents = Pick<
  Metainfo,
  'infoBytes' | 'trackers' | 'trackerTiers' | 'webSeeds' | 'comment' | 'encoding' | 'pieceLayers'
>

/** A .torrent file with the original info bytes, and so the same hash. */
export function encodeTorrentFile(metainfo: Contents): Uint8Array {
  const { infoBytes, trackers, webSeeds, comment, encoding, pieceLayers } = metainfo
  return bencode({
    announce: trackers[0],
    'announce-list': trackers.length > 1 ? inTiers(trackers, metainfo.trackerTiers) : undefined,
    comment: comment,
    // With a legacy encoding declared, the plain key would be read in that.
    'comment.utf-8': encoding === undefined ? undefined : comment,
    encoding,
    info: new Verbatim(infoBytes),
    'piece layers': pieceLayers && new Verbatim(pieceLayers),
    'url-list': webSeeds.length > 0 ? [...webSeeds] : undefined
  })
}

/** Each tracker that the torrent's own tiers lack gets one after them. */
function inTiers(trackers: readonly string[], tiers: Contents['trackerTiers'] = []): string[][] {
  const unplaced = new Set(trackers)
  const own = tiers.map(tier => tier.filter(url => unplaced.delete(url))).filter(tier => tier.length > 0)
  return [...own, ...[...unplaced].map(url => [url])]
}
