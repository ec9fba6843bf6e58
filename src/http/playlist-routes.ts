import { type Response, Router } from 'express'

import { PlayheadError } from '../common/errors.js'
import type { Torrent } from '../engine/index.js'
import { formatM3u, type PlaylistEntry } from '../media/m3u.js'
import { contentsOf } from '../playback/contents.js'
import type { Playable } from '../playback/playable.js'
import type { RouteContext } from './context.js'
import { findPlayable, findTorrent, type FoundFile, untilClosed } from './lookup.js'
import type { Links } from './types.js'

export const PLAYLIST_TYPE = 'audio/x-mpegurl; charset=utf-8'

export function playlistRouter(context: RouteContext): Router {
  return Router()
    .get('/:infoHash.m3u', (request, response) =>
      sendPlaylist(context, findTorrent(context.client, request.params.infoHash), response)
    )
    .get('/:infoHash/after/:fileIndex.m3u', async (request, response) => {
      await sendLater(context, await findPlayable(context, request.params, untilClosed(response)), response)
    })
}

/** Listing a file fetches nothing of it, but for an archive's headers. */
export async function sendPlaylist(context: RouteContext, torrent: Torrent, response: Response): Promise<void> {
  const playables = await context.films.playables(torrent, { signal: untilClosed(response) })
  response.type(PLAYLIST_TYPE).send(formatM3u(entriesOf(torrent, playables, context.links(response.req))))
}

/** The URL of the playlist of what a player goes on to after this file. */
export function laterPlaylist(links: Links, torrent: Torrent, file: Playable): string {
  return links.to('playlist', torrent, ['after', `${file.index}.m3u`])
}

/** It waits for the next episode's archive alone. Any beyond that are left to a further playlist, its last entry. */
async function sendLater(context: RouteContext, { torrent, file }: FoundFile, response: Response): Promise<void> {
  const signal = untilClosed(response)
  const contents = await contentsOf(torrent, { signal })
  await contents.next(file, { deadline: 0, signal })
  const { playables, hasMore } = await contents.later(file, { signal })
  const last = playables.at(-1)
  if (!last) throw new PlayheadError('NOT_FOUND', 'Nothing that can be streamed follows this file.')
  const links = context.links(response.req)
  const more = hasMore ? [{ title: 'Later episodes', url: laterPlaylist(links, torrent, last) }] : []
  response.type(PLAYLIST_TYPE).send(formatM3u([...entriesOf(torrent, playables, links), ...more]))
}

function entriesOf(torrent: Torrent, playables: readonly Playable[], links: Links): PlaylistEntry[] {
  return playables.map(file => ({ title: file.name, url: links.stream(torrent, file) }))
}
