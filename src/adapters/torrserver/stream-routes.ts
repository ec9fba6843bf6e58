// What players ask for: files and playlists. A name after `/stream/` or `/playlist/` is for them, and is not read.
import type { Response } from 'express'
import type { Film } from '../../app/film.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { filterInSlices } from '../../common/time-slicer.js'
import { HttpError } from '../../http/errors.js'
import { escapeSegment } from '../../http/links.js'
import { LazyList, sendParts } from '../../http/send-json.js'
import { dispositionOf, PLAYLIST_TYPE } from '../../http/stream/file-headers.js'
import { sendFile, viewingOf } from '../../http/stream/send-file.js'
import { isWatchable } from '../../media/file-names.js'
import { formatM3u, type PlaylistEntry } from '../../media/m3u.js'
import { requireApp } from './callers.js'
import { torrentToPlay, type TorrServerCall, type TorrServerHandler } from './context.js'
import { FileIds } from './file-ids.js'
import { Preloads } from './preloads.js'
import { givenDescription, queryOf } from './requests.js'
import { categoryOf, titleOf } from './shown-torrents.js'
import { statusOf } from './views.js'

const HASH_IN_LINK = /^(?:magnet:.*?urn:btih:)?([\da-f]{40})(?:&|$)/i

/** A file, a playlist or a status. An app can add the torrent this way too. */
export const stream: TorrServerHandler = async call => {
  const { request, response, signal } = call
  const query = queryOf(request)
  const id = query.get('index')
  const handle = await findOrAdd(call, query)
  await handle.torrent.ready({ signal })

  if (query.has('preload')) {
    const film = await (id ? chosenFilm(handle, id, signal) : handle.filmAt(undefined, { signal }))
    film.watch()
    await handle.parts.get(Preloads).run(film.file, signal)
  }
  switch (['stat', 'm3u', 'play'].find(key => query.has(key))) {
    case 'm3u':
      return sendPlaylist(call, handle)
    case 'play':
      return sendFilm(call, await chosenFilm(handle, id, signal))
    default:
      requireApp(call)
      response.json(statusOf(handle, await handle.parts.get(FileIds).forOnlyStatus(signal)))
  }
}

export const play: TorrServerHandler = async call => {
  const { params, signal } = call
  const handle = await torrentToPlay(call, params.infoHash ?? '')
  await handle.torrent.ready({ signal })
  await sendFilm(call, await chosenFilm(handle, params.id ?? null, signal))
}

export const playlist: TorrServerHandler = async call => {
  const infoHash = queryOf(call.request).get('hash')
  if (!infoHash) throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which torrent, with hash=<info hash>.')
  await sendPlaylist(call, await torrentToPlay(call, infoHash))
}

export const allPlaylists: TorrServerHandler = ({ callers, torrents, request, response }) => {
  const query = queryOf(request)
  const category = query.get('category')
  const search = query.get('search')?.toLowerCase() ?? ''
  const root = callers.rootFor(request)
  const entries = torrents
    .listed()
    .map(({ torrent }) => torrent)
    .filter(torrent => !category || category === (categoryOf(torrent) || 'uncategorized'))
    .filter(torrent => titleOf(torrent).toLowerCase().includes(search))
    .map(torrent => ({
      title: titleOf(torrent),
      // ForkPlayer knows a playlist by how its URL ends.
      url: `${root}stream/${escapeSegment(torrent.name)}.m3u?link=${torrent.infoHash}&m3u&fn=file.m3u`
    }))
  return sendM3u(response, 'all', entries)
}

async function findOrAdd(call: TorrServerCall, query: URLSearchParams): Promise<TorrentHandle> {
  const { torrents, role, signal } = call
  const link = linkIn(query)
  const infoHash = HASH_IN_LINK.exec(link)?.[1] ?? ''
  const save = query.has('save')
  if (role === 'player' || (torrents.find(infoHash) && !save)) return torrentToPlay(call, infoHash)
  return torrents.add(link, { ...givenDescription(name => query.get(name)), save, isSignedIn: role === 'user', signal })
}

/** TorrServer unescapes it twice, and so some apps escape it twice. */
function linkIn(query: URLSearchParams): string {
  const link = query.get('link')
  if (!link) throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which torrent, with link=<hash, magnet link or URL>.')
  return /^\w+%3A/i.test(link) ? decodeURIComponent(link) : link
}

async function chosenFilm(handle: TorrentHandle, id: string | null, signal: AbortSignal): Promise<Film> {
  if (/^\d+$/.test(id ?? '')) return handle.film(await handle.parts.get(FileIds).at(Number(id), signal))
  if (handle.torrent.files.length === 1) return handle.filmAt(undefined, { signal })
  throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which file, with index=<id>; the ids count from 1.')
}

/** Unlike the server's own streams, it selects nothing, and the file counts as viewed at once. */
function sendFilm({ request, response }: TorrServerCall, film: Film): Promise<void> {
  const { file, handle } = film
  const viewing = viewingOf(film, request, () => {
    film.play({ select: false })
    if (file.packing || isWatchable(file)) handle.positions.set(file.index, {}).catch(() => undefined)
  })
  return sendFile(request, response, film, viewing)
}

/**
 * It starts at `index`, or with `fromlast` at the file that was opened last. Films in archives and on discs come before
 * their samples and parts. Those stay in, since Kodi's add-on fails on a file that the playlist lacks.
 */
async function sendPlaylist(
  { callers, request, response, signal }: TorrServerCall,
  { torrent, positions, parts }: TorrentHandle
): Promise<void> {
  const query = queryOf(request)
  const all = await parts.get(FileIds).all(signal)
  const files = [
    ...all.filter(({ playable }) => playable.packing),
    ...(await filterInSlices(all, ({ playable }) => !playable.packing && isWatchable(playable)))
  ]
  const [last] = query.has('fromlast') ? await positions.list() : []
  const firstId = Number(query.get('index'))
  const first = files.findIndex(({ id, playable }) => (firstId ? id === firstId : playable.index === last?.fileIndex))
  const root = callers.rootFor(request)
  const entries = LazyList.of(files.slice(Math.max(0, first)), ({ id, playable: { name } }) => ({
    title: name,
    url: `${root}stream/${escapeSegment(name)}?link=${torrent.infoHash}&index=${id}&play`
  }))
  await sendM3u(response, torrent.name, entries)
}

function sendM3u(response: Response, name: string, entries: Iterable<PlaylistEntry>): Promise<void> {
  response.set('Content-Disposition', dispositionOf(`${name}.m3u`, 'attachment'))
  return sendParts(response.type(PLAYLIST_TYPE), formatM3u(entries))
}
