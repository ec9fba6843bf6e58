import type { RequestListener } from 'node:http'
import type { Request, Response } from 'express'
import type { App } from '../app/app.js'
import { PlayheadError } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'
import type { Torrent } from '../engine/index.js'
import type { Main, Playable } from '../playback/playable.js'
import { SETTINGS } from '../settings/table.js'
import { Access } from './access/access.js'
import type { ServerRoute } from './context.js'
import { HttpError } from './errors.js'
import { subtitleLinks } from './links.js'
import { type Listener, openListener } from './listener.js'
import { untilClosed } from './request.js'
import { serveTable } from './route.js'
import type { Links, ListenOptions, PlayheadServer, ServerOptions, SubtitleLink } from './types.js'

/** How a path to one torrent's files starts, such as `/hls/<hash>/` or `/playlist/<hash>.m3u`. */
const TORRENT_PATH = /^\/\w+\/(?<infoHash>[\da-f]{40}|[\da-f]{64})[/.]/i

/** Serves a table of routes for an app, and closes the app when it closes. */
export class Server implements PlayheadServer {
  readonly app: App
  readonly router: PlayheadServer['router']
  readonly streamRouter: PlayheadServer['router']
  readonly #access: Access
  readonly #handle: RequestListener
  readonly #closing = new AbortController()
  #listening: Promise<Listener> | undefined
  #closed: Promise<unknown> | undefined
  #root: string | undefined

  constructor(app: App, routes: readonly ServerRoute[], options: ServerOptions) {
    this.app = app
    this.#access = new Access(options, () => app.main.infoHashes())
    this.#handle = this.#serve(routes)
    const own = ownPaths(routes)
    this.router = this.#mountable(this.#handle, path => own.test(path))
    const streams = routes.filter(({ access }) => access === 'key')
    this.streamRouter = this.#mountable(
      this.#serve(streams),
      path => TORRENT_PATH.test(path) && routesAt(streams, path).length > 0
    )
  }

  get token(): string | undefined {
    return this.#access.token
  }

  /** What opens WebDAV and nothing else. Undefined while no token is needed. */
  get readOnlyPassword(): string | undefined {
    return this.#access.readOnlyPassword
  }

  async listen({ host = SETTINGS.host.default, ...options }: ListenOptions = {}): Promise<string> {
    this.#assertOpen()
    if (this.#listening) throw new PlayheadError('INVALID_ARGUMENT', 'The server is listening already.')

    let listener: Listener | undefined
    try {
      const networks = this.app.castScope?.networks
      this.#listening = openListener(this.#handle, { ...options, host, networks }, this.app.warn)
      listener = await this.#listening
      this.#assertOpen()
      this.#access.listeningOn(host, listener)
    } catch (error) {
      this.#listening = undefined
      await listener?.close()
      throw error
    }
    this.#root = listener.url
    return this.#root
  }

  links(root = this.#root): Links {
    if (root !== undefined) return this.#access.links(root)
    throw new PlayheadError(
      'INVALID_ARGUMENT',
      'The server is not listening; give the URL where its router is mounted.'
    )
  }

  setMain(main: Main | Promise<Main>): void {
    this.app.main.choose(main)
  }

  addSubtitles(torrent: Torrent, path: string): Promise<void> {
    return this.app.handleOf(torrent).subtitles.add(path)
  }

  subtitles(torrent: Torrent, file: Playable, root?: string): SubtitleLink[] {
    return subtitleLinks(this.app.handleOf(torrent), file, this.links(root))
  }

  async close(): Promise<void> {
    this.#closed ??= this.#shutDown()
    await this.#closed
  }

  async #shutDown(): Promise<void> {
    this.#closing.abort()
    const stopListening = this.#listening?.then(
      listener => listener.close(),
      () => undefined
    )
    await Promise.all([this.app.close(), stopListening])
  }

  #serve(routes: readonly ServerRoute[]): RequestListener {
    const { app } = this
    const access = this.#access
    const own = ownPaths(routes)
    let answer: RequestListener | undefined
    return (request, response) => {
      // Where the router is mounted, the connections are not ours to close, but the responses are.
      const stopListening = onAbort(this.#closing.signal, () => response.destroy())
      onAbort(untilClosed(response), stopListening)
      answer ??= serveTable({
        routes,
        async admit(request, response, rule, params) {
          // A torrent's key is good enough to be told that there is nothing at such a path.
          const named = !rule && isRead(request.method) ? TORRENT_PATH.exec(request.path)?.groups : undefined
          const caller = await access.admit(request, response, rule ?? (named ? 'key' : 'token'), named ?? params)
          return caller && { app, access, routes, ...caller }
        },
        refuse: (request, response) =>
          refuse(request, response, routesAt(routes, request.path), own.test(request.path)),
        warn: app.warn
      })
      answer(request, response)
    }
  }

  #mountable(handle: RequestListener, takes: (path: string) => boolean): PlayheadServer['router'] {
    return (request, response, next) => {
      if (this.#closing.signal.aborted || !takes(request.url?.replace(/\?.*/s, '') ?? '')) next()
      else handle(request, response)
    }
  }

  #assertOpen(): void {
    if (this.#closing.signal.aborted) throw new PlayheadError('CLOSED', 'The server has closed; create a new one.')
  }
}

/** Where the router is mounted, it takes its fixed paths, and all under the first segment of any that has parameters. */
function ownPaths(routes: readonly ServerRoute[]): RegExp {
  const sources = routes.map(({ path, pattern }) => {
    const prefix = /^(\/[\w-]+\/).*\{/.exec(path)?.[1]
    return prefix === undefined ? (pattern ?? path.replaceAll('.', '\\.')) : `${prefix}.*`
  })
  return new RegExp(`^(?:${[...new Set(sources)].join('|')})$`)
}

function isRead(method: string): boolean {
  return method === 'GET' || method === 'HEAD'
}

function routesAt(routes: readonly ServerRoute[], path: string): ServerRoute[] {
  return routes.filter(({ matcher }) => matcher.test(path))
}

/** `others` are the routes that have this path and another method. */
function refuse({ method, path }: Request, response: Response, others: readonly ServerRoute[], isOwn: boolean): void {
  if (/^\/api(\/|$)/i.test(path)) {
    const allowed = others.map(route => route.method).join(', ')
    if (allowed === '')
      throw new HttpError(404, 'NOT_FOUND', 'The API has no such route; /api/openapi.json lists them.')
    response.set('Allow', allowed)
    throw new HttpError(405, 'METHOD_NOT_ALLOWED', `This route does not take ${method}; use ${allowed}.`)
  }
  if (isRead(method) || !isOwn) {
    throw new HttpError(404, 'NOT_FOUND', 'There is nothing at this address; the web page has links to every file.')
  }
  response.set('Allow', 'GET, HEAD')
  // Some players ask before they read.
  if (method === 'OPTIONS' && others.some(({ access }) => access.endsWith('key')))
    response.type('text').end('GET, HEAD')
  else throw new HttpError(405, 'METHOD_NOT_ALLOWED', `This address does not take ${method}; use GET.`)
}
