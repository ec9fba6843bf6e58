import {
  type LocalListener,
  type LocalListenerOptions,
  type LocalRoute,
  openLocalListener
} from '../../http/local-listener.js'
import { handlersIn, route } from '../../http/route.js'
import type { MediaContext } from './media-routes.js'
import type { DeviceContext } from './server/device.js'
import { productTokens } from '../../net/upnp/ssdp.js'

const media = handlersIn(() => import('./media-routes.js'))
const device = handlersIn(() => import('./server/device.js'))

/** The port of one cast. */
export const CAST_ROUTES: readonly LocalRoute<MediaContext>[] = [
  // `3.mkv` is a film, and `3.srt` and `3.1.srt` are its first two subtitles.
  route('GET', '/{secret}/{infoHash}/{fileIndex}{extension}', 'device', media('filmOrSubtitles'), {
    pattern: String.raw`/(?<secret>[^/]+)/(?<infoHash>[\da-f]{40})/(?<fileIndex>\d+)(?:\.(?<track>\d+))?(?<extension>\.\w+)`
  })
]

/** The port of `--dlna`. */
export const MEDIA_SERVER_ROUTES: readonly LocalRoute<MediaContext & DeviceContext>[] = [
  ...CAST_ROUTES,
  route('GET', '/{secret}/device.xml', 'device', device('deviceDescription')),
  route('GET', '/{secret}/{service}.xml', 'device', device('serviceDescription')),
  route('POST', '/{secret}/{service}/control', 'device', device('control')),
  route('SUBSCRIBE', '/{secret}/{service}/events', 'device', device('subscribe')),
  route('UNSUBSCRIBE', '/{secret}/{service}/events', 'device', device('unsubscribe'))
]

export function listen<Context>(options: Omit<LocalListenerOptions<Context>, 'protocol'>): Promise<LocalListener> {
  return openLocalListener({ ...options, protocol: { name: 'DLNA', server: productTokens() } })
}
