import type { App } from '../app/app.js'
import type { Film } from '../app/film.js'
import type { TorrentHandle } from '../app/torrent-handle.js'
import { PlayheadError } from '../common/errors.js'
import type { Access, Caller, Rule } from './access/access.js'
import type { Call, Handler, Route } from './route.js'

/** What the handlers of the HTTP server are given, besides the request. */
export interface ServerContext extends Caller {
  readonly app: App
  readonly access: Access
  readonly routes: readonly ServerRoute[]
}

export type ServerCall = Call & ServerContext
export type ServerHandler = Handler<ServerContext> & { readonly summary: string }
export type ServerRoute = Route<Rule, ServerContext, Pick<ServerHandler, 'summary'>>

/** The summary is for the reference in the docs, and for OpenAPI. */
export function handler(summary: string, answer: Handler<ServerContext>): ServerHandler {
  return Object.assign(answer, { summary })
}

/** The torrent that `{infoHash}` names. */
export function findHandle({ app, params: { infoHash = '' }, isGuest }: ServerCall): TorrentHandle {
  if (isGuest && !app.client.get(infoHash)) throw new PlayheadError('NOT_FOUND', 'This torrent is no longer shared.')
  return app.find(infoHash)
}

/** What `{fileIndex}` names. Waits for the metadata, and for the header of an archive. */
export function findFilm(call: ServerCall, handle = findHandle(call)): Promise<Film> {
  return handle.filmAt(wholeNumber(call.params.fileIndex), { signal: call.signal })
}

/** Anything else gives NaN, which is the index of nothing. */
export function wholeNumber(text = ''): number {
  return /^\d+$/.test(text) ? Number(text) : NaN
}
