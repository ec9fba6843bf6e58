// libtorrent's resume data, which qBittorrent and Deluge both keep.
import { DEFAULT_PRIORITY } from '../common/settings.js'
import type { Bencoded } from '../metainfo/bdecode.js'
import { idOf } from '../metainfo/info-hash.js'
import { formatMagnet } from '../metainfo/magnet.js'
import { encodePieceLayers, isPieceLayerOf, treeOf } from '../metainfo/merkle-trees.js'
import { HASH_LENGTH, layersOver } from '../metainfo/merkle.js'
import type { Metainfo } from '../metainfo/metainfo.js'
import { parseInfo, parseTorrentFile } from '../metainfo/parse.js'
import { placesAmongPadding } from './file-places.js'
import { itemsOf, type SavedTorrent, textOf, textsOf, unusable } from './saved-torrent.js'

/** What the client keeps outside the resume data, and which stands above that. */
export interface Overrides {
  trackerTiers?: readonly (readonly string[])[]
  priorities?: readonly number[]
}

/** `id` is the hash that the client files it under. */
export function readResume(
  id: string,
  resume: Bencoded | undefined,
  torrentFile: Uint8Array | undefined,
  overrides: Overrides = {}
): Omit<SavedTorrent, 'paused' | 'labels'> {
  const get = (key: string): Bencoded | undefined => resume?.get(key)
  const info = get('info')?.raw
  const metainfo = torrentFile?.length ? parseTorrentFile(torrentFile) : info && parseInfo(info)
  const hasData = get('pieces')?.bytes?.some(byte => byte !== 0) ?? false
  if (!metainfo && hasData) throw unusable('Its .torrent file is missing.')
  if (metainfo && idOf(metainfo) !== id && !metainfo.infoHashV2?.startsWith(id))
    throw unusable('Its .torrent file is that of another torrent.')

  const trackerTiers = overrides.trackerTiers ?? (get('trackers') && itemsOf(get('trackers')).map(textsOf))
  const trackers = trackerTiers?.flat() ?? metainfo?.trackers ?? []
  const webSeeds = [...new Set([...(metainfo?.webSeeds ?? []), ...textsOf(get('url-list'))])]
  const priorities = overrides.priorities ?? itemsOf(get('file_priority')).map(item => item.integer)
  const paths = itemsOf(get('mapped_files')).map(textOf)
  const places = metainfo ? placesAmongPadding(metainfo) : []
  return {
    source: metainfo
      ? {
          ...metainfo,
          trackers,
          trackerTiers: trackerTiers ?? metainfo.trackerTiers,
          webSeeds,
          pieceLayers: metainfo.pieceLayers ?? pieceLayersIn(itemsOf(get('trees')), metainfo, places)
        }
      : formatMagnet({
          infoHash: id,
          ...(hashIn(get('info-hash2')) && { infoHashV2: hashIn(get('info-hash2')) }),
          ...(hashIn(get('info-hash')) && { infoHash: hashIn(get('info-hash')) }),
          name: textOf(get('name')),
          trackers,
          webSeeds
        }),
    folders: [textOf(get('save_path')) ?? []].flat(),
    files: places.map(place => ({ path: paths[place], priority: priorities[place] ?? DEFAULT_PRIORITY })),
    hasData,
    downloaded: get('total_downloaded')?.integer,
    uploaded: get('total_uploaded')?.integer,
    addedAt: get('added_time')?.integer
  }
}

/** A hash that the torrent lacks is written as zeros. */
function hashIn(value: Bencoded | undefined): string | undefined {
  return value?.bytes?.some(byte => byte !== 0) ? value.bytes.toString('hex') : undefined
}

/**
 * qBittorrent keeps v2's hashes only in the resume data, and without them no file can be checked until a peer is found.
 * A file has its piece layer there, or all its leaves once it is complete. Whatever does not give its root is left out.
 */
function pieceLayersIn(trees: Bencoded[], { files, pieceLength }: Metainfo, places: number[]): Buffer | undefined {
  const layers = files.flatMap(({ index, piecesRoot, length }): [string, Buffer][] => {
    const hashes = trees[places[index] ?? -1]?.get('hashes')?.bytes
    if (!piecesRoot || length <= pieceLength || !hashes?.length || hashes.length % HASH_LENGTH !== 0) return []
    const tree = treeOf(piecesRoot, length, pieceLength)
    const size = tree.pieceCount * HASH_LENGTH
    const layer = hashes.length === size ? hashes : layersOver(hashes, 0, tree.pieceLayer).at(-1)
    return layer?.length === size && isPieceLayerOf(tree, layer) ? [[piecesRoot, layer]] : []
  })
  return layers.length > 0 ? encodePieceLayers(layers) : undefined
}
