import { type RequestHandler, Router } from 'express'
import type { AddOptions } from '../../engine/index.js'
import type { Films } from '../../playback/films.js'
import type { RouteContext } from '../context.js'
import { HttpError } from '../errors.js'
import { addCastRoutes } from './cast-routes.js'
import { addContentsRoute } from './contents-routes.js'
import { EventFeed } from './event-feed.js'
import { addFileRoutes } from './file-routes.js'
import { readQuery } from './input.js'
import { describeApi } from './openapi.js'
import { methodsAt } from './operations.js'
import { addPieceRoutes } from './piece-routes.js'
import * as requests from './requests.js'
import { addSettingsRoutes } from './settings-routes.js'
import { addTorrentRoutes } from './torrent-routes.js'
import { statusOf } from './views.js'
import { addWatchingRoutes } from './watching-routes.js'

/** Everything under /api. `defaults` are for the torrents that it adds. */
export function apiRouter(context: RouteContext, films: Films, defaults: AddOptions = {}): Router {
  const { client } = context
  const feed = new EventFeed(client)
  const router = Router()

  router.use((request, response, next) => {
    if (request.method === 'PATCH' || request.method === 'DELETE') response.once('finish', feed.updateSoon)
    next()
  })

  router.get('/status', (_, response) => {
    response.json(statusOf(client))
  })

  router.get('/events', (request, response) => feed.listen(response, readQuery(request, requests.eventsQuery)))

  router.get('/openapi.json', (request, response) => {
    response.json(describeApi(`${context.links(request).root}api`))
  })

  addSettingsRoutes(router, client)
  addTorrentRoutes(router, context, films, defaults)
  addContentsRoute(router, context)
  addFileRoutes(router, context, films)
  addWatchingRoutes(router, context)
  addPieceRoutes(router, context)
  addCastRoutes(router, context)
  router.use(refuseUnknown)
  return router
}

const refuseUnknown: RequestHandler = (request, response) => {
  const allowed = methodsAt(request.path).join(', ')
  if (allowed === '') throw new HttpError(404, 'NOT_FOUND', 'The API has no such route; /api/openapi.json lists them.')
  response.set('Allow', allowed)
  throw new HttpError(405, 'METHOD_NOT_ALLOWED', `This route does not take ${request.method}; use ${allowed}.`)
}
