import type { LocalRoute } from '../../http/local-listener.js'
import { handlersIn, route } from '../../http/route.js'
import type { CastContext } from './media-routes.js'

const media = handlersIn(() => import('./media-routes.js'))
const FILM = '/{secret}/{infoHash}/{fileIndex}'

/** The port of one cast. */
export const RECEIVER_ROUTES: readonly LocalRoute<CastContext>[] = [
  route('GET', `${FILM}/file`, 'receiver', media('file')),
  route('GET', `${FILM}/subtitles/{track}.vtt`, 'receiver', media('subtitles')),
  route('GET', `${FILM}/master.m3u8`, 'receiver', media('master')),
  route('GET', `${FILM}/{track}/text/index.m3u8`, 'receiver', media('textPlaylist')),
  route('GET', `${FILM}/{track}/text/{segment}.vtt`, 'receiver', media('textSegment')),
  route('GET', `${FILM}/{track}/{mode}/index.m3u8`, 'receiver', media('playlist')),
  route('GET', `${FILM}/{track}/{mode}/init.mp4`, 'receiver', media('init')),
  route('GET', `${FILM}/{track}/{mode}/{segment}.m4s`, 'receiver', media('segment')),
  route('OPTIONS', `${FILM}/file`, 'receiver', media('preflight'), { pattern: '/(?<secret>[^/]+)/.*' })
]
