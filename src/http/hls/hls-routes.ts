import { Router, type Request, type Response } from 'express'
import { PlayheadError, type ErrorCode } from '../../common/errors.js'
import { readFilmHeader } from '../../media/film-index.js'
import { hasReadableCues } from '../../media/hls/embedded-subtitles.js'
import type { HlsFilm } from '../../media/hls/hls-film.js'
import type { Interval } from '../../media/hls/plan.js'
import { masterPlaylist, mediaPlaylist, type Offer } from '../../media/hls/playlists.js'
import { segmentAt, type Mode } from '../../media/hls/rendition.js'
import { byteSourceOf } from '../../playback/film.js'
import type { Films } from '../../playback/films.js'
import type { RouteContext } from '../context.js'
import { findPlayable, untilClosed, type FoundFile } from '../lookup.js'
import { Conversions } from './conversions.js'
import { describePlayable, describeUnplayable, type Link } from './describe.js'

const FILM = '/:infoHash/:fileIndex'
const PLAYLIST = 'application/vnd.apple.mpegurl'
const WEBVTT = 'text/vtt; charset=utf-8'
const MP4 = 'video/mp4'
const MODES: readonly Mode[] = ['copy', 'convert']
const LONGEST_CUE_RANGE = 60
/** What film.json reports in place of a playlist. Any other failure is the request's. */
const FILM_PROBLEMS: readonly ErrorCode[] = ['PROGRAM_MISSING', 'PROGRAM_FAILED', 'UNSUPPORTED']

type FilmRequest = Request<{ infoHash: string; fileIndex: string; track?: string; segment?: string }>

/** What a route needs to answer about one film. */
interface HlsContext extends FoundFile {
  film: HlsFilm
  track: number
  segment: number
  query: Request['query']
  link: Link
  signal: AbortSignal
}

export function hlsRouter(context: RouteContext, films: Films): { router: Router; close(): Promise<void> } {
  const conversions = new Conversions(films)
  const router = Router()

  function linkFor(request: Request, { torrent, file }: FoundFile): Link {
    const links = context.links(request)
    return (...path) => links.to('hls', torrent, [file.index, ...path])
  }

  function serve(path: string, type: string, answer: (hls: HlsContext) => string | Promise<string | Buffer>): void {
    router.get(`${FILM}/${path}`, async (request: FilmRequest, response: Response) => {
      const signal = untilClosed(response)
      const found = await findPlayable(context, request.params, signal)
      response.type(type).set('Cache-Control', 'no-store')
      // As for a stream, HEAD fetches nothing.
      if (request.method === 'HEAD') return void response.end()
      context.play(found.torrent, found.file)
      const film = await conversions.open(found, signal)
      const [track, segment] = [wholeNumber(request.params.track), wholeNumber(request.params.segment)]
      const link = linkFor(request, found)
      response.end(await answer({ ...found, film, track, segment, query: request.query, link, signal }))
    })
  }

  router.get(`${FILM}/film.json`, async (request, response) => {
    const signal = untilClosed(response)
    const found = await findPlayable(context, request.params, signal)
    const [film, index] = await Promise.all([
      conversions.open(found, signal).catch(filmProblem),
      conversions.index(found, signal)
    ])
    const link = linkFor(request, found)
    const description =
      film instanceof PlayheadError
        ? describeUnplayable(film, index ?? (await readFilmHeader(byteSourceOf(found.file), { signal })))
        : describePlayable(film.plan, index, link)
    response.set('Cache-Control', 'no-store').json(description)
  })

  serve('master.m3u8', PLAYLIST, master)

  for (const mode of MODES) {
    serve(`:track/${mode}/index.m3u8`, PLAYLIST, ({ film, track, link }) =>
      mediaPlaylist(
        film.plan,
        film.rendition(track, mode).segments,
        n => link(track, mode, `${n}.m4s`),
        link(track, mode, 'init.mp4')
      )
    )
    serve(`:track/${mode}/init.mp4`, MP4, ({ film, track, signal }) => film.rendition(track, mode).init(signal))
    serve(`:track/${mode}/:segment.m4s`, MP4, ({ film, track, segment, signal }) =>
      film.rendition(track, mode).segment(segment, signal)
    )
  }

  serve(':track/text/index.m3u8', PLAYLIST, ({ film, track, link }) => {
    const { order } = film.subtitleTrack(track)
    return mediaPlaylist(film.plan, film.plan.segments, n => link(order, 'text', `${n}.vtt`))
  })
  serve(':track/text/:segment.vtt', WEBVTT, ({ film, track, segment, signal }) => {
    const { start, end } = segmentAt(film.plan.segments, segment)
    return film.cues(track, { start: start - film.plan.start, end: end - film.plan.start }, signal)
  })
  serve(':track/cues.vtt', WEBVTT, ({ film, track, query, signal }) => film.cues(track, cueRange(query), signal))

  return { router, close: () => conversions.close() }
}

async function master({ film, file, query, link, signal }: HlsContext): Promise<string> {
  const { plan } = film
  const taken = copiedTracks(query.copy)
  const offers: Offer[] = []
  for (const track of plan.tracks) {
    if (track.kind === 'subtitle' && !hasReadableCues(plan, track)) continue
    const mode = track.kind === 'subtitle' ? 'text' : await film.modeFor(track, taken, signal)
    offers.push({ track, mode, url: link(track.order, mode, 'index.m3u8') })
  }
  return masterPlaylist(offers, (8 * file.length) / (plan.end - plan.start))
}

function filmProblem(error: unknown): PlayheadError {
  if (error instanceof PlayheadError && FILM_PROBLEMS.includes(error.code)) return error
  throw error
}

/** Anything else gives NaN, which names no track and no segment. */
function wholeNumber(text = ''): number {
  return /^\d+$/.test(text) ? Number(text) : NaN
}

function copiedTracks(list: unknown = ''): number[] {
  if (typeof list === 'string' && /^(\d+(,\d+)*)?$/.test(list)) return list.split(',').map(wholeNumber)
  throw new PlayheadError('INVALID_ARGUMENT', 'The tracks to copy are not a list of IDs; write it like copy=0,2.')
}

function cueRange({ from, to }: Request['query']): Interval {
  const seconds = (text: unknown): number => (typeof text === 'string' && text !== '' ? Number(text) : NaN)
  const [start, end] = [seconds(from), seconds(to)]
  if (start >= 0 && end > start && end - start <= LONGEST_CUE_RANGE) return { start, end }
  const message = `Subtitles come ${LONGEST_CUE_RANGE} seconds at a time at most; ask for a range like from=10&to=20.`
  throw new PlayheadError('INVALID_ARGUMENT', message)
}
