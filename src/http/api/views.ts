import type { App } from '../../app/app.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { amountOf, type Choice, eachSeedLimit, eachSpeedLimit } from '../../common/limits.js'
import { packageVersion } from '../../common/package-files.js'
import { trackerRefusal } from '../../common/tracker-host.js'
import { describeVerdict } from '../../common/verdict-words.js'
import type { Limits, PieceMap, PieceState, Torrent } from '../../engine/index.js'
import { isAudio, isLitter, isVideo, type ListedFile, totalLength } from '../../media/file-names.js'
import { mainFile, viewingOrder } from '../../media/viewing-order.js'
import type { FilmIndex } from '../../media/film-index.js'
import { mayHaveBundles } from '../../playback/contents.js'
import type { Playable } from '../../playback/playable.js'
import { pictureLinks, subtitleLinks } from '../links.js'
import { type Lazy, LazyList } from '../send-json.js'
import { contentTypeOf } from '../stream/file-headers.js'
import type { Links } from '../types.js'
import type {
  ApiFile,
  ApiLimits,
  ApiPieceMap,
  Film,
  LimitChoice,
  Status,
  TorrentDetails,
  TorrentSummary
} from './types.js'

// The engine's objects as the API shows them.

const VERSION = packageVersion()
const MAX_TIMELINE_POINTS = 1000
const DEFAULT_CELLS = 1000

export function statusOf({ client, languages }: App): Status {
  return { version: VERSION, ...client.stats(), limits: limitsOf(client.limits), languages }
}

export function limitsOf({ download, upload }: Limits): ApiLimits {
  return { download: orNull(download), upload: orNull(upload) }
}

function orNull(limit: number): number | null {
  return Number.isFinite(limit) ? limit : null
}

function choiceOf({ mode, amount }: Choice): LimitChoice {
  if (mode === 'default') return mode
  return mode === 'on' ? amount : null
}

const lengths = new WeakMap<readonly ListedFile[], number>()

/** An open page asks this of every torrent each second. */
export function summaryOf(torrent: Torrent): TorrentSummary {
  const stats = torrent.overview()
  const { files } = torrent
  let length = lengths.get(files)
  if (length === undefined) lengths.set(files, (length = totalLength(files)))
  const isStarved = stats.downloadRate === 0 && (stats.state === 'metadata' || stats.state === 'downloading')
  const verdict = isStarved ? torrent.stats().discovery.verdict : undefined
  return {
    infoHash: torrent.infoHash,
    infoHashV2: torrent.infoHashV2,
    name: torrent.name,
    ready: torrent.isReady,
    paused: torrent.paused,
    queued: torrent.queued,
    finished: torrent.finished,
    moving: torrent.moving,
    labels: [...torrent.annotations.labels],
    length,
    fileCount: files.length,
    peerCount: stats.peers.length,
    queuePosition: torrent.queuePosition,
    ratio: torrent.ratio,
    addedAt: torrent.addedAt,
    diagnosis: verdict && describeVerdict(verdict),
    trackerRefusal: trackerRefusal(stats.trackers),
    state: stats.state,
    problem: stats.problem,
    missingFiles: stats.missingFiles,
    checked: stats.checked,
    wantedBytes: stats.wantedBytes,
    verifiedBytes: stats.verifiedBytes,
    progress: stats.progress,
    secondsLeft: stats.secondsLeft,
    downloadRate: Math.round(stats.downloadRate),
    uploadRate: Math.round(stats.uploadRate),
    downloaded: stats.downloaded,
    uploaded: stats.uploaded
  }
}

export function detailsOf(handle: TorrentHandle, links: Links): Lazy<TorrentDetails> {
  const { torrent } = handle
  const { magnet, pieceLength, pieceCount, order, readAhead, onlyAhead, files } = torrent
  const { secondsSeeding } = torrent.activity()
  return {
    ...summaryOf(torrent),
    magnet,
    pieceLength,
    pieceCount,
    order,
    readAhead,
    onlyAhead,
    ...eachSeedLimit(name => choiceOf(torrent.seedLimits[name])),
    ...eachSpeedLimit(name => orNull(amountOf(torrent.speedLimits[name]))),
    bandwidthPriority: torrent.bandwidthPriority,
    secondsSeeding: Math.floor(secondsSeeding),
    playlistUrl: links.playlist(torrent),
    watchOnlyUrl: links.watchOnly(torrent),
    mainFile: mainFile(files)?.index,
    viewingOrder: viewingOrder(files).map(file => file.index),
    mayHaveArchives: mayHaveBundles(files),
    files: LazyList.of(files, file => fileOf(handle, file, links))
  }
}

export function fileOf(handle: TorrentHandle, file: Playable, links: Links): ApiFile {
  const { torrent } = handle
  const { index, name, path, length, priority, verifiedBytes, packing } = file
  const { offset = 0, pieces = { first: 0, last: Math.ceil(length / torrent.pieceLength) - 1 } } =
    torrent.files[index] ?? {}
  const contentType = contentTypeOf(name)
  const video = isVideo(file)
  // A playlist counts as sound by its type.
  const audio = isAudio(file) || (/^audio\/(?!.*(mpegurl|scpls))/.test(contentType) && !isLitter(file))
  return {
    index,
    name,
    path,
    length,
    offset,
    pieces,
    priority,
    verifiedBytes,
    contentType,
    isVideo: video,
    isAudio: audio,
    packedIn: packing?.files.map(part => part.index),
    url: links.stream(torrent, file),
    hlsUrl: video || audio ? links.to('hls', torrent, [index, 'film.json']) : undefined,
    subtitles: video ? subtitleLinks(handle, file, links) : [],
    pictureSubtitles: video ? pictureLinks(handle, file, links) : []
  }
}

export function filmOf({ container, duration, tracks, timeline }: FilmIndex): Film {
  const step = Math.ceil(timeline.length / (MAX_TIMELINE_POINTS - 1))
  return {
    container,
    duration,
    tracks: tracks.map(track => {
      const { number, kind, codec, codecString, width, height, channels, language, name, isDefault, isForced } = track
      return { number, kind, codec, codecString, width, height, channels, language, name, isDefault, isForced }
    }),
    timeline: timeline.filter((_, place) => place % step === 0 || place === timeline.length - 1)
  }
}

/** Folds the map, or a file's part of it, into no more cells than a screen can show. */
export function foldPieceMap(
  map: PieceMap,
  { first, last } = { first: 0, last: map.states.length - 1 },
  maxCells = DEFAULT_CELLS
): ApiPieceMap {
  const count = Math.max(0, last - first + 1)
  const piecesPerCell = Math.max(1, Math.ceil(count / maxCells))
  const letters: string[] = []
  const availability: number[] = []

  for (let start = first; start <= last; start += piecesPerCell) {
    const end = Math.min(start + piecesPerCell, last + 1)
    letters.push(letterFor(map.states.slice(start, end)))
    availability.push(map.availability.slice(start, end).reduce((least, peers) => Math.min(least, peers)))
  }
  return { first, count, piecesPerCell, states: letters.join(''), availability }
}

function letterFor(states: readonly PieceState[]): string {
  if (states.every(state => state === 'held')) return 'h'
  if (states.includes('coming')) return 'c'
  if (states.includes('due')) return 'd'
  return states.includes('held') ? 'p' : 'm'
}
