import { type Response, Router } from 'express'

import type { Torrent } from '../engine/index.js'
import { formatM3u } from '../media/m3u.js'
import type { RouteContext } from './context.js'
import { findTorrent, untilClosed } from './lookup.js'

export const PLAYLIST_TYPE = 'audio/x-mpegurl; charset=utf-8'

export function playlistRouter(context: RouteContext): Router {
  return Router().get('/:infoHash.m3u', (request, response) =>
    sendPlaylist(context, findTorrent(context.client, request.params.infoHash), response)
  )
}

/** Listing a file fetches nothing of it, but for an archive's headers. */
export async function sendPlaylist(context: RouteContext, torrent: Torrent, response: Response): Promise<void> {
  const playables = await context.films.playables(torrent, { signal: untilClosed(response) })
  const links = context.links(response.req)
  const entries = playables.map(file => ({ title: file.name, url: links.stream(torrent, file) }))
  response.type(PLAYLIST_TYPE).send(formatM3u(entries))
}
