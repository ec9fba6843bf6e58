import type { App } from '../../app/app.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import type { Call, Handler } from '../../http/route.js'
import { type Callers, requireApp, type Role } from './callers.js'
import type { ShownTorrents } from './shown-torrents.js'

/** What the handlers of TorrServer's API are given, besides the request. */
export interface TorrServerContext {
  readonly app: App
  readonly callers: Callers
  readonly torrents: ShownTorrents
  readonly role: Role
}

export type TorrServerCall = Call & TorrServerContext
export type TorrServerHandler = Handler<TorrServerContext>

/** For the routes that a player may call. As in TorrServer, a torrent that was dropped starts again. */
export async function torrentToPlay(call: TorrServerCall, infoHash: string): Promise<TorrentHandle> {
  const { torrents } = call
  if (!torrents.find(infoHash)) requireApp(call)
  const handle = torrents.get(infoHash)
  await torrents.use(handle, call.signal)
  return handle
}
