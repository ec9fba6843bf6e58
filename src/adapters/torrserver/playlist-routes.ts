import { type Request, type Response, Router } from 'express'
import type { Torrent } from '../../engine/index.js'
import { isWatchable } from '../../media/catalogue.js'
import { formatM3u, type PlaylistEntry } from '../../media/m3u.js'
import { HttpError } from '../../http/errors.js'
import { escapeSegment } from '../../http/links.js'
import { untilClosed } from '../../http/lookup.js'
import { PLAYLIST_TYPE } from '../../http/playlist-routes.js'
import { dispositionOf } from '../../http/stream/file-headers.js'
import { categoryOf, titleOf } from './app-torrents.js'
import type { TorrServerContext } from './context.js'
import { torrentToPlay } from './lookup.js'
import { queryOf } from './requests.js'

/** `/playlist` and `/playlistall`. A name after `/playlist/` is for players, and is not read. */
export function playlistRouter(context: TorrServerContext): Router {
  const { callers, torrents } = context
  const router = Router()

  router.get(/^\/playlist(?:\/|$)/, async (request, response) => {
    const infoHash = queryOf(request).get('hash')
    if (!infoHash) throw new HttpError(400, 'INVALID_ARGUMENT', 'Say which torrent, with hash=<info hash>.')
    await sendPlaylist(context, request, response, torrentToPlay(context, request, response, infoHash))
  })

  router.get('/playlistall/all.m3u', (request, response) => {
    callers.requireApp(request, response)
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

/**
 * It starts at `index`, or with `fromlast` at the file that was opened last. Films in archives and on discs come before
 * their samples and parts. Those stay in, since Kodi's add-on fails on a file that the playlist lacks.
 */
export async function sendPlaylist(
  { callers, fileIds, positions }: TorrServerContext,
  request: Request,
  response: Response,
  torrent: Torrent
): Promise<void> {
  const query = queryOf(request)
  const all = await fileIds.all(torrent, untilClosed(response))
  const files = [
    ...all.filter(({ playable }) => playable.packing),
    ...all.filter(({ playable }) => !playable.packing && isWatchable(playable))
  ]
  const [last] = query.has('fromlast') ? await positions.list(torrent) : []
  const firstId = Number(query.get('index'))
  const first = files.findIndex(({ id, playable }) => (firstId ? id === firstId : playable.index === last?.fileIndex))
  const root = callers.rootFor(request)
  const entries = files.slice(Math.max(0, first)).map(({ id, playable: { name } }) => ({
    title: name,
    url: `${root}stream/${escapeSegment(name)}?link=${torrent.infoHash}&index=${id}&play`
  }))
  sendM3u(response, torrent.name, entries)
}

function sendM3u(response: Response, name: string, entries: readonly PlaylistEntry[]): void {
  response.set('Content-Disposition', dispositionOf(`${name}.m3u`, 'attachment'))
  response.type(PLAYLIST_TYPE).send(formatM3u(entries))
}
