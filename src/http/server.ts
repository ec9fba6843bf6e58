import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import { checkOptions, warnCaller } from '../common/check.js'
import { PlayheadError } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'
import { DEFAULT_PRIORITY } from '../common/settings.js'
import type { Client, Torrent } from '../engine/index.js'
import { isDiscImage, isVideo } from '../media/catalogue.js'
import { Films } from '../playback/films.js'
import { OutsidePlayers } from '../playback/outside-players.js'
import type { Playable } from '../playback/playable.js'
import { Positions } from '../playback/positions.js'
import { SeekPrefetch } from '../playback/seek-prefetch.js'
import { kindsOf, SETTINGS } from '../settings/table.js'
import { Access } from './access/access.js'
import { createApp, OWN_URLS } from './app.js'
import type { RouteContext } from './context.js'
import { closeListener, type Listener, openListener, rootUrl } from './listener.js'
import { untilClosed } from './lookup.js'
import { MainFile } from './main-file.js'
import { subtitleLinks } from './subtitle-routes.js'
import type { Links, ListenOptions, Main, PlayheadServer, ServerOptions, SubtitleLink } from './types.js'

/** Serves a client's torrents over HTTP. Call `listen`, or mount `router` in an express app. */
export function createServer(client: Client, options: ServerOptions = {}): PlayheadServer {
  warnCaller(client, checkOptions('createServer', options, { ...kindsOf('server'), addOptions: true }))
  return new Server(client, options)
}

/** For adapters that listen on a port of their own. @internal */
export function contextOf(server: PlayheadServer): RouteContext {
  if (server instanceof Server) return Server.contextOf(server)
  throw new TypeError('The server was not made by createServer.')
}

class Server implements PlayheadServer {
  readonly #context: RouteContext
  readonly #access: Access
  readonly #films: Films
  readonly #main: MainFile
  readonly #app: RequestListener
  readonly #selectOnPlay: boolean
  readonly #played = new WeakSet<Playable>()
  readonly #closing = new AbortController()
  readonly #closers: (() => Promise<void>)[] = []
  #listening: Promise<Listener> | undefined
  #closed: Promise<unknown> | undefined
  #root: string | undefined

  constructor(client: Client, options: ServerOptions) {
    this.#selectOnPlay = options.selectOnPlay ?? true
    this.#films = new Films(warning => this.#context.warn(warning))
    this.#main = new MainFile(client, this.#films)
    this.#access = new Access(options, () => this.#main.infoHashes())
    const positions = new Positions(client)
    this.#context = {
      client,
      films: this.#films,
      positions,
      outsidePlayers: new OutsidePlayers(this.#films, positions),
      seekPrefetch: new SeekPrefetch(this.#films, positions),
      links: request => this.#access.linksFor(request),
      play: (torrent, file) => this.#play(torrent, file),
      warn: warning => client.emit('warning', warning)
    }
    this.#app = createApp({
      context: this.#context,
      guard: this.#access.guard,
      films: this.#films,
      main: this.#main,
      addOptions: options.addOptions,
      onClose: close => this.#closers.push(close)
    })
  }

  static contextOf(server: Server): RouteContext {
    return server.#context
  }

  get token(): string | undefined {
    return this.#access.token
  }

  readonly router = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void): void => {
    if (this.#closing.signal.aborted || !OWN_URLS.test(request.url ?? '')) next()
    else this.#handle(request, response)
  }

  async listen({ port, host = SETTINGS.host.default }: ListenOptions = {}): Promise<string> {
    this.#assertOpen()
    if (this.#listening) throw new PlayheadError('INVALID_ARGUMENT', 'The server is listening already.')

    let listener: Listener | undefined
    try {
      this.#listening = openListener(this.#handle, { host, port }, warning => this.#context.warn(warning))
      listener = await this.#listening
      this.#assertOpen()
      this.#access.listeningOn(host, listener.address)
    } catch (error) {
      this.#listening = undefined
      if (listener) await closeListener(listener.server)
      throw error
    }
    this.#root = rootUrl(host, listener)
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
    this.#main.choose(main)
    // Fetch the index before the player asks. A failure is reported to requests for `/`.
    this.#main
      .find(this.#closing.signal)
      .then(({ torrent, file }) => this.#films.watch(torrent, file))
      .catch(() => undefined)
  }

  addSubtitles(torrent: Torrent, path: string): Promise<void> {
    return this.#films.subtitles(torrent).add(path)
  }

  subtitles(torrent: Torrent, file: Playable, root?: string): SubtitleLink[] {
    return subtitleLinks(this.#films, torrent, file, this.links(root))
  }

  async close(): Promise<void> {
    this.#closed ??= this.#shutDown()
    await this.#closed
  }

  async #shutDown(): Promise<void> {
    this.#closing.abort()
    this.#films.close()
    const listener = await this.#listening?.catch(() => undefined)
    await Promise.all([listener && closeListener(listener.server), ...this.#closers.map(close => close())])
  }

  readonly #handle = (request: IncomingMessage, response: ServerResponse): void => {
    // Where the router is mounted, the connections are not ours to close, but the responses are.
    const stopListening = onAbort(this.#closing.signal, () => response.destroy())
    onAbort(untilClosed(response), stopListening)
    this.#app(request, response)
  }

  #play(torrent: Torrent, file: Playable): void {
    this.#films.watch(torrent, file)
    this.#context.seekPrefetch.played(torrent, file)
    // Only once: a file that the viewer has skipped since must not come back with the player's next range.
    if (this.#played.has(file)) return
    this.#played.add(file)
    const isFilm = isVideo(file) || isDiscImage(file)
    if (this.#selectOnPlay && isFilm && file.priority === 0) file.setPriority(DEFAULT_PRIORITY)
  }

  #assertOpen(): void {
    if (this.#closing.signal.aborted) throw new PlayheadError('CLOSED', 'The server has closed; create a new one.')
  }
}
