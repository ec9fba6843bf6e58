import { once } from 'node:events'
import type { Request, Response } from 'express'
import { Conversions, type OpenFilm } from '../app/conversions.js'
import type { Film } from '../app/film.js'
import { PlayheadError } from '../common/errors.js'
import type { Mode } from '../common/fragments.js'
import type { Interval } from '../media/remux/plan.js'
import { findFilm, handler, type ServerCall, type ServerHandler, wholeNumber } from './context.js'
import type { Call } from './route.js'

const MAX_RANGE_SECONDS = 60

/** Gives the URL of a path under one film's routes. */
export type Link = (...path: (string | number)[]) => string

/** What a route needs to answer about one film. */
export interface FilmCall extends OpenFilm, Pick<ServerCall, 'isGuest' | 'signal'> {
  conversions: Conversions
  film: Film
  track: number
  mode: Mode
  segment: number
  query: Request['query']
  link: Link
}

/** `select` is for `Film.play`. */
type PartCall = Call & Pick<FilmCall, 'conversions' | 'isGuest'> & { select?: boolean }

/** `send` is for another listener, which finds the film and makes links in its own way. */
export type FilmPart = ServerHandler & { send: (call: PartCall, film: Film, link: Link) => Promise<void> }

/** A handler for something that a player reads, and that so counts as playing. A body in parts is sent as they come. */
export function filmPart(
  summary: string,
  type: string,
  make: (call: FilmCall) => string | Promise<string | Buffer> | AsyncIterable<readonly Buffer[]>
): FilmPart {
  async function send(call: PartCall, film: Film, link: Link): Promise<void> {
    const { conversions, request, response, params, isGuest, signal } = call
    const mode = modeIn(call)
    response.type(type)
    // As for a stream, HEAD fetches nothing.
    if (request.method === 'HEAD') return void response.end()
    film.play({ select: call.select })
    const opened = await conversions.open(film, signal)
    const named = { track: wholeNumber(params.track), mode, segment: wholeNumber(params.segment) } as const
    const body = await make({ ...opened, ...named, conversions, isGuest, signal, film, query: request.query, link })
    if (typeof body === 'string' || Buffer.isBuffer(body)) response.end(body)
    else await sendAsItComes(response, body, signal)
  }
  const answer = handler(summary, async call => {
    // A wrong mode is refused without a wait for the metadata.
    modeIn(call)
    const film = await findFilm(call)
    await send({ ...call, conversions: call.app.parts.get(Conversions) }, film, linkFor(call, film))
  })
  return Object.assign(answer, { send })
}

function modeIn({ params: { mode = 'copy' } }: Call): Mode {
  if (mode === 'copy' || mode === 'convert') return mode
  throw new PlayheadError('NOT_FOUND', 'The mode must be copy or convert.')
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
