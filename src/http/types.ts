import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AddOptions, Torrent } from '../engine/index.js'
import type { Playable } from '../playback/playable.js'

export interface ServerOptions {
  /**
   * What every client must show. Without one, only this machine is served, unless the server listens beyond loopback
   * or trusts a proxy: it then generates a token. `false` leaves the login to the app or the proxy in front.
   */
  token?: string | false
  /** Where a generated token is kept, so that links outlast a restart. */
  tokenFile?: string
  /** Names, besides this machine's own, that a request may give as its `Host`. */
  allowedHosts?: readonly string[]
  /** Origins of other web pages that may use the server, such as `https://example.com`. */
  cors?: readonly string[]
  /** Addresses or CIDR ranges of reverse proxies whose `X-Forwarded-Proto`, `-Host` and `-Prefix` are believed. */
  trustProxy?: readonly string[]
  /** Whether a video that a player opens is selected, so that the rest of it fills in. The default is true. */
  selectOnPlay?: boolean
  /** Defaults for torrents that are added through the API. */
  addOptions?: Pick<AddOptions, 'select' | 'order' | 'readAhead' | 'onlyAhead' | 'peers' | 'trackers'>
}

export interface ListenOptions {
  /** The default is 8888, or any free port if that is busy. */
  port?: number
  /** The default is 127.0.0.1. */
  host?: string
}

/** What `/` and peerflix's routes serve. */
export interface Main {
  torrent: Torrent
  /** The default is the largest video, or the first episode of a season. */
  fileIndex?: number
}

/** Absolute URLs. Where a token is needed, each carries a key that opens that torrent's files and nothing else. */
export interface Links {
  /** Ends in a slash, and carries no key. */
  readonly root: string
  /** The root, for a player that is to get this torrent's main file from it. */
  main(torrent: Torrent): string
  stream(torrent: Torrent, file: Pick<Playable, 'index' | 'name'>): string
  playlist(torrent: Torrent): string
  /** Any other route of this torrent: `/<route>/<infoHash>/<segments>`. The segments are escaped. */
  to(route: 'subtitles' | 'hls' | 'playlist', torrent: Torrent, segments: readonly (string | number)[]): string
}

/** The subtitles of a video, as a desktop player wants them. */
export interface SubtitleLink {
  label: string
  language?: string
  url: string
}

export interface PlayheadServer {
  /** Gives the root URL. */
  listen(options?: ListenOptions): Promise<string>
  /** Mount this under any path of an express app, instead of listening. */
  readonly router: (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void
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
