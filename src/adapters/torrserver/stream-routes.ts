import { type Request, type Response, Router } from 'express'
import type { Torrent } from '../../engine/index.js'
import { isWatchable } from '../../media/catalogue.js'
import type { Playable } from '../../playback/playable.js'
import { HttpError } from '../../http/errors.js'
import { untilClosed } from '../../http/lookup.js'
import { sendFile } from '../../http/stream/send-file.js'
import { viewingOf } from '../../http/stream/viewing.js'
import type { TorrServerContext } from './context.js'
import { torrentToPlay } from './lookup.js'
import { sendPlaylist } from './playlist-routes.js'
import { givenDescription, queryOf } from './requests.js'
import { statusOf } from './views.js'

const HASH_IN_LINK = /^(?:magnet:.*?urn:btih:)?([\da-f]{40})(?:&|$)/i

/** `/stream` and `/play`. A name after `/stream/` is for players, and is not read. */
export function streamRouter(context: TorrServerContext): Router {
  const { callers, torrents, fileIds, preloads, films, positions, seekPrefetch } = context

  async function findOrAdd(request: Request, response: Response, query: URLSearchParams): Promise<Torrent> {
    const role = callers.roleOf(request)
    const link = linkIn(query)
    const infoHash = HASH_IN_LINK.exec(link)?.[1] ?? ''
    const save = query.has('save')
    if (role === 'player' || (torrents.find(infoHash) && !save)) {
      return torrentToPlay(context, request, response, infoHash)
    }
    const description = givenDescription(name => query.get(name))
    return torrents.add(link, { ...description, save, isSignedIn: role === 'user', signal: untilClosed(response) })
  }

  async function chosenFile(torrent: Torrent, id: string | null, signal: AbortSignal): Promise<Playable> {
    if (/^\d+$/.test(id ?? '')) return fileIds.at(torrent, Number(id), signal)
    if (torrent.files.length === 1) return films.main(torrent, { signal })
    throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which file, with index=<id>; the ids count from 1.')
  }

  /** Unlike the server's own `play`, it selects nothing, and the file counts as viewed at once. */
  function play(torrent: Torrent, file: Playable): void {
    films.watch(torrent, file)
    seekPrefetch.played(torrent, file)
    if (file.packing || isWatchable(file)) positions.set(torrent, file.index, {}).catch(() => undefined)
  }

  async function send(request: Request, response: Response, torrent: Torrent, id: string | null): Promise<void> {
    const found = { torrent, file: await chosenFile(torrent, id, untilClosed(response)) }
    await sendFile(request, response, found, viewingOf({ ...context, play }, request, found))
  }

  const router = Router()

  router.get(/^\/stream(?:\/|$)/, async (request, response) => {
    const query = queryOf(request)
    const id = query.get('index')
    const signal = untilClosed(response)
    const torrent = await findOrAdd(request, response, query)
    await torrent.ready({ signal })

    if (query.has('preload')) {
      const file = await (id ? chosenFile(torrent, id, signal) : films.main(torrent, { signal }))
      films.watch(torrent, file)
      await preloads.run(torrent, file, signal)
    }
    switch (['stat', 'm3u', 'play'].find(key => query.has(key))) {
      case 'm3u':
        return sendPlaylist(context, request, response, torrent)
      case 'play':
        return send(request, response, torrent, id)
      default:
        callers.requireApp(request, response)
        response.json(statusOf(torrent, await fileIds.forStatus(torrent, signal), preloads.progress(torrent)))
    }
  })

  router.get('/play/:infoHash/:id', async (request, response) => {
    const torrent = torrentToPlay(context, request, response, request.params.infoHash)
    await torrent.ready({ signal: untilClosed(response) })
    await send(request, response, torrent, request.params.id)
  })

  return router
}

/** TorrServer unescapes it twice, and so some apps escape it twice. */
function linkIn(query: URLSearchParams): string {
  const link = query.get('link')
  if (!link) throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which torrent, with link=<hash, magnet link or URL>.')
  return /^\w+%3A/i.test(link) ? decodeURIComponent(link) : link
}
