import type { Request } from 'express'
import type { Client, PlayheadError, Torrent } from '../engine/index.js'
import type { Films } from '../playback/films.js'
import type { OutsidePlayers } from '../playback/outside-players.js'
import type { Playable } from '../playback/playable.js'
import type { Positions } from '../playback/positions.js'
import type { SeekPrefetch } from '../playback/seek-prefetch.js'
import type { Casting } from './casting.js'
import type { Links } from './types.js'

/** What the routes of one server share. */
export interface RouteContext {
  readonly client: Client
  readonly films: Films
  readonly positions: Positions
  readonly outsidePlayers: OutsidePlayers
  readonly seekPrefetch: SeekPrefetch
  /** The command line sets it. A server that the library made has none. */
  casting?: Casting
  /** Links as this request's sender reaches the server: through its proxy, under its mount path, with keys. */
  links(request: Request): Links
  /** Says that a viewer has opened this file. It is cheap to say again. */
  play(torrent: Torrent, file: Playable): void
  warn(warning: PlayheadError): void
}
