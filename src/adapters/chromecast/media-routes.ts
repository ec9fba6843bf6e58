import type { Offer } from '../../app/cast/offer.js'
import { PlayheadError } from '../../common/errors.js'
import { wholeNumber } from '../../http/context.js'
import type { FilmPart } from '../../http/film-part.js'
import * as hls from '../../http/hls-routes.js'
import type { Call, Handler } from '../../http/route.js'
import { sendFile } from '../../http/stream/send-file.js'
import { toWebVtt } from '../../media/subtitles/convert.js'
import { baseOf } from './media.js'

export interface CastContext {
  offer: () => Offer | undefined
}

type CastHandler = Handler<CastContext & { root: string }>

export const file: CastHandler = async call => {
  const offer = findOffer(call)
  await sendFile(call.request, call.response, offer.film, offer.viewing(call.signal))
}

export const subtitles: CastHandler = async call => {
  const { response, params, signal } = call
  const { handle, file } = findOffer(call).film
  const listed = handle.subtitles.tracksOf(file)[wholeNumber(params.track)]
  if (!listed) throw notOffered()
  // `find` refuses a file that is too large to be subtitles.
  response.type('text/vtt').send(await toWebVtt(await handle.subtitles.find(listed.id).text(signal), signal))
}

export const master = offered(hls.master)
export const playlist = offered(hls.playlist)
export const init = offered(hls.init)
export const segment = offered(hls.segment)
export const textPlaylist = offered(hls.textPlaylist)
export const textSegment = offered(hls.textSegment)

/** The listener has set the headers. */
export const preflight: CastHandler = ({ response }) => void response.status(204).end()

function offered(part: FilmPart): CastHandler {
  return async call => {
    const offer = findOffer(call)
    const { film } = offer
    const { conversions } = offer.context
    offer.waitsUntil(call.signal)
    await part.send(
      { ...call, conversions, isGuest: true },
      film,
      (...path) => baseOf(call.root, film) + path.join('/')
    )
  }
}

function findOffer({ params, offer: current }: Call & CastContext): Offer {
  const offer = current()
  if (!offer) throw notOffered()
  const { torrent, file } = offer.film
  if (params.infoHash !== torrent.infoHash || wholeNumber(params.fileIndex) !== file.index) throw notOffered()
  return offer
}

function notOffered(): PlayheadError {
  return new PlayheadError('NOT_FOUND', 'This port serves only the film that is being cast, and its subtitles.')
}
