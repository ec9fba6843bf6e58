import { type Request, type Response, Router } from 'express'
import { PlayheadError } from '../common/errors.js'
import type { App } from '../app/app.js'
import { HttpError } from '../http/errors.js'
import { untilClosed } from '../http/request.js'
import type { FoundFile } from '../playback/playable.js'
import { DLNA_FEATURES } from '../http/stream/file-headers.js'
import { sendFile, type Viewing } from '../http/stream/send-file.js'
import { toSubRip } from '../media/subtitles/subrip.js'
import { extensionOf, MEDIA_PATH, SUBTITLE_EXTENSION, subtitleUrls } from './links.js'
import { quirksOf, typeFor } from './quirks.js'

/** Without it, sets take the text to be in their region's code page. */
const BYTE_ORDER_MARK = '\ufeff'

export interface MediaSource {
  /** Whether this is among what is offered. */
  offers(found: FoundFile, signal: AbortSignal): Promise<boolean> | boolean
  viewing(found: FoundFile, response: Response): Viewing
  /** The default is the type that suits the make of whoever asks. */
  typeOf?(found: FoundFile): string
}

/** The films and their subtitles, at the URLs of links.ts. */
export function mediaRouter(context: App, source: MediaSource): Router {
  async function sendFilm(request: Request, response: Response, found: FoundFile): Promise<void> {
    if (request.get('TimeSeekRange.dlna.org') !== undefined && request.get('Range') === undefined) {
      throw new HttpError(406, 'UNSUPPORTED', 'This server seeks by bytes, not by time; send a Range.')
    }
    const [subtitles] = subtitleUrls(rootOf(request), found, context)
    await sendFile(request, response, found, source.viewing(found, response), {
      'Content-Type': source.typeOf?.(found) ?? typeFor(found.file.name, quirksOf(request.headers)),
      'transferMode.dlna.org': request.get('transferMode.dlna.org') === 'Background' ? 'Background' : 'Streaming',
      'contentFeatures.dlna.org': DLNA_FEATURES,
      'realTimeInfo.dlna.org': 'DLNA.ORG_TLAG=*',
      ...(subtitles !== undefined && { 'CaptionInfo.sec': subtitles })
    })
  }

  async function sendSubtitles(response: Response, { torrent, file }: FoundFile, place: number): Promise<void> {
    const signal = untilClosed(response)
    const { subtitles } = context.handleOf(torrent)
    const listed = subtitles.tracksOf(file)[place]
    if (!listed) throw notOffered()
    // `find` refuses a file that is too large to be subtitles. A HEAD reads it too, since sets want the length.
    const text = await toSubRip(await subtitles.find(listed.id).text(signal), signal)
    response.type('text/srt').send(BYTE_ORDER_MARK + text)
  }

  return Router().get(MEDIA_PATH, async (request, response) => {
    const { infoHash = '', fileIndex, track = 0, extension } = request.params
    const signal = untilClosed(response)
    const found = await context.find(infoHash).filmAt(Number(fileIndex), { signal })
    if (!(await source.offers(found, signal))) throw notOffered()

    if (extension === SUBTITLE_EXTENSION) await sendSubtitles(response, found, Number(track))
    else if (extension === extensionOf(found.file.name)) await sendFilm(request, response, found)
    else throw notOffered()
  })
}

/** The listener's root, by the address that this request came to. */
export function rootOf({ socket, baseUrl }: Request): string {
  return `http://${socket.localAddress ?? ''}:${socket.localPort ?? 0}${baseUrl}/`
}

function notOffered(): PlayheadError {
  return new PlayheadError('NOT_FOUND', 'This port serves only the films that it lists, and their subtitles.')
}
