import { idOf } from '../../metainfo/info-hash.js'
import type { Storage } from '../../storage/storage.js'
import type { TorrentSpec } from './spec.js'

/** Adds what the state folder has of a torrent's metadata, so that no peer is needed for it. */
export async function withSavedMetadata(spec: TorrentSpec, storage: Storage): Promise<TorrentSpec> {
  const { record, metainfo: given } = spec
  const { infoHash, infoHashV2 } = record
  if (given && infoHashV2 === undefined) return spec
  const mayBeHybrid = !given && infoHashV2 !== undefined && infoHashV2.startsWith(infoHash)
  const metainfo =
    (await storage.loadMetadata(infoHash)) ?? (mayBeHybrid ? await storage.findHybrid(infoHashV2) : undefined)
  if (given) {
    const hasMoreLayers = (metainfo?.pieceLayers?.length ?? 0) > (given.pieceLayers?.length ?? 0)
    return hasMoreLayers ? { ...spec, metainfo: { ...given, pieceLayers: metainfo?.pieceLayers } } : spec
  }
  // The saved trackers of a private torrent hold the user's key, which is not for a stranger's link.
  if (!metainfo || (metainfo.private && record.publicOnly && !spec.isUnattended)) return spec
  // A private torrent may have come from another site last time.
  const saved = metainfo.private && record.trackers.length > 0 ? [] : metainfo.trackers
  const trackers = [...new Set([...record.trackers, ...saved])]
  const webSeeds = [...new Set([...record.webSeeds, ...metainfo.webSeeds])]
  // A remembered record keeps its hash until the lifecycle replaces it.
  const id = spec.isUnattended ? infoHash : idOf(metainfo)
  return { ...spec, record: { ...record, infoHash: id, trackers, webSeeds }, metainfo, restored: true }
}
