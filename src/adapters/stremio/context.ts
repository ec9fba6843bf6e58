// What the handlers are given, and how they find the film that a request names.
import type { Request } from 'express'
import type { App } from '../../app/app.js'
import type { Film } from '../../app/film.js'
import { PlayheadError } from '../../common/errors.js'
import { trackerUrls } from '../../engine/index.js'
import type { Call, Handler, Params } from '../../http/route.js'
import type { TorrentCache } from './cache.js'
import { FileIndexes } from './file-indexes.js'

const STREAM_PATH = /^\/(?<infoHash>[\da-f]{40})\/(?<fileIndex>-1|\d+)\/?$/i

export interface StremioContext {
  readonly app: App
  readonly cache: TorrentCache
}

export type StremioCall = Call & StremioContext
export type StremioHandler = Handler<StremioContext>

/** A file of a torrent, as `/{infoHash}/{fileIndex}?tr=…` names it. */
export interface Stream {
  infoHash: string
  fileIdx: number
  trackers: string[]
}

export function queryOf(request: Request): URLSearchParams {
  return new URLSearchParams(/\?(.*)/s.exec(request.url)?.[1])
}

export function infoHashIn({ infoHash = '' }: Params): string {
  if (/^[\da-f]{40}$/i.test(infoHash)) return infoHash.toLowerCase()
  throw new PlayheadError('NOT_FOUND', "The path must start with a torrent's hash of 40 digits.")
}

export function streamIn(params: Params, query = new URLSearchParams()): Stream {
  const infoHash = infoHashIn(params)
  const { fileIndex = '' } = params
  if (!/^(-1|\d+)$/.test(fileIndex)) throw new PlayheadError('NOT_FOUND', "A file's index is a number from 0, or -1.")
  return { infoHash, fileIdx: Number(fileIndex), trackers: trackersAmong(query.getAll('tr')) }
}

/** Stremio's sources are `dht:<hash>`, and trackers' URLs with or without `tracker:` before them. */
export function trackersAmong(sources: readonly string[]): string[] {
  return trackerUrls(sources.map(source => source.replace(/^tracker:/, '')))
}

export function urlIn(query: URLSearchParams, name: string): URL {
  const text = query.get(name) ?? ''
  if (/^https?:/i.test(text) && URL.canParse(text)) return new URL(text)
  throw new PlayheadError('INVALID_ARGUMENT', `${name}= must be an HTTP or HTTPS URL.`)
}

/** The host is not read, let alone contacted: add-ons write 127.0.0.1:11470 for the server, wherever it is. */
export function streamAt({ pathname, searchParams }: URL): Stream | undefined {
  const params = STREAM_PATH.exec(pathname)?.groups
  return params && streamIn(params, searchParams)
}

/** The stream whose URL is in the query. No other film is fetched or given to ffmpeg. */
export function streamNamed({ request }: StremioCall, name: string): Stream {
  const stream = streamAt(urlIn(queryOf(request), name))
  if (stream) return stream
  throw new PlayheadError('UNSUPPORTED', `playhead reads only torrents; ${name}= must end in /<hash>/<index>.`)
}

export async function openFilm({ cache, signal }: StremioCall, { infoHash, fileIdx, trackers }: Stream): Promise<Film> {
  const handle = await cache.open(infoHash, trackers, signal)
  return handle.film(await handle.parts.get(FileIndexes).at(fileIdx, signal))
}
