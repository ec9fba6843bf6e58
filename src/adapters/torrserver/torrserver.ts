import express, { type Express } from 'express'
import { packageVersion } from '../../common/package-files.js'
import { errorHandler, HttpError } from '../../http/errors.js'
import { closeListener, openListener, rootUrl } from '../../http/listener.js'
import { contextOf } from '../../http/server.js'
import type { PlayheadServer } from '../../http/types.js'
import { AppTorrents, type AppTorrentsOptions } from './app-torrents.js'
import { Callers, type CallersOptions } from './callers.js'
import type { TorrServerContext } from './context.js'
import { FileIds } from './file-ids.js'
import { playlistRouter } from './playlist-routes.js'
import { Preloads } from './preloads.js'
import { streamRouter } from './stream-routes.js'
import { torrentRouter } from './torrent-routes.js'
import { viewedRouter } from './viewed-routes.js'

/** Apps read the number after `MatriX.` to learn what the server can do. From 132 on, it has categories. */
const SPOKEN_VERSION = 'MatriX.136'

export interface TorrServerOptions extends CallersOptions, AppTorrentsOptions {
  port: number
}

export interface TorrServer {
  readonly url: string
  close(): Promise<void>
}

/** Speaks TorrServer's HTTP API on a port of its own. docs/access.md says who may do what there. */
export async function openTorrServer(server: PlayheadServer, options: TorrServerOptions): Promise<TorrServer> {
  const context = contextOf(server)
  const app = createApp({
    ...context,
    callers: new Callers(options, server.token),
    torrents: new AppTorrents(context, options),
    fileIds: new FileIds(context),
    preloads: new Preloads()
  })
  const listener = await openListener(app, options, warning => context.warn(warning))
  return { url: rootUrl(options.host, listener), close: () => closeListener(listener.server) }
}

function createApp(context: TorrServerContext): Express {
  const app = express().disable('x-powered-by').disable('etag')
  app.use(context.callers.guard)
  app.get('/echo', (_, response) => {
    response.type('text').send(`${SPOKEN_VERSION}.playhead-${packageVersion()}`)
  })
  app.use(streamRouter(context), playlistRouter(context))
  app.use((request, response, next) => {
    context.callers.requireApp(request, response)
    next()
  })
  // Lampa asks for this to check the address and the password.
  app.get('/', (_, response) => {
    response.type('text').send('This is playhead. Give this address to an app that speaks to TorrServer.\n')
  })
  app.use(torrentRouter(context), viewedRouter(context))
  app.use(() => {
    throw new HttpError(404, 'NOT_FOUND', "playhead does not have this part of TorrServer's API.")
  })
  app.use(errorHandler(warning => context.warn(warning)))
  return app
}
