import express, { type Express, type RequestHandler } from 'express'
import type { AddOptions } from '../engine/index.js'
import type { Films } from '../playback/films.js'
import { wantsPage } from './access/origins.js'
import type { RouteContext } from './context.js'
import { errorHandler, HttpError } from './errors.js'
import type { MainFile } from './main-file.js'
import { playlistRouter } from './playlist-routes.js'
import { streamRouter } from './stream/stream-routes.js'
import { subtitlesRouter } from './subtitle-routes.js'

/** The URLs that the app answers. Where it is mounted, any other is left to the app around it. */
export const OWN_URLS =
  /^\/(\d*|\.m3u|\.json|health|metrics|transmission\/rpc\/?|(stream|playlist|subtitles|hls|api|assets)\/[^?]*)(\?|$)/

export interface AppParts {
  context: RouteContext
  guard: RequestHandler
  films: Films
  main: MainFile
  addOptions: AddOptions | undefined
  /** Registers the clean-up of a lazily loaded part. */
  onClose: (close: () => Promise<void>) => void
}

export function createApp({ context, guard, films, main, addOptions, onClose }: AppParts): Express {
  const page = onFirstUse(async () => (await import('./page-routes.js')).pageRouter(main))
  const api = onFirstUse(async () => (await import('./api/api-routes.js')).apiRouter(context, films, addOptions))
  const metrics = onFirstUse(async () => (await import('./metrics.js')).metricsHandler(context.client))
  const transmission = onFirstUse(async () =>
    (await import('../adapters/transmission/rpc-routes.js')).transmissionHandler(context, addOptions)
  )
  const hls = onFirstUse(async () => {
    const routes = (await import('./hls/hls-routes.js')).hlsRouter(context, films)
    onClose(() => routes.close())
    return routes.router
  })

  const app = express().disable('x-powered-by').disable('etag')
  app.use(guard)
  app.get('/', (request, response, next) => {
    response.vary('Accept')
    if (!wantsPage(request)) next()
    // The page's links are relative, so a mount path needs its trailing slash.
    else if (!/^[^?]*\/(\?|$)/.test(request.originalUrl)) response.redirect(context.links(request).root)
    else return page(request, response, next)
  })
  app.use(streamRouter(context, main))
  app.use('/playlist', playlistRouter(context))
  app.use('/subtitles', subtitlesRouter(context, films))
  app.use('/hls', hls)
  app.use('/api', api)
  app.all('/transmission/rpc', transmission)
  app.get('/assets/*file', page)
  app.get('/metrics', metrics)
  app.get('/health', (_, response) => {
    response.json({ status: 'ok' })
  })
  app.use(refuseUnknown)
  app.use(errorHandler(warning => context.warn(warning)))
  return app
}

/** Loads a handler on its first request, so that it does not delay the first byte. */
function onFirstUse(load: () => Promise<RequestHandler>): RequestHandler {
  let loading: Promise<RequestHandler> | undefined
  return async (request, response, next) => {
    loading ??= load()
    const handler = await loading
    await handler(request, response, next)
  }
}

const refuseUnknown: RequestHandler = (request, response) => {
  if (request.method === 'GET' || request.method === 'HEAD' || !OWN_URLS.test(request.url)) {
    throw new HttpError(404, 'NOT_FOUND', 'There is nothing at this address; the web page has links to every file.')
  }
  response.set('Allow', 'GET, HEAD')
  throw new HttpError(405, 'METHOD_NOT_ALLOWED', `This address does not take ${request.method}; use GET.`)
}
