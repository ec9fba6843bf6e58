import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AddOptions, Torrent } from '../engine/index.js'
import type { Main, Playable } from '../playback/playable.js'
import type { OptionsOf } from '../settings/table.js'

export interface ServerOptions extends OptionsOf<'server'> {
  /** Defaults for torrents that are added through the API. */
  addOptions?: OptionsOf<'torrent'> & Pick<AddOptions, 'select' | 'trackers'>
}

export type ListenOptions = OptionsOf<'listen'>

/** Absolute URLs. Where a token is needed, each carries a key that opens that torrent's files and nothing else. */
export interface Links {
  /** Ends in a slash, and carries no key. */
  readonly root: string
  /** The root, for a player that is to get this torrent's main file from it. */
  main(torrent: Torrent): string
  stream(torrent: Torrent, file: Pick<Playable, 'index' | 'name'>): string
  playlist(torrent: Torrent): string
  /** The page's player, for a guest. It needs the whole `router`. */
  watchOnly(torrent: Torrent): string
  /** Any other route of this torrent: `/<route>/<infoHash>/<segments>`. The segments are escaped. */
  to(route: 'subtitles' | 'hls' | 'playlist', torrent: Torrent, segments: readonly (string | number)[]): string
}

/** The subtitles of a video, as a desktop player wants them. */
export interface SubtitleLink {
  label: string
  language?: string
  url: string
}

type Router = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void

export interface PlayheadServer {
  /** Gives the root URL. */
  listen(options?: ListenOptions): Promise<string>
  /** Mount this under any path of an express app, instead of listening. */
  readonly router: Router
  /** As `router`, but with only the torrents' streams, playlists, subtitles and HLS: no API and no page. */
  readonly streamRouter: Router
  /** Undefined while none is needed. A browser signs in at `<root>?token=<token>`. */
  readonly token: string | undefined
  /** `root` is where the router is mounted. The default is the URL that `listen` gave. */
  links(root?: string): Links
  /** Requests for `/` wait for a promise. The default is the client's oldest torrent. */
  setMain(main: Main | Promise<Main>): void
  /** Offers a local subtitle file with every video of the torrent. */
  addSubtitles(torrent: Torrent, path: string): Promise<void>
  /** The torrent must be ready. */
  subtitles(torrent: Torrent, file: Playable, root?: string): SubtitleLink[]
  /** Ends every response. The client stays open. */
  close(): Promise<void>
}
