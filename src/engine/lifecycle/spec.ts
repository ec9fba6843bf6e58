import { isIP } from 'node:net'
import { resolve } from 'node:path'
import { check, invalid } from '../../common/check.js'
import * as kind from '../../common/kinds.js'
import { DEFAULT_PRIORITY } from '../../common/settings.js'
import { idOf } from '../../metainfo/info-hash.js'
import type { FileEntry, Metainfo, TorrentSource } from '../../metainfo/metainfo.js'
import { trackerUrls } from '../../metainfo/urls.js'
import { parseAddress } from '../../net/address.js'
import { isLocalHost } from '../../net/local-hosts.js'
import { SETTINGS } from '../../settings/table.js'
import type { TorrentRecord, Storage } from '../../storage/storage.js'
import { annotated, selection } from '../arguments.js'
import type { AddOptions, Priority } from '../options.js'

export type IndexRanges = readonly (readonly [first: number, last: number])[]

/** All that a torrent is started from, whether it was just added or is being restored. */
export interface TorrentSpec {
  /** The part that a client with `remember` keeps. */
  readonly record: TorrentRecord
  readonly metainfo?: Metainfo | undefined
  /** The metadata came from the state folder, and need not be saved again. */
  readonly isMetadataSaved?: boolean
  /** It is being brought back by `restore`, so nobody has just asked for its files. */
  readonly isRestored?: boolean
  readonly torrentUrls?: readonly string[]
  readonly linkSelection?: IndexRanges | undefined
  /** File indexes that the caller named. Unlike a link's, they must all exist. */
  readonly namedFiles?: readonly number[] | undefined
  readonly mayFallBack?: boolean | undefined
  readonly hashedAt?: number | undefined
}

export function specOf(source: TorrentSource, options: AddOptions, dir: string | undefined): TorrentSpec {
  const { select, publicOnly, imported } = options
  const namedFiles = typeof select === 'object' ? [...select] : undefined
  const ranges = namedFiles?.map(index => [index, index] as const) ?? source.selection
  return {
    record: {
      infoHash: idOf(source),
      infoHashV2: source.infoHashV2,
      addedAt: imported?.addedAt ?? Date.now(),
      name: source.name,
      dir: options.dir === undefined ? dir : resolve(options.dir),
      trackers: trackerUrls([...source.trackers, ...(options.trackers ?? [])]),
      webSeeds: [...source.webSeeds],
      peers: [...(publicOnly ? source.peers.filter(isPublicPeer) : source.peers), ...(options.peers ?? [])],
      paused: options.paused ?? false,
      readOnly: options.readOnly ?? false,
      ...(publicOnly && { publicOnly }),
      order: options.order ?? SETTINGS.order.default,
      onlyAhead: options.onlyAhead ?? false,
      readAhead: { ...(options.readAhead ?? SETTINGS.readAhead.default) },
      select: typeof select === 'string' ? select : (ranges?.map(([first, last]) => [first, last]) ?? 'all'),
      filePriorities: imported?.priorities,
      downloaded: imported?.downloaded ?? 0,
      uploaded: imported?.uploaded ?? 0,
      renamed: imported?.renamed,
      ownsFound: options.ownFiles || undefined,
      annotations: options.annotations && annotated(undefined, options.annotations)
    },
    metainfo: source.metainfo,
    torrentUrls: source.torrentUrls,
    linkSelection: source.selection,
    mayFallBack: options.mayFallBack,
    namedFiles
  }
}

/** A link's peers are dialled as the caller's own are, unchecked, and a name might lead anywhere. */
function isPublicPeer(address: string): boolean {
  const host = parseAddress(address)?.host ?? ''
  return isIP(host) !== 0 && !isLocalHost(host)
}

export function indexesIn(ranges: IndexRanges, fileCount: number): number[] {
  const indexes = new Set<number>()
  for (const [first, last] of ranges) {
    for (let index = first; index <= Math.min(last, fileCount - 1); index++) indexes.add(index)
  }
  return [...indexes].sort((a, b) => a - b)
}

export function initialPriorities(
  record: TorrentRecord,
  fileCount: number,
  namedFiles: readonly number[] = []
): readonly Priority[] {
  check('select', selection(fileCount), namedFiles)
  const { select, filePriorities } = record
  if (filePriorities?.length === fileCount) return filePriorities
  const chosen = new Set(typeof select === 'string' ? [] : indexesIn(select, fileCount))
  return Array.from({ length: fileCount }, (_, index) => (select === 'all' || chosen.has(index) ? DEFAULT_PRIORITY : 0))
}

/** What changes in the record when these files are selected too. */
export function withSelected({ select, filePriorities }: TorrentRecord, ranges: IndexRanges): Partial<TorrentRecord> {
  const added = new Set(indexesIn(ranges, filePriorities?.length ?? 0))
  return {
    select: select === 'all' ? select : [...(select === 'none' ? [] : select), ...ranges],
    filePriorities: filePriorities?.map((priority, index) => priority || (added.has(index) ? DEFAULT_PRIORITY : 0))
  }
}

/** Two files under one name would overwrite each other. */
export function checkRenamed({ renamed }: TorrentRecord, files: readonly FileEntry[]): void {
  if (!renamed) return
  const paths = files.map(file => file.path)
  for (const { index, path } of renamed) {
    check("A renamed file's index", kind.integer(0, files.length - 1), index)
    paths[index] = path
  }
  const seen = new Set<string>()
  const twice = paths.find(path => seen.size === seen.add(path).size)
  if (twice !== undefined) throw invalid("A renamed file's path", 'one that no other file has', twice)
}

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
  if (!metainfo || (metainfo.private && record.publicOnly && !spec.isRestored)) return spec
  // A remembered record keeps its hash until the lifecycle replaces it.
  const id = spec.isRestored ? infoHash : idOf(metainfo)
  const isStrangers =
    !record.publicOnly && (metainfo.publicOnly || (!spec.isRestored && (await storage.history.isPublicOnly(id))))
  if (isStrangers) {
    // A bare hash has nothing better to save.
    const isMetadataSaved = record.trackers.length + record.webSeeds.length === 0
    return { ...spec, record: { ...record, infoHash: id }, metainfo: withSourcesOf(record, metainfo), isMetadataSaved }
  }
  // A private torrent may have come from another site last time.
  const saved = record.areTrackersEdited || (metainfo.private && record.trackers.length > 0) ? [] : metainfo.trackers
  const trackers = [...new Set([...record.trackers, ...saved])]
  const webSeeds = [...new Set([...record.webSeeds, ...metainfo.webSeeds])]
  // 0.1.0 did not mark a stranger's metadata.
  const lacksMark = spec.isRestored && record.publicOnly && !metainfo.publicOnly
  return { ...spec, record: { ...record, infoHash: id, trackers, webSeeds }, metainfo, isMetadataSaved: !lacksMark }
}

/** For a stranger's metadata in a torrent that may reach local addresses: only what the hash covers can be trusted. */
export function withSourcesOf({ trackers, webSeeds }: TorrentRecord, metainfo: Metainfo): Metainfo {
  return { ...metainfo, trackers, trackerTiers: undefined, webSeeds, dhtNodes: undefined }
}
