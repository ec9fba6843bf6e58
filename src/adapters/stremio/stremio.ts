import type { Request } from 'express'
import type { App } from '../../app/app.js'
import { AddressSet, Hosts } from '../../http/access/hosts.js'
import { admitEveryOrigin, answerEveryPreflight } from '../../http/access/origins.js'
import { type AdapterPort, openAdapterPort } from '../../http/adapter-port.js'
import { answerAsGuest, HttpError } from '../../http/errors.js'
import { handlersIn, type Route, route } from '../../http/route.js'
import type { ListenOptions } from '../../http/types.js'
import { isLocalHost } from '../../net/local-hosts.js'
import { type CacheOptions, TorrentCache } from './cache.js'
import type { StremioContext } from './context.js'
import * as torrentRoutes from './torrent-routes.js'

const torrents = handlersIn(() => torrentRoutes)
const hls = handlersIn(() => import('./hls-routes.js'))
const subtitles = handlersIn(() => import('./subtitle-routes.js'))

const HLS = '/hlsv2/{infoHash}/{fileIndex}'

/** Stremio has no way to sign in, so there is one rule: `local` is any app or page on the local network. */
export const STREMIO_ROUTES: readonly Route<'local', StremioContext>[] = [
  route('GET', '/settings', 'local', torrents('settings')),
  route('POST', '/settings', 'local', torrents('changeSettings')),
  route('GET', '/opensubHash', 'local', subtitles('openSubtitlesHash')),
  route('GET', '/subtitles.vtt', 'local', subtitles('webVtt')),

  route('GET', '/hlsv2/probe', 'local', hls('probe')),
  route('GET', '/hlsv2/{id}/master.m3u8', 'local', hls('master')),
  route('GET', `${HLS}/{track}/text/index.m3u8`, 'local', hls('textPlaylist')),
  route('GET', `${HLS}/{track}/text/{segment}.vtt`, 'local', hls('textSegment')),
  route('GET', `${HLS}/{track}/{mode}/index.m3u8`, 'local', hls('playlist')),
  route('GET', `${HLS}/{track}/{mode}/init.mp4`, 'local', hls('init')),
  route('GET', `${HLS}/{track}/{mode}/{segment}.m4s`, 'local', hls('segment')),

  route('POST', '/{infoHash}/create', 'local', torrents('create')),
  route('GET', '/{infoHash}/stats.json', 'local', torrents('stats')),
  route('GET', '/{infoHash}/{fileIndex}/stats.json', 'local', torrents('stats')),
  route('GET', '/{infoHash}/{fileIndex}', 'local', torrents('stream'))
]

export interface StremioOptions extends CacheOptions, Pick<ListenOptions, 'tlsCert' | 'tlsKey'> {
  host: string
  port: number
  allowedHosts: readonly string[]
  trustProxy: readonly string[]
}

/** Is Stremio's streaming server, on a port of its own. docs/access.md says what a caller can do there. */
export function openStremio(app: App, options: StremioOptions): Promise<AdapterPort> {
  const hosts = new Hosts([options.host, ...options.allowedHosts])
  const proxies = new AddressSet(options.trustProxy)
  const cache = new TorrentCache(app, options)
  return openAdapterPort(app, options, {
    protocol: "Stremio's streaming server",
    hosts,
    routes: STREMIO_ROUTES,
    admit(request, response) {
      admitEveryOrigin(response)
      answerAsGuest(response)
      assertLocal(request, proxies)
      hosts.assertAnswersTo(request, true)
      return answerEveryPreflight(request, response) ? undefined : { app, cache }
    },
    review: () => cache.clearIdle()
  })
}

/** A proxy's address is local, whoever is behind it. */
function assertLocal({ socket: { remoteAddress } }: Request, proxies: AddressSet): void {
  if (remoteAddress !== undefined && isLocalHost(remoteAddress) && !proxies.has(remoteAddress)) return
  throw new HttpError(403, 'FORBIDDEN', 'Stremio cannot sign in, so this port serves only the local network.')
}
