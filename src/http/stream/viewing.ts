import type { Socket } from 'node:net'
import type { Request } from 'express'
import type { PlayerRequest } from '../../playback/outside-players.js'
import type { RouteContext } from '../context.js'
import type { FoundFile } from '../lookup.js'
import type { Viewing } from './send-file.js'

/** The latest request on each connection. */
const latest = new WeakMap<Socket, PlayerRequest>()

/** What follows from a player's request for a file: it is selected, looked ahead in, and its position is kept. */
export function viewingOf(context: RouteContext, request: Request, { torrent, file }: FoundFile): Viewing {
  let followed: PlayerRequest | undefined
  return {
    opened() {
      context.play(torrent, file)
      if (isFromPage(context, request)) return
      const { socket, headers } = request
      const player = { address: socket.remoteAddress ?? '', userAgent: headers['user-agent'] ?? '' }
      followed = context.outsidePlayers.follow(torrent, file, player)
      if (!latest.has(socket)) socket.once('close', () => latest.get(socket)?.hangUp())
      latest.get(socket)?.hangUp()
      latest.set(socket, followed)
    },
    served(span) {
      context.films.served(torrent, file, span)
      followed?.served(span)
    }
  }
}

/** The web page reports its own position. Over plain HTTP a browser sends no `Sec-Fetch-Site`, but it does send this. */
function isFromPage(context: RouteContext, request: Request): boolean {
  const { referer } = request.headers
  return referer !== undefined && referer.split('?')[0] === context.links(request).root
}
