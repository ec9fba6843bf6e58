// What playhead knows, in the shapes that TorrServer's apps read.
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { KiB, MiB } from '../../common/units.js'
import type { Client, ReaderStats, Torrent } from '../../engine/index.js'
import { categoryOf, titleOf } from './shown-torrents.js'
import { FileIds } from './file-ids.js'
import { PRELOAD_BYTES, type PreloadProgress, Preloads } from './preloads.js'

/** TorrServer's default. playhead has no such bound, but apps tell a TorrServer by this setting. */
const CACHE_BYTES = 64 * MiB
/** A television asks for the pieces every two seconds. */
const MAX_PIECES = 1024

const STATES = {
  gettingInfo: { stat: 1, stat_string: 'Torrent getting info' },
  preload: { stat: 2, stat_string: 'Torrent preload' },
  working: { stat: 3, stat_string: 'Torrent working' },
  closed: { stat: 4, stat_string: 'Torrent closed' },
  inDb: { stat: 5, stat_string: 'Torrent in db' }
}

/** It waits a moment for the files in archives. */
export async function fullStatusOf(handle: TorrentHandle, signal: AbortSignal): Promise<object> {
  return statusOf(handle, await handle.parts.get(FileIds).forStatus(signal))
}

export function statusOf({ torrent, parts }: TorrentHandle, files = parts.get(FileIds).known): object {
  const preload = parts.get(Preloads).progress()
  const { downloaded, uploaded, wasted, downloadRate, uploadRate, peers, discovery } = torrent.stats()
  const { poster = '', appData } = torrent.annotations
  return {
    title: titleOf(torrent),
    category: categoryOf(torrent),
    poster,
    data: appData,
    timestamp: Math.floor(torrent.addedAt / 1000),
    name: torrent.name,
    hash: torrent.infoHash,
    ...STATES[stateOf(torrent, files.length > 0, preload)],
    loaded_size: heldBytes(torrent),
    torrent_size: torrent.files.reduce((sum, file) => sum + file.length, 0),
    preloaded_bytes: preload.bytes,
    preload_size: preload.size,
    download_speed: downloadRate,
    upload_speed: uploadRate,
    total_peers: Math.max(discovery.known, peers.length),
    pending_peers: Math.max(0, discovery.known - discovery.connected - discovery.dialling),
    active_peers: peers.length,
    connected_seeders: peers.filter(peer => peer.progress === 1).length,
    half_open_peers: discovery.dialling,
    bytes_written: uploaded,
    bytes_written_data: uploaded,
    bytes_read: downloaded,
    bytes_read_data: downloaded,
    bytes_read_useful_data: Math.max(0, downloaded - wasted),
    // Lampa takes even an empty list for the torrent's files.
    file_stats:
      files.length > 0 ? files.map(({ id, path, playable }) => ({ id, path, length: playable.length })) : undefined
  }
}

function stateOf({ state }: Torrent, hasFiles: boolean, preload: PreloadProgress): keyof typeof STATES {
  if (state === 'failed' || state === 'closed') return 'closed'
  if (state === 'paused') return 'inDb'
  if (preload.isRunning) return 'preload'
  return hasFiles ? 'working' : 'gettingInfo'
}

function heldBytes(torrent: Torrent): number {
  return torrent.files.reduce((sum, file) => sum + file.verifiedBytes, 0)
}

/** The torrent must be ready. */
export function cacheOf(torrent: Torrent, status: object): object {
  const { pieceLength, pieceCount, files } = torrent
  const end = files.reduce((last, file) => Math.max(last, file.offset + file.length), 0)
  const readers = torrent
    .stats()
    .readers.toReversed()
    .flatMap(reader => windowOf(torrent, reader) ?? [])
  const present = torrent.pieceMap().states.flatMap((state, index) => (state === 'missing' ? [] : { state, index }))
  const first = present.length > MAX_PIECES ? (readers[0]?.Start ?? 0) : 0
  const shown = present.filter(({ index }) => index >= first).slice(0, MAX_PIECES)
  const pieces = shown.map(({ state, index }): [number, object] => {
    const Length = Math.min(pieceLength, Math.max(0, end - index * pieceLength))
    const Completed = state === 'held'
    return [index, { Id: index, Length, Size: Completed ? Length : 0, Completed, Priority: Completed ? 0 : 1 }]
  })
  const Filled = heldBytes(torrent)
  return {
    Hash: torrent.infoHash,
    Capacity: Math.max(CACHE_BYTES, Filled),
    Filled,
    PiecesLength: pieceLength,
    PiecesCount: pieceCount,
    Torrent: status,
    Pieces: Object.fromEntries(pieces),
    Readers: readers
  }
}

/** The pieces that a reader wants. Lampa's buffer light shows how many of them are held. */
function windowOf(torrent: Torrent, reader: ReaderStats): Record<'Start' | 'Reader' | 'End', number> | undefined {
  const { files, readAhead, pieceLength } = torrent
  const { fileIndex, position, bufferedBytes, bufferedSeconds } = reader
  const file = files[fileIndex]
  if (!file) return undefined
  const rate = bufferedSeconds ? bufferedBytes / bufferedSeconds : undefined
  const bytes = 'bytes' in readAhead ? readAhead.bytes : rate ? rate * readAhead.seconds : CACHE_BYTES
  const pieceAt = (at: number): number => Math.floor((file.offset + Math.min(at, file.length - 1)) / pieceLength)
  return { Start: pieceAt(position), Reader: pieceAt(position), End: pieceAt(position + bytes) }
}

/** It names no folder. */
export function settingsOf(client: Client): object {
  const kibibytes = (limit: number): number => (limit === Infinity ? 0 : Math.ceil(limit / KiB))
  return {
    CacheSize: CACHE_BYTES,
    ReaderReadAHead: 100,
    PreloadCache: Math.round((100 * PRELOAD_BYTES) / CACHE_BYTES),
    TorrentsSavePath: '',
    FriendlyName: 'playhead',
    DownloadRateLimit: kibibytes(client.limits.download),
    UploadRateLimit: kibibytes(client.limits.upload),
    PeersListenPort: client.stats().peerPort ?? 0,
    TrackTimecode: true
  }
}
