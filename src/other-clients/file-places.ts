import { Bencoded } from '../metainfo/bdecode.js'
import { hasAttribute, readLength } from '../metainfo/file-list.js'
import type { Metainfo } from '../metainfo/metainfo.js'

/** Where each of our files stands in a list that counts padding too, as other clients' lists do. */
export function placesAmongPadding({ files, infoBytes, infoHash, pieceLength }: Metainfo): number[] {
  const places: number[] = []
  let place = 0
  if (infoHash === undefined) {
    // A v2 torrent lists no padding. libtorrent puts some after each file that ends inside a piece.
    for (const { length } of files) {
      places.push(place)
      place += length % pieceLength === 0 ? 1 : 2
    }
    return places
  }
  const entries = Bencoded.decode(infoBytes).get('files')
  if (!entries) return [0]
  let offset = 0
  for (const entry of entries.items()) {
    const [next, length] = [files[places.length], readLength(entry)]
    if (next?.offset === offset && next.length === length && !hasAttribute(entry, 'p')) places.push(place)
    offset += length
    place++
  }
  return places
}
