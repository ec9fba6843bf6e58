import { wantsPage } from './access/origins.js'
import type { ServerRoute } from './context.js'
import { handlersIn, route } from './route.js'
import * as streamRoutes from './stream/stream-routes.js'

// Only the streams are loaded before the first byte.
const streams = handlersIn(() => streamRoutes)
const hls = handlersIn(() => import('./hls-routes.js'))
const fragments = handlersIn(() => import('./fragment-routes.js'))
const fonts = handlersIn(() => import('./font-routes.js'))
const page = handlersIn(() => import('./page-routes.js'))
const metrics = handlersIn(() => import('./metrics.js'))
const openApi = handlersIn(() => import('./api/openapi.js'))
const client = handlersIn(() => import('./api/client-routes.js'))
const torrents = handlersIn(() => import('./api/torrent-routes.js'))
const locations = handlersIn(() => import('./api/location-routes.js'))
const batches = handlersIn(() => import('./api/batch-routes.js'))
const imports = handlersIn(() => import('./api/import-routes.js'))
const files = handlersIn(() => import('./api/file-routes.js'))
const watching = handlersIn(() => import('./api/watching-routes.js'))
const pieces = handlersIn(() => import('./api/piece-routes.js'))
const publishing = handlersIn(() => import('./api/publishing-routes.js'))
const trackers = handlersIn(() => import('./api/tracker-routes.js'))
const guests = handlersIn(() => import('./api/guest-routes.js'))
const casts = handlersIn(() => import('./api/cast-routes.js'))

const HLS = '/hls/{infoHash}/{fileIndex}'
const GUEST = '/watch-only/{infoHash}'
const TORRENT = '/api/torrents/{infoHash}'
const FILE = `${TORRENT}/files/{fileIndex}`
const PIECE = `${TORRENT}/pieces/{pieceIndex}`

/**
 * The server's routes, and who may call each; access/access.ts has the rules. Adapters add their own.
 * The OpenAPI document and the docs' tables are made from it, and `streamRouter` is the part that has the rule `key`.
 */
export const ROUTES: readonly ServerRoute[] = [
  // The name is for players and people. It is not even decoded, so no request can name a path.
  route('GET', '/stream/{infoHash}/{fileIndex}/{name}', 'key', streams('stream'), {
    pattern: '/stream/(?<infoHash>\\w{40,64})/(?<fileIndex>[^/]+)(?:/.*)?'
  }),
  route('GET', '/playlist/{infoHash}.m3u', 'key', streams('playlist')),
  route('GET', '/playlist/{infoHash}/after/{fileIndex}.m3u', 'key', streams('laterEpisodes')),
  route('GET', '/subtitles/{infoHash}/{id}/{name}', 'key', streams('subtitles')),

  route('GET', '/', 'sign-in', page('page'), { when: wantsPage }),
  route('GET', '/', 'main key', streams('mainStream')),
  route('GET', '/{fileIndex}', 'main key', streams('peerflixStream'), { pattern: '/(?<fileIndex>\\d+)' }),
  route('GET', '/.m3u', 'main key', streams('peerflixPlaylist')),
  route('GET', '/.json', 'main key', streams('peerflixStats')),

  route('GET', `${HLS}/film.json`, 'key', hls('description')),
  route('GET', `${HLS}/fragments`, 'key', fragments('fragments')),
  route('GET', `${HLS}/fonts/{fontIndex}`, 'key', fonts('font')),
  route('GET', `${HLS}/master.m3u8`, 'key', hls('master')),
  route('GET', `${HLS}/{track}/text/index.m3u8`, 'key', hls('textPlaylist')),
  route('GET', `${HLS}/{track}/text/{segment}.vtt`, 'key', hls('textSegment')),
  route('GET', `${HLS}/{track}/cues.vtt`, 'key', hls('cues')),
  route('GET', `${HLS}/{track}/packets`, 'key', fragments('packets')),
  route('GET', `${HLS}/{track}/{mode}/index.m3u8`, 'key', hls('playlist')),
  route('GET', `${HLS}/{track}/{mode}/init.mp4`, 'key', hls('init')),
  route('GET', `${HLS}/{track}/{mode}/{segment}.m4s`, 'key', hls('segment')),

  // What the page's player asks of /api, for a guest. public/server/guest.ts maps the one to the other.
  route('GET', '/watch-only/assets/{name}', 'anyone', page('asset')),
  route('GET', GUEST, 'guest', page('guestPage')),
  route('GET', `${GUEST}/torrent`, 'guest', guests('getTorrent')),
  route('GET', `${GUEST}/status`, 'guest', guests('getStatus')),
  route('GET', `${GUEST}/contents`, 'guest', files('getContents')),
  route('GET', `${GUEST}/files/{fileIndex}`, 'guest', files('getFile')),
  route('GET', `${GUEST}/files/{fileIndex}/film`, 'guest', files('getFilm')),
  route('POST', `${GUEST}/subtitles`, 'guest', watching('convertSubtitles')),

  route('POST', '/', 'anyone', page('signIn')),
  route('POST', '/sign-out', 'token', page('signOut')),
  route('GET', '/assets/choice.json', 'token', page('choice')),
  route('GET', '/assets/{name}', 'token', page('asset')),
  route('GET', '/health', 'anyone', streams('health')),
  route('GET', '/metrics', 'token', metrics('metrics')),

  route('GET', '/api/status', 'token', client('getStatus')),
  route('PATCH', '/api/limits', 'token', client('changeLimits')),
  route('GET', '/api/settings', 'token', client('getSettings')),
  route('PATCH', '/api/settings', 'token', client('changeSettings')),
  route('GET', '/api/settings/form', 'token', client('getSettingsForm')),
  route('GET', '/api/events', 'token', client('listen')),
  route('GET', '/api/openapi.json', 'token', openApi('getOpenApi')),

  route('GET', '/api/torrents', 'token', torrents('listTorrents')),
  route('POST', '/api/torrents', 'token', torrents('addTorrent')),
  route('PATCH', '/api/torrents', 'token', batches('changeTorrents')),
  route('POST', '/api/removals', 'token', batches('removeTorrents')),
  route('GET', TORRENT, 'token', torrents('getTorrent')),
  route('PATCH', TORRENT, 'token', torrents('changeTorrent')),
  route('DELETE', TORRENT, 'token', torrents('removeTorrent')),
  route('GET', `${TORRENT}/stats`, 'token', torrents('getStats')),
  route('GET', `${TORRENT}/torrent`, 'token', torrents('getTorrentFile')),
  route('POST', `${TORRENT}/recheck`, 'token', torrents('recheck')),
  route('POST', `${TORRENT}/fetch-missing`, 'token', torrents('fetchMissing')),
  route('POST', `${TORRENT}/peers`, 'token', torrents('addPeer')),

  route('GET', '/api/folders', 'token', locations('listFolders')),
  route('GET', `${TORRENT}/location`, 'token', locations('getLocation')),
  route('POST', `${TORRENT}/location`, 'token', locations('setLocation')),
  route('POST', `${TORRENT}/own-files`, 'token', locations('ownFiles')),
  route('POST', '/api/import', 'token', imports('importTorrent')),

  route('PATCH', `${TORRENT}/trackers`, 'token', trackers('editTrackers')),
  route('PATCH', '/api/trackers', 'token', trackers('editEveryTorrentsTrackers')),
  route('POST', `${TORRENT}/announce`, 'token', trackers('announce')),
  route('POST', '/api/announce', 'token', trackers('announceAll')),

  route('GET', '/api/folder', 'token', publishing('listFolder')),
  route('POST', '/api/create', 'token', publishing('createTorrent')),
  route('GET', '/api/create', 'token', publishing('listHashing')),

  route('GET', `${TORRENT}/contents`, 'token', files('getContents')),
  route('GET', FILE, 'token', files('getFile')),
  route('PATCH', FILE, 'token', files('changeFile')),
  route('GET', `${FILE}/film`, 'token', files('getFilm')),
  route('POST', `${FILE}/prefetch`, 'token', files('prefetch')),

  route('POST', `${FILE}/film/prefetch`, 'token', watching('prefetchSeek')),
  route('GET', '/api/continue-watching', 'token', watching('continueWatching')),
  route('GET', `${TORRENT}/positions`, 'token', watching('listPositions')),
  route('PATCH', `${FILE}/position`, 'token', watching('changePosition')),
  route('DELETE', `${FILE}/position`, 'token', watching('clearPosition')),
  route('POST', '/api/subtitles', 'token', watching('convertSubtitles')),

  route('GET', '/api/renderers', 'token', casts('listRenderers')),
  route('GET', '/api/casts', 'token', casts('listCasts')),
  route('POST', '/api/casts', 'token', casts('startCast')),
  route('PATCH', '/api/casts/{castIndex}', 'token', casts('changeCast')),
  route('DELETE', '/api/casts/{castIndex}', 'token', casts('stopCast')),

  route('GET', `${TORRENT}/pieces`, 'token', pieces('getPieceMap')),
  route('GET', PIECE, 'token', pieces('getPiece')),
  route('PATCH', PIECE, 'token', pieces('changePiece')),
  route('GET', `${PIECE}/data`, 'token', pieces('readPiece')),
  route('DELETE', `${TORRENT}/deadlines`, 'token', pieces('clearDeadlines'))
]
