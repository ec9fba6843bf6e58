import { type Request, type Response, Router } from 'express'
import type { Torrent } from '../../engine/index.js'
import { isAudio, isVideo } from '../../media/catalogue.js'
import { formatM3u, type PlaylistEntry } from '../../media/m3u.js'
import type { Playable } from '../../playback/playable.js'
import { HttpError } from '../errors.js'
import { escapeSegment } from '../links.js'
import { untilClosed } from '../lookup.js'
import { PLAYLIST_TYPE } from '../playlist-routes.js'
import { dispositionOf } from '../stream/file-headers.js'
import { sendFile } from '../stream/send-file.js'
import { categoryOf, noSuchTorrent, titleOf } from './app-torrents.js'
import type { Parts } from './context.js'
import { givenDescription, queryOf } from './requests.js'
import { statusOf } from './views.js'

const HASH_IN_LINK = /^(?:magnet:.*?urn:btih:)?([\da-f]{40})(?:&|$)/i

/** `/stream`, `/play` and the playlists. A name after `/stream/` or `/playlist/` is for players, and is not read. */
export function streamRouter({ context, callers, torrents, fileIds, preloads }: Parts): Router {
  const { films, positions } = context

  function find(request: Request, response: Response, infoHash: string): Torrent {
    const torrent = torrents.find(infoHash)
    if (!torrent && callers.roleOf(request) === 'player') callers.askToSignIn(request, response)
    if (!torrent) throw noSuchTorrent()
    torrents.wake(torrent)
    return torrent
  }

  async function findOrAdd(request: Request, response: Response, query: URLSearchParams): Promise<Torrent> {
    const role = callers.roleOf(request)
    const link = linkIn(query)
    const infoHash = HASH_IN_LINK.exec(link)?.[1] ?? ''
    const save = query.has('save')
    if (role === 'player' || (torrents.find(infoHash) && !save)) return find(request, response, infoHash)
    const description = givenDescription(name => query.get(name))
    return torrents.add(link, { ...description, save, isSignedIn: role === 'user', signal: untilClosed(response) })
  }

  async function chosenFile(torrent: Torrent, id: string | null, signal: AbortSignal): Promise<Playable> {
    if (/^\d+$/.test(id ?? '')) return fileIds.at(torrent, Number(id), signal)
    if (torrent.files.length === 1) return films.main(torrent, { signal })
    throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which file, with index=<id>; the ids count from 1.')
  }

  function play(request: Request, response: Response, torrent: Torrent, file: Playable): Promise<void> {
    function opened(): void {
      films.watch(torrent, file)
      if (isMedia(file)) positions.set(torrent, file.index, {}).catch(() => undefined)
    }
    return sendFile(request, response, { torrent, file }, { opened, served: span => films.served(torrent, file, span) })
  }

  /** It starts at `index`, or with `fromlast` at the file that was opened last. */
  async function sendPlaylist(request: Request, response: Response, torrent: Torrent): Promise<void> {
    const query = queryOf(request)
    const files = await fileIds.all(torrent, untilClosed(response))
    const [last] = query.has('fromlast') ? await positions.list(torrent) : []
    const first = Number(query.get('index')) || files.find(file => file.playable.index === last?.fileIndex)?.id
    const root = callers.rootFor(request)
    const entries = files
      .filter(({ id, playable }) => id >= (first ?? 1) && isMedia(playable))
      .map(({ id, playable: { name } }) => ({
        title: name,
        url: `${root}stream/${escapeSegment(name)}?link=${torrent.infoHash}&index=${id}&play`
      }))
    sendM3u(response, torrent.name, entries)
  }

  const router = Router()

  router.get(/^\/stream(?:\/|$)/, async (request, response) => {
    const query = queryOf(request)
    const signal = untilClosed(response)
    const torrent = await findOrAdd(request, response, query)
    await torrent.ready({ signal })

    if (query.has('preload')) {
      const id = query.get('index')
      const file = await (id ? chosenFile(torrent, id, signal) : films.main(torrent, { signal }))
      films.watch(torrent, file)
      await preloads.run(torrent, file, signal)
    }
    if (!query.has('stat')) {
      if (query.has('m3u')) return sendPlaylist(request, response, torrent)
      if (query.has('play'))
        return play(request, response, torrent, await chosenFile(torrent, query.get('index'), signal))
    }
    if (callers.roleOf(request) === 'player') callers.askToSignIn(request, response)
    response.json(statusOf(torrent, await fileIds.soon(torrent, signal), preloads.progress(torrent)))
  })

  router.get('/play/:infoHash/:id', async (request, response) => {
    const signal = untilClosed(response)
    const torrent = find(request, response, request.params.infoHash)
    await torrent.ready({ signal })
    await play(request, response, torrent, await chosenFile(torrent, request.params.id, signal))
  })

  router.get(/^\/playlist(?:\/|$)/, async (request, response) => {
    const infoHash = queryOf(request).get('hash')
    if (!infoHash) throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which torrent, with hash=<info hash>.')
    await sendPlaylist(request, response, find(request, response, infoHash))
  })

  router.get('/playlistall/all.m3u', callers.refusePlayers, (request, response) => {
    const query = queryOf(request)
    const category = query.get('category')
    const search = query.get('search')?.toLowerCase() ?? ''
    const root = callers.rootFor(request)
    const entries = torrents
      .listed()
      .filter(torrent => !category || category === (categoryOf(torrent) || 'uncategorized'))
      .filter(torrent => titleOf(torrent).toLowerCase().includes(search))
      .map(torrent => ({
        title: titleOf(torrent),
        // ForkPlayer knows a playlist by how its URL ends.
        url: `${root}stream/${escapeSegment(torrent.name)}.m3u?link=${torrent.infoHash}&m3u&fn=file.m3u`
      }))
    sendM3u(response, 'all', entries)
  })

  return router
}

/** TorrServer unescapes it twice, and so some apps escape it twice. */
function linkIn(query: URLSearchParams): string {
  const link = query.get('link')
  if (!link) throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which torrent, with link=<hash, magnet link or URL>.')
  return /^\w+%3A/i.test(link) ? decodeURIComponent(link) : link
}

function isMedia(file: Playable): boolean {
  return isVideo(file) || isAudio(file)
}

function sendM3u(response: Response, name: string, entries: readonly PlaylistEntry[]): void {
  response.set('Content-Disposition', dispositionOf(`${name}.m3u`, 'attachment'))
  response.type(PLAYLIST_TYPE).send(formatM3u(entries))
}
