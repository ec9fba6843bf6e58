// Stremio asks what a film holds, and then plays the file itself, or HLS with the codecs that it lists.
import { Conversions } from '../../app/conversions.js'
import type { Film } from '../../app/film.js'
import { type FilmPart, filmPart } from '../../http/film-part.js'
import * as hls from '../../http/hls-routes.js'
import type { Track } from '../../media/film.js'
import { openFilm, queryOf, type Stream, streamIn, streamNamed } from './context.js'
import type { StremioCall, StremioHandler } from './context.js'
import { FileIndexes } from './file-indexes.js'

/** As ffprobe writes them. Stremio looks for `matroska,webm` and `mp4` in these. */
const FORMAT_NAMES = new Map([
  ['matroska', 'matroska,webm'],
  ['mp4', 'mov,mp4,m4a,3gp,3g2,mj2']
])

export const probe: StremioHandler = async call => {
  const film = await openFilm(call, streamNamed(call, 'mediaURL'))
  film.expect()
  const { container, duration, tracks } = await describe(call, film)
  call.response.json({
    format: { name: FORMAT_NAMES.get(container) ?? container, duration },
    streams: tracks.map(({ order, kind, codec, width, height, channels, language, name }) => {
      return { id: order, index: order, track: kind, codec, width, height, channels, language, title: name }
    })
  })
}

/** The `{id}` is not read. The links name the film, so there is no session to lose while a viewer pauses. */
export const master: StremioHandler = call => {
  const query = queryOf(call.request)
  const part = filmPart('The master playlist', hls.PLAYLIST, opened => {
    const copied = opened.remuxed.plan.tracks.filter(track => takesAsItIs(query, track))
    return hls.offerTracks({ ...opened, query: { copy: copied.map(track => track.order).join(',') } })
  })
  return send(part, call, streamNamed(call, 'mediaURL'))
}

export const playlist = served(hls.playlist)
export const init = served(hls.init)
export const segment = served(hls.segment)
export const textPlaylist = served(hls.textPlaylist)
export const textSegment = served(hls.textSegment)

/** A film's own index needs no ffmpeg. */
async function describe(
  { app, signal }: StremioCall,
  film: Film
): Promise<{ container: string; duration: number; tracks: Track[] }> {
  const index = await film.index({ signal })
  if (index) return index
  const { plan } = (await app.parts.get(Conversions).open(film, signal)).remuxed
  return { ...plan, duration: plan.end - plan.start }
}

function takesAsItIs(query: URLSearchParams, { kind, codec, channels = 0 }: Track): boolean {
  if (query.has('forceTranscoding')) return false
  const maxChannels = Number(query.get('maxAudioChannels') ?? Infinity)
  return query.getAll(`${kind}Codecs`).includes(codec) && channels <= maxChannels
}

function served(part: FilmPart): StremioHandler {
  return call => send(part, call, streamIn(call.params))
}

async function send(part: FilmPart, call: StremioCall, stream: Stream): Promise<void> {
  const film = await openFilm(call, stream)
  const fileIdx = call.app.handleOf(film.torrent).parts.get(FileIndexes).of(film.file)
  const link = (...path: (string | number)[]): string => ['/hlsv2', stream.infoHash, fileIdx, ...path].join('/')
  await part.send({ ...call, conversions: call.app.parts.get(Conversions), isGuest: true, select: false }, film, link)
}
