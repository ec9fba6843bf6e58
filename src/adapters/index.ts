// The adapters that share the HTTP server's port. Each is loaded at its first request.
import { App } from '../app/app.js'
import { checkOptions, warnCaller } from '../common/check.js'
import type { Client } from '../engine/index.js'
import type { ServerRoute } from '../http/context.js'
import { ROUTES } from '../http/routes.js'
import { Server } from '../http/server.js'
import type { PlayheadServer, ServerOptions } from '../http/types.js'
import { kindsOf } from '../settings/table.js'
import { TRANSMISSION_ROUTES } from './transmission/routes.js'
import { WEBDAV_ROUTES } from './webdav/routes.js'

/** @internal Its type leads to express's, which users need not have. */
export const ALL_ROUTES: readonly ServerRoute[] = [...ROUTES, ...TRANSMISSION_ROUTES, ...WEBDAV_ROUTES]

/** Serves a client's torrents over HTTP. Call `listen`, or mount `router` in an express app. */
export function createServer(client: Client, options: ServerOptions = {}): PlayheadServer {
  warnCaller(client, checkOptions('createServer', options, { ...kindsOf('server'), addOptions: true }))
  return new Server(new App(client, options), ALL_ROUTES, options)
}
