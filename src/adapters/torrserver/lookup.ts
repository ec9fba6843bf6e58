import type { Request, Response } from 'express'
import type { Torrent } from '../../engine/index.js'
import type { TorrServerContext } from './context.js'

/** For the routes that need no sign-in. As in TorrServer, a torrent that was dropped starts again. */
export function torrentToPlay(
  { callers, torrents }: TorrServerContext,
  request: Request,
  response: Response,
  infoHash: string
): Torrent {
  if (!torrents.find(infoHash)) callers.requireApp(request, response)
  const torrent = torrents.get(infoHash)
  torrents.resume(torrent)
  return torrent
}
