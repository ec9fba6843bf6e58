import type { App } from '../../app/app.js'
import type { Offer } from '../../app/cast/offer.js'
import type { Film } from '../../app/film.js'
import { PlayheadError } from '../../common/errors.js'
import { HttpError } from '../../http/errors.js'
import type { Call, Handler } from '../../http/route.js'
import { DLNA_FEATURES } from '../../http/stream/file-headers.js'
import { sendFile, viewingOf } from '../../http/stream/send-file.js'
import { toSubRip } from '../../media/subtitles/subrip.js'
import type { Viewing } from '../../playback/playable.js'
import { Visits } from '../../playback/probing.js'
import { SUBTITLE_EXTENSION, subtitleUrls } from './didl.js'
import { extensionOf, type Quirks, quirksOf, typeFor } from './quirks.js'

/** Without it, sets take the text to be in their region's code page. */
const BYTE_ORDER_MARK = '\ufeff'

interface Served {
  film: Film
  quirks: Quirks
  viewing: () => Viewing
}

export interface MediaContext {
  /** Undefined if the film that the request names is not among those that this port serves. */
  find: (call: Call) => Promise<Served | undefined> | Served | undefined
}

/** The film of a cast. */
export function findOffered({ params, signal }: Call, offer: Offer, quirks: Quirks): Served | undefined {
  const { film } = offer
  if (params.infoHash !== film.torrent.infoHash || Number(params.fileIndex) !== film.file.index) return undefined
  return { film, quirks, viewing: () => offer.viewing(signal) }
}

/** Any film that the folders list. */
export async function findListed({ request, params, signal }: Call, app: App): Promise<Served | undefined> {
  const handle = app.find(params.infoHash ?? '')
  const film = await handle.filmAt(Number(params.fileIndex), { signal })
  if (!(await handle.contents.playables({ signal })).includes(film.file)) return undefined
  const visit = handle.parts.get(Visits).of(request.socket.remoteAddress ?? '', film.file)
  return { film, quirks: quirksOf(request.headers), viewing: () => visit.onceWatching(viewingOf(film, request)) }
}

/** A film, with ranges, or its subtitles as SRT. */
export const filmOrSubtitles: Handler<MediaContext & { root: string }> = async call => {
  const served = await call.find(call)
  const { extension } = call.params
  if (served && extension === SUBTITLE_EXTENSION) await sendSubtitles(call, served.film)
  else if (served && extension === extensionOf(served.film.file.name)) await sendFilm(call, call.root, served)
  else throw notOffered()
}

async function sendFilm({ request, response }: Call, root: string, { film, quirks, viewing }: Served): Promise<void> {
  if (request.get('TimeSeekRange.dlna.org') !== undefined && request.get('Range') === undefined) {
    throw new HttpError(406, 'UNSUPPORTED', 'This server seeks by bytes, not by time; send a Range.')
  }
  const [subtitles] = subtitleUrls(root, film)
  await sendFile(request, response, film, viewing(), {
    'Content-Type': typeFor(film.file.name, quirks),
    'transferMode.dlna.org': request.get('transferMode.dlna.org') === 'Background' ? 'Background' : 'Streaming',
    'contentFeatures.dlna.org': DLNA_FEATURES,
    'realTimeInfo.dlna.org': 'DLNA.ORG_TLAG=*',
    ...(subtitles !== undefined && { 'CaptionInfo.sec': subtitles })
  })
}

async function sendSubtitles({ response, params, signal }: Call, { handle, file }: Film): Promise<void> {
  const listed = handle.subtitles.tracksOf(file)[Number(params.track ?? 0)]
  if (!listed) throw notOffered()
  // `find` refuses a file that is too large to be subtitles. A HEAD reads it too, since sets want the length.
  const text = await toSubRip(await handle.subtitles.find(listed.id).text(signal), signal)
  response.type('text/srt').send(BYTE_ORDER_MARK + text)
}

function notOffered(): PlayheadError {
  return new PlayheadError('NOT_FOUND', 'This port serves only the films that it lists, and their subtitles.')
}
