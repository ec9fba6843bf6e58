import type { Request } from 'express'
import type { Client, PlayheadError, Torrent, TorrentFile } from '../engine/index.js'
import type { Links } from './types.js'

/** What the routes of one server share. */
export interface RouteContext {
  readonly client: Client
  /** Links as this request's sender reaches the server: through its proxy, under its mount path, with keys. */
  links(request: Request): Links
  /** Says that a viewer has opened this file. It is cheap to say again. */
  play(torrent: Torrent, file: TorrentFile): void
  warn(warning: PlayheadError): void
}
