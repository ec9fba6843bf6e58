import type { Request } from 'express'
import { Conversions } from '../app/conversions.js'
import type { Film } from '../app/film.js'
import { PlayheadError, type ErrorCode } from '../common/errors.js'
import type { FilmHeader, FilmIndex, Track } from '../media/film.js'
import { readFilmHeader } from '../media/film-index.js'
import { hasReadableCues } from '../media/hls/embedded-subtitles.js'
import type { HlsFilm } from '../media/hls/hls-film.js'
import type { Interval, Plan } from '../media/hls/plan.js'
import { masterPlaylist, mediaPlaylist, type Offer } from '../media/hls/playlists.js'
import { segmentAt, type Mode } from '../media/hls/rendition.js'
import { copiedType, directType, labelTracks } from '../media/hls/tracks.js'
import { byteSourceOf } from '../playback/prefetch.js'
import type { FilmDescription, TrackDescription } from './api/types.js'
import { findFilm, handler, type ServerCall, type ServerHandler, wholeNumber } from './context.js'
import { messageForGuest } from './errors.js'

const PLAYLIST = 'application/vnd.apple.mpegurl'
const WEBVTT = 'text/vtt; charset=utf-8'
const MP4 = 'video/mp4'
const MAX_CUE_SECONDS = 60
/** What film.json reports in place of a playlist. Any other failure is the request's. */
const FILM_PROBLEMS: readonly ErrorCode[] = ['PROGRAM_MISSING', 'PROGRAM_FAILED', 'UNSUPPORTED']

/** Gives the URL of a path under one film's routes. */
type Link = (...path: (string | number)[]) => string

/** What a route needs to answer about one film. */
interface HlsCall {
  film: Film
  hls: HlsFilm
  track: number
  mode: Mode
  segment: number
  query: Request['query']
  link: Link
  signal: AbortSignal
}

export const description = handler("A film's tracks, and how a browser can play them", async call => {
  const { app, response, signal } = call
  const film = await findFilm(call)
  const opening = app.parts.get(Conversions).open(film, signal)
  const [hls, index] = await Promise.all([opening.catch(filmProblem), film.index({ signal })])
  response.json(
    hls instanceof PlayheadError
      ? describeUnplayable(call, hls, index ?? (await readFilmHeader(byteSourceOf(film.file), { signal })))
      : describePlayable(hls.plan, index, linkFor(call, film))
  )
})

export const master = part(
  'The master playlist; copy= lists the tracks that the player takes as they are',
  PLAYLIST,
  offerTracks
)

export const playlist = part(
  "A track's playlist; the mode is copy or convert",
  PLAYLIST,
  ({ hls, track, mode, link }) => {
    const { segments } = hls.rendition(track, mode)
    return mediaPlaylist(hls.plan, segments, n => link(track, mode, `${n}.m4s`), link(track, mode, 'init.mp4'))
  }
)

export const init = part('Its header', MP4, ({ hls, track, mode, signal }) => hls.rendition(track, mode).init(signal))

export const segment = part('One of its segments', MP4, ({ hls, track, mode, segment, signal }) =>
  hls.rendition(track, mode).segment(segment, signal)
)

export const textPlaylist = part("A subtitle track's playlist", PLAYLIST, ({ hls, track, link }) => {
  const { order } = hls.subtitleTrack(track)
  return mediaPlaylist(hls.plan, hls.plan.segments, n => link(order, 'text', `${n}.vtt`))
})

export const textSegment = part('One of its segments', WEBVTT, ({ hls, track, segment, signal }) => {
  const { start, end } = segmentAt(hls.plan.segments, segment)
  return hls.cues(track, { start: start - hls.plan.start, end: end - hls.plan.start }, signal)
})

export const cues = part('Its cues between the seconds from= and to=', WEBVTT, ({ hls, track, query, signal }) =>
  hls.cues(track, cueRange(query), signal)
)

/** A handler for something that a player reads, and that so counts as playing. */
function part(
  summary: string,
  type: string,
  make: (call: HlsCall) => string | Promise<string | Buffer>
): ServerHandler {
  return handler(summary, async call => {
    const { app, request, response, params, signal } = call
    const { mode = 'copy' } = params
    if (mode !== 'copy' && mode !== 'convert') throw new PlayheadError('NOT_FOUND', 'The mode must be copy or convert.')
    const film = await findFilm(call)
    response.type(type)
    // As for a stream, HEAD fetches nothing.
    if (request.method === 'HEAD') return void response.end()
    film.play()
    const hls = await app.parts.get(Conversions).open(film, signal)
    const [track, segment] = [wholeNumber(params.track), wholeNumber(params.segment)]
    response.end(
      await make({ film, hls, track, mode, segment, query: request.query, link: linkFor(call, film), signal })
    )
  })
}

function linkFor({ links }: ServerCall, { torrent, file }: Film): Link {
  return (...path) => links.to('hls', torrent, [file.index, ...path])
}

async function offerTracks({ film, hls, query, link, signal }: HlsCall): Promise<string> {
  const { plan } = hls
  const taken = copiedTracks(query.copy)
  const offers: Offer[] = []
  for (const track of plan.tracks) {
    if (track.kind === 'subtitle' && !hasReadableCues(plan, track)) continue
    const mode = track.kind === 'subtitle' ? 'text' : await hls.modeFor(track, taken, signal)
    offers.push({ track, mode, url: link(track.order, mode, 'index.m3u8') })
  }
  return masterPlaylist(offers, (8 * film.file.length) / (plan.end - plan.start))
}

function filmProblem(error: unknown): PlayheadError {
  if (error instanceof PlayheadError && FILM_PROBLEMS.includes(error.code)) return error
  throw error
}

function copiedTracks(list: unknown = ''): number[] {
  if (typeof list === 'string' && /^(\d+(,\d+)*)?$/.test(list)) return list.split(',').map(wholeNumber)
  throw new PlayheadError('INVALID_ARGUMENT', 'The tracks to copy are not a list of IDs; write it like copy=0,2.')
}

function cueRange({ from, to }: Request['query']): Interval {
  const seconds = (text: unknown): number => (typeof text === 'string' && text !== '' ? Number(text) : NaN)
  const [start, end] = [seconds(from), seconds(to)]
  if (start >= 0 && end > start && end - start <= MAX_CUE_SECONDS) return { start, end }
  const message = `Subtitles come ${MAX_CUE_SECONDS} seconds at a time at most; ask for a range like from=10&to=20.`
  throw new PlayheadError('INVALID_ARGUMENT', message)
}

function describePlayable(plan: Plan, index: FilmIndex | undefined, link: Link): FilmDescription {
  const hasSound = (tracks: readonly Track[]): boolean => tracks.some(track => track.kind === 'audio')
  return {
    container: plan.container,
    duration: plan.end - plan.start,
    // A film whose only sound is a dub would be silent as it is.
    directType: index && hasSound(index.tracks) === hasSound(plan.tracks) ? directType(index) : undefined,
    tracks: describeTracks(plan.tracks, track => ({
      type: copiedType(plan, track),
      cues: hasReadableCues(plan, track) ? link(track.order, 'cues.vtt') : undefined
    })),
    playlist: link('master.m3u8')
  }
}

/** A browser may still be able to play such a film as it is. */
function describeUnplayable(
  { isGuest }: ServerCall,
  problem: PlayheadError,
  index: (FilmHeader & Partial<FilmIndex>) | undefined
): FilmDescription {
  return {
    container: index?.container,
    duration: index?.duration,
    directType: index && directType(index),
    tracks: describeTracks(index?.tracks ?? [], () => ({})),
    problem: { code: problem.code, message: isGuest ? messageForGuest(problem) : problem.message }
  }
}

function describeTracks(
  tracks: readonly Track[],
  offer: (track: Track) => Pick<TrackDescription, 'type' | 'cues'>
): TrackDescription[] {
  return [...labelTracks(tracks)].flatMap(([track, label]) => {
    const { order, kind, codec, language, isDefault, isForced } = track
    return kind === 'other' ? [] : { id: order, kind, codec, label, language, isDefault, isForced, ...offer(track) }
  })
}
