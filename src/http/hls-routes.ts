import { Conversions } from '../app/conversions.js'
import { PlayheadError, type ErrorCode } from '../common/errors.js'
import { KiB } from '../common/units.js'
import type { FilmHeader, FilmIndex, Track } from '../media/film.js'
import { readFilmHeader } from '../media/film-index.js'
import { masterPlaylist, mediaPlaylist, type Offer } from '../media/hls/playlists.js'
import { segmentAt, segmentsOf } from '../media/hls/segments.js'
import { hasReadableCues, hasReadablePackets } from '../media/remux/embedded-subtitles.js'
import type { Plan } from '../media/remux/plan.js'
import { copiedType, directType, labelTracks } from '../media/remux/tracks.js'
import { byteSourceOf } from '../playback/prefetch.js'
import type { FilmDescription, TrackDescription } from './api/types.js'
import { findFilm, handler, wholeNumber } from './context.js'
import { messageForGuest } from './errors.js'
import { filmPart, linkFor, timeRange, type FilmCall, type Link } from './film-part.js'

export const PLAYLIST = 'application/vnd.apple.mpegurl'
const WEBVTT = 'text/vtt; charset=utf-8'
const MP4 = 'video/mp4'
const LONG_HEAD_BYTES = 512 * KiB
/** What film.json reports in place of a playlist. Any other failure is the request's. */
const FILM_PROBLEMS: readonly ErrorCode[] = ['PROGRAM_MISSING', 'PROGRAM_FAILED', 'UNSUPPORTED']

export const description = handler("A film's tracks, and how a browser can play them", async call => {
  const { app, request, response, isGuest, signal } = call
  const film = await findFilm(call)
  // The player's next request is for the film itself.
  if (request.method === 'GET') film.expect()
  const conversions = app.parts.get(Conversions)
  const [opened, index, lack] = await Promise.all([
    conversions.open(film, signal).catch(filmProblem),
    film.index({ signal }),
    conversions.problem(signal)
  ])
  const isUnplayable = opened instanceof PlayheadError
  const problem = isUnplayable ? opened : lack
  response.json({
    ...(isUnplayable
      ? describeUnplayable(index ?? (await readFilmHeader(byteSourceOf(film.file), { signal })))
      : describePlayable(opened.remuxed.plan, index, linkFor(call, film), !lack)),
    problem: problem && { code: problem.code, message: isGuest ? messageForGuest(problem) : problem.message }
  } satisfies FilmDescription)
})

export const master = filmPart(
  'The master playlist; copy= lists the tracks that the player takes as they are, and audio= names its only sound',
  PLAYLIST,
  offerTracks
)

export const playlist = filmPart(
  "A track's playlist; the mode is copy or convert",
  PLAYLIST,
  ({ remuxed, track, mode, link }) => {
    // This refuses a mode that the track cannot be had in.
    remuxed.rendition(track, mode)
    const segments = segmentsOf(remuxed.plan, remuxed.playedTrack(track))
    return mediaPlaylist(remuxed.plan, segments, n => link(track, mode, `${n}.m4s`), link(track, mode, 'init.mp4'))
  }
)

export const init = filmPart('Its header', MP4, async ({ remuxed, track, mode, signal }) => {
  return (await remuxed.rendition(track, mode).init(signal)).bytes
})

export const segment = filmPart('One of its segments', MP4, ({ segments, track, mode, segment, signal }) =>
  segments.read(track, mode, segment, signal)
)

export const textPlaylist = filmPart("A subtitle track's playlist", PLAYLIST, ({ remuxed, track, link }) => {
  const { order } = remuxed.textTrack(track)
  return mediaPlaylist(remuxed.plan, remuxed.plan.segments, n => link(order, 'text', `${n}.vtt`))
})

export const textSegment = filmPart('One of its segments', WEBVTT, ({ remuxed, track, segment, signal }) => {
  const { plan } = remuxed
  const { start, end } = segmentAt(plan.segments, segment)
  return remuxed.cues(track, { start: start - plan.start, end: end - plan.start }, signal)
})

export const cues = filmPart(
  'Its cues between the seconds from= and to=',
  WEBVTT,
  ({ remuxed, track, query, signal }) => remuxed.cues(track, timeRange(query), signal)
)

/** Without ffmpeg, a sound that would have to be converted is left out, if there is another. */
export async function offerTracks({ conversions, film, remuxed, query, link, signal }: FilmCall): Promise<string> {
  const { plan } = remuxed
  const taken = copiedTracks(query.copy)
  const { audio } = query
  const only =
    audio === undefined ? undefined : remuxed.playedTrack(typeof audio === 'string' ? wholeNumber(audio) : NaN)
  let offers: Offer[] = []
  for (const track of plan.tracks) {
    if (track.kind === 'subtitle' ? !hasReadableCues(plan, track) : track.kind === only?.kind && track !== only)
      continue
    const mode = track.kind === 'subtitle' ? 'text' : await remuxed.modeFor(track, taken, signal)
    offers.push({ track, mode, url: link(track.order, mode, 'index.m3u8') })
  }
  const converted = offers.filter(({ mode }) => mode === 'convert')
  const lack = converted.length > 0 && (await conversions.problem(signal))
  if (lack) {
    offers = offers.filter(offer => !converted.includes(offer))
    if (converted.some(({ track }) => offers.every(offer => offer.track.kind !== track.kind))) throw lack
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

function describePlayable(plan: Plan, index: FilmIndex | undefined, link: Link, converts: boolean): FilmDescription {
  const hasSound = (tracks: readonly Track[]): boolean => tracks.some(track => track.kind === 'audio')
  return {
    container: plan.container,
    duration: plan.end - plan.start,
    hasLongHead: plan.container === 'matroska' && (plan.keyframes[0]?.offset ?? 0) > LONG_HEAD_BYTES,
    // A film whose only sound is a dub would be silent as it is.
    directType: index && hasSound(index.tracks) === hasSound(plan.tracks) ? directType(index) : undefined,
    tracks: describeTracks(plan.tracks, track => ({
      type: copiedType(plan, track),
      cues: hasReadableCues(plan, track) ? link(track.order, 'cues.vtt') : undefined,
      packets: hasReadablePackets(plan, track) ? link(track.order, 'packets') : undefined
    })),
    [converts ? 'playlist' : 'copyOnlyPlaylist']: link('master.m3u8'),
    fragments: link('fragments')
  }
}

/** A browser may still be able to play such a film as it is. */
function describeUnplayable(index: (FilmHeader & Partial<FilmIndex>) | undefined): FilmDescription {
  return {
    container: index?.container,
    duration: index?.duration,
    directType: index && directType(index),
    tracks: describeTracks(index?.tracks ?? [], () => ({}))
  }
}

function describeTracks(
  tracks: readonly Track[],
  offer: (track: Track) => Pick<TrackDescription, 'type' | 'cues' | 'packets'>
): TrackDescription[] {
  return [...labelTracks(tracks)].flatMap(([track, label]) => {
    const { order, kind, codec, language, isDefault, isForced } = track
    return kind === 'other' ? [] : { id: order, kind, codec, label, language, isDefault, isForced, ...offer(track) }
  })
}
