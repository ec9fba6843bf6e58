import type { App } from '../../app/app.js'
import { type AdapterPort, openAdapterPort } from '../../http/adapter-port.js'
import { handlersIn, type Route, route } from '../../http/route.js'
import type { ListenOptions } from '../../http/types.js'
import { Callers, type CallersOptions, type Rule } from './callers.js'
import type { TorrServerContext } from './context.js'
import { ShownTorrents } from './shown-torrents.js'
import * as streamRoutes from './stream-routes.js'
import * as torrentRoutes from './torrent-routes.js'

const streams = handlersIn(() => streamRoutes)
const actions = handlersIn(() => torrentRoutes)

export const TORRSERVER_ROUTES: readonly Route<Rule, TorrServerContext>[] = [
  route('GET', '/echo', 'anyone', actions('echo')),
  route('GET', '/stream/{name}', 'player', streams('stream'), { pattern: '/stream(?:/.*)?' }),
  route('GET', '/play/{infoHash}/{id}', 'player', streams('play')),
  route('GET', '/playlist/{name}', 'player', streams('playlist'), { pattern: '/playlist(?:/.*)?' }),
  route('GET', '/playlistall/all.m3u', 'app', streams('allPlaylists')),
  route('GET', '/', 'app', actions('greeting')),
  route('POST', '/torrents', 'app', actions('torrents')),
  route('POST', '/torrent/upload', 'app', actions('upload')),
  route('POST', '/cache', 'app', actions('cache')),
  route('POST', '/settings', 'app', actions('settings')),
  route('POST', '/viewed', 'app', actions('viewed'))
]

export interface TorrServerOptions extends CallersOptions, Pick<ListenOptions, 'tlsCert' | 'tlsKey'> {
  port: number
  /** For the apps' torrents alone. A torrent that could name the user's files could test guesses at their contents. */
  dir: string
}

/** Speaks TorrServer's HTTP API on a port of its own. docs/access.md says who may do what there. */
export function openTorrServer(app: App, options: TorrServerOptions): Promise<AdapterPort> {
  const callers = new Callers(options)
  const torrents = new ShownTorrents(app, options.dir)
  return openAdapterPort(app, options, {
    protocol: "TorrServer's API",
    hosts: callers.hosts,
    routes: TORRSERVER_ROUTES,
    admit(request, response, rule = 'app') {
      const role = callers.admit(request, response, rule)
      return role && { app, callers, torrents, role }
    },
    review: () => torrents.dropIdle()
  })
}
