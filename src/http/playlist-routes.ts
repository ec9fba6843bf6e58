import { Router } from 'express'

import type { Torrent } from '../engine/index.js'
import { viewingOrder } from '../media/catalogue.js'
import { formatM3u } from '../media/m3u.js'
import type { RouteContext } from './context.js'
import { findReadyTorrent, untilClosed } from './lookup.js'
import type { Links } from './types.js'

export const PLAYLIST_TYPE = 'audio/x-mpegurl; charset=utf-8'

export function playlistRouter(context: RouteContext): Router {
  return Router().get('/:infoHash.m3u', async (request, response) => {
    const torrent = await findReadyTorrent(context.client, request.params.infoHash, untilClosed(response))
    response.type(PLAYLIST_TYPE).send(playlistText(torrent, context.links(request)))
  })
}

/** The torrent must be ready. Listing a file fetches nothing of it. */
export function playlistText(torrent: Torrent, links: Links): string {
  return formatM3u(viewingOrder(torrent.files).map(file => ({ title: file.name, url: links.stream(torrent, file) })))
}
