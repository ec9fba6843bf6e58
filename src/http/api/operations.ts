import type * as z from 'zod'
import * as casts from './cast-schemas.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import * as settingSchemas from './settings-schemas.js'

export interface Operation {
  method: 'get' | 'post' | 'patch' | 'delete'
  path: string
  summary: string
  query?: z.ZodObject
  /** A schema for JSON, or else a content type. */
  body?: z.ZodType | string
  /** A schema for JSON, or else a content type. Without one the answer is 204. */
  result?: z.ZodType | string
}

const TORRENT = '/torrents/{infoHash}'
const FILE = `${TORRENT}/files/{fileIndex}`
const CAST = '/casts/{castIndex}'
const PIECE = `${TORRENT}/pieces/{pieceIndex}`

/** The API's routes by their OpenAPI operation ids. A test holds this list against the router. */
export const OPERATIONS: Record<string, Operation> = {
  getStatus: { method: 'get', path: '/status', summary: 'Version, totals and limits', result: schemas.status },
  changeLimits: {
    method: 'patch',
    path: '/limits',
    summary: 'Change the rate limits',
    body: requests.limitChanges,
    result: schemas.limits
  },
  getSettings: {
    method: 'get',
    path: '/settings',
    summary: 'Each limit, and where it comes from',
    result: settingSchemas.settings
  },
  changeSettings: {
    method: 'patch',
    path: '/settings',
    summary: 'Change the rate limits, the size of the queue or the seeding limits',
    body: settingSchemas.settingChanges,
    result: settingSchemas.settings
  },
  listen: {
    method: 'get',
    path: '/events',
    summary: 'Server-sent events, whose names and data are in the Events schema',
    query: requests.eventsQuery,
    result: 'text/event-stream'
  },
  getOpenApi: { method: 'get', path: '/openapi.json', summary: 'This document', result: 'application/json' },

  listTorrents: {
    method: 'get',
    path: '/torrents',
    summary: 'Every torrent',
    query: requests.listQuery,
    result: schemas.torrentList
  },
  addTorrent: {
    method: 'post',
    path: '/torrents',
    summary: 'Add a link or an uploaded .torrent, without waiting for the metadata',
    query: requests.addQuery,
    body: requests.newTorrent,
    result: schemas.torrentDetails
  },
  getTorrent: { method: 'get', path: TORRENT, summary: 'A torrent and its files', result: schemas.torrentDetails },
  changeTorrent: {
    method: 'patch',
    path: TORRENT,
    summary: 'Pause, resume, label, select files, or change how it is fetched and seeded',
    body: requests.torrentChanges,
    result: schemas.torrentDetails
  },
  removeTorrent: { method: 'delete', path: TORRENT, summary: 'Remove a torrent', query: requests.removeQuery },
  getStats: {
    method: 'get',
    path: `${TORRENT}/stats`,
    summary: 'Peers, readers, trackers and the stall forecast',
    result: schemas.torrentStats
  },
  getTorrentFile: {
    method: 'get',
    path: `${TORRENT}/torrent`,
    summary: 'The .torrent file',
    result: 'application/x-bittorrent'
  },
  recheck: {
    method: 'post',
    path: `${TORRENT}/recheck`,
    summary: 'Hash the files on disk, and answer when that is done',
    result: schemas.torrentDetails
  },
  fetchMissing: {
    method: 'post',
    path: `${TORRENT}/fetch-missing`,
    summary: 'Stop waiting for files that have gone, and fetch them again',
    result: schemas.torrentDetails
  },
  addPeer: { method: 'post', path: `${TORRENT}/peers`, summary: 'Connect to a peer', body: requests.newPeer },

  getContents: {
    method: 'get',
    path: `${TORRENT}/contents`,
    summary: 'What there is to watch, in archives and on discs too, once their headers have been fetched',
    query: requests.contentsQuery,
    result: schemas.contents
  },
  getFile: { method: 'get', path: FILE, summary: 'A file and its next episode', result: schemas.fileDetails },
  changeFile: {
    method: 'patch',
    path: FILE,
    summary: "Set a file's priority",
    body: requests.fileChanges,
    result: schemas.fileDetails
  },
  getFilm: {
    method: 'get',
    path: `${FILE}/film`,
    summary: "Duration, tracks and timeline, once the file's index has been fetched",
    result: schemas.film
  },
  prefetch: {
    method: 'post',
    path: `${FILE}/prefetch`,
    summary: 'Fetch a range, and answer when it is held',
    body: requests.prefetch
  },

  prefetchSeek: {
    method: 'post',
    path: `${FILE}/film/prefetch`,
    summary: 'Fetch what a seek would need, behind every deadline, and answer when it is held or another replaces it',
    body: requests.seekPrefetch
  },
  continueWatching: {
    method: 'get',
    path: '/continue-watching',
    summary: 'Unfinished films and next episodes',
    result: schemas.continueWatching
  },
  listPositions: {
    method: 'get',
    path: `${TORRENT}/positions`,
    summary: 'Where each file was left, and whether it has been seen',
    result: schemas.positionList
  },
  changePosition: {
    method: 'patch',
    path: `${FILE}/position`,
    summary: 'Save the place in a file, or mark it as seen or not',
    body: requests.positionChanges,
    result: schemas.position
  },
  clearPosition: { method: 'delete', path: `${FILE}/position`, summary: "Forget a file's position" },
  convertSubtitles: {
    method: 'post',
    path: '/subtitles',
    summary: 'Convert a subtitle file to WebVTT, without keeping it',
    query: requests.subtitlesQuery,
    body: 'application/octet-stream',
    result: schemas.convertedSubtitles
  },
  listRenderers: {
    method: 'get',
    path: '/renderers',
    summary: 'Search the local network for televisions',
    result: casts.rendererList
  },
  listCasts: { method: 'get', path: '/casts', summary: 'What is playing on televisions', result: casts.castList },
  startCast: {
    method: 'post',
    path: '/casts',
    summary: 'Play a file on a television, and answer when that has taken it',
    body: casts.newCast,
    result: casts.cast
  },
  changeCast: {
    method: 'patch',
    path: CAST,
    summary: 'Pause, resume or seek',
    body: casts.castChanges,
    result: casts.cast
  },
  stopCast: { method: 'delete', path: CAST, summary: 'Stop the television' },

  getPieceMap: {
    method: 'get',
    path: `${TORRENT}/pieces`,
    summary: 'What is held, coming and due, and how many peers have it',
    query: requests.piecesQuery,
    result: schemas.pieceMap
  },
  getPiece: { method: 'get', path: PIECE, summary: 'One piece', result: schemas.piece },
  changePiece: {
    method: 'patch',
    path: PIECE,
    summary: "Set a piece's priority or deadline",
    body: requests.pieceChanges,
    result: schemas.piece
  },
  readPiece: {
    method: 'get',
    path: `${PIECE}/data`,
    summary: "A piece's bytes, once they are verified",
    result: 'application/octet-stream'
  },
  clearDeadlines: { method: 'delete', path: `${TORRENT}/deadlines`, summary: 'Clear the deadlines set on pieces' }
}

export function methodsAt(path: string): string[] {
  const given = path.replace(/\/$/, '').split('/')
  return Object.values(OPERATIONS)
    .filter(operation => {
      const wanted = operation.path.split('/')
      return wanted.length === given.length && wanted.every((part, i) => part.startsWith('{') || part === given[i])
    })
    .map(operation => operation.method.toUpperCase())
}
