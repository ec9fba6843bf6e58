import { type Choice, eachSeedLimit } from '../../common/limits.js'
import { packageVersion } from '../../common/package-files.js'
import type { Client, Limits, Torrent, TorrentFile } from '../../engine/index.js'
import { isVideo, mainFile, nextEpisode, viewingOrder } from '../../media/catalogue.js'
import type { FilmIndex } from '../../media/film-index.js'
import type { Films } from '../../playback/films.js'
import { contentTypeOf } from '../stream/file-headers.js'
import { subtitleLinks } from '../subtitle-routes.js'
import type { Links } from '../types.js'
import type {
  ApiFile,
  ApiLimits,
  FileDetails,
  Film,
  LimitChoice,
  Status,
  TorrentDetails,
  TorrentSummary
} from './types.js'

// The engine's objects as the API shows them.

const VERSION = packageVersion()
const MOST_TIMELINE_POINTS = 1000

export function statusOf(client: Client): Status {
  return { version: VERSION, ...client.stats(), limits: limitsOf(client.limits) }
}

export function limitsOf({ download, upload }: Limits): ApiLimits {
  return { download: orNull(download), upload: orNull(upload) }
}

export function orNull(limit: number): number | null {
  return Number.isFinite(limit) ? limit : null
}

function choiceOf({ mode, amount }: Choice): LimitChoice {
  if (mode === 'default') return mode
  return mode === 'on' ? amount : null
}

export function summaryOf(torrent: Torrent): TorrentSummary {
  const stats = torrent.stats()
  return {
    infoHash: torrent.infoHash,
    infoHashV2: torrent.infoHashV2,
    name: torrent.name,
    ready: torrent.isReady,
    paused: torrent.paused,
    queued: torrent.queued,
    finished: torrent.finished,
    labels: [...torrent.annotations.labels],
    length: torrent.files.reduce((sum, file) => sum + file.length, 0),
    fileCount: torrent.files.length,
    peerCount: stats.peers.length,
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

export function detailsOf(torrent: Torrent, films: Films, links: Links): TorrentDetails {
  const { magnet, pieceLength, pieceCount, order, readAhead, onlyAhead, files } = torrent
  const { ratio, secondsSeeding } = torrent.activity()
  return {
    ...summaryOf(torrent),
    magnet,
    pieceLength,
    pieceCount,
    order,
    readAhead,
    onlyAhead,
    queuePosition: torrent.queuePosition,
    ...eachSeedLimit(name => choiceOf(torrent.seedLimits[name])),
    ratio,
    secondsSeeding: Math.floor(secondsSeeding),
    playlistUrl: links.playlist(torrent),
    mainFile: mainFile(files)?.index,
    viewingOrder: viewingOrder(files).map(file => file.index),
    files: files.map(file => fileOf(torrent, file, films, links))
  }
}

export function fileDetailsOf(torrent: Torrent, file: TorrentFile, films: Films, links: Links): FileDetails {
  return { ...fileOf(torrent, file, films, links), nextEpisode: nextEpisode(file, torrent.files)?.index }
}

function fileOf(torrent: Torrent, file: TorrentFile, films: Films, links: Links): ApiFile {
  const { index, name, path, length, offset, pieces, priority, verifiedBytes } = file
  const video = isVideo(file)
  return {
    index,
    name,
    path,
    length,
    offset,
    pieces,
    priority,
    verifiedBytes,
    contentType: contentTypeOf(name),
    isVideo: video,
    url: links.stream(torrent, file),
    hlsUrl: video ? links.to('hls', torrent, [index, 'film.json']) : undefined,
    subtitles: video ? subtitleLinks(films, torrent, file, links) : []
  }
}

export function filmOf({ container, duration, tracks, timeline }: FilmIndex): Film {
  const step = Math.ceil(timeline.length / (MOST_TIMELINE_POINTS - 1))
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
