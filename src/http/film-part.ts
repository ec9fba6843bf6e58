import { once } from 'node:events'
import type { Request, Response } from 'express'
import { Conversions, type OpenFilm } from '../app/conversions.js'
import type { Film } from '../app/film.js'
import { PlayheadError } from '../common/errors.js'
import type { Mode } from '../common/fragments.js'
import type { Interval } from '../media/remux/plan.js'
import { findFilm, handler, type ServerCall, type ServerHandler, wholeNumber } from './context.js'

const MAX_RANGE_SECONDS = 60

/** Gives the URL of a path under one film's routes. */
export type Link = (...path: (string | number)[]) => string

/** What a route needs to answer about one film. */
export interface FilmCall extends OpenFilm, Pick<ServerCall, 'app' | 'isGuest' | 'signal'> {
  film: Film
  track: number
  mode: Mode
  segment: number
  query: Request['query']
  link: Link
}

/** A handler for something that a player reads, and that so counts as playing. A body in parts is sent as they come. */
export function filmPart(
  summary: string,
  type: string,
  make: (call: FilmCall) => string | Promise<string | Buffer> | AsyncIterable<readonly Buffer[]>
): ServerHandler {
  return handler(summary, async call => {
    const { app, request, response, params, isGuest, signal } = call
    const { mode = 'copy' } = params
    if (mode !== 'copy' && mode !== 'convert') throw new PlayheadError('NOT_FOUND', 'The mode must be copy or convert.')
    const film = await findFilm(call)
    response.type(type)
    // As for a stream, HEAD fetches nothing.
    if (request.method === 'HEAD') return void response.end()
    film.play()
    const opened = await app.parts.get(Conversions).open(film, signal)
    const named = { track: wholeNumber(params.track), mode, segment: wholeNumber(params.segment) } as const
    const link = linkFor(call, film)
    const body = await make({ ...opened, ...named, app, isGuest, signal, film, query: request.query, link })
    if (typeof body === 'string' || Buffer.isBuffer(body)) response.end(body)
    else await sendAsItComes(response, body, signal)
  })
}

export function linkFor({ links }: ServerCall, { torrent, file }: Film): Link {
  return (...path) => links.to('hls', torrent, [file.index, ...path])
}

export function timeRange({ from, to }: Request['query']): Interval {
  const seconds = (text: unknown): number => (typeof text === 'string' && text !== '' ? Number(text) : NaN)
  const [start, end] = [seconds(from), seconds(to)]
  if (start >= 0 && end > start && end - start <= MAX_RANGE_SECONDS) return { start, end }
  const message = `A film comes ${MAX_RANGE_SECONDS} seconds at a time at most; ask for a range like from=10&to=20.`
  throw new PlayheadError('INVALID_ARGUMENT', message)
}

async function sendAsItComes(
  response: Response,
  parts: AsyncIterable<readonly Buffer[]>,
  signal: AbortSignal
): Promise<void> {
  // nginx would otherwise hold back the end of a part until the next has come.
  response.set('X-Accel-Buffering', 'no')
  for await (const buffers of parts) {
    let hasRoom = true
    response.cork()
    for (const buffer of buffers) hasRoom = response.write(buffer)
    response.uncork()
    if (!hasRoom) await once(response, 'drain', { signal })
  }
  response.end()
}
