import type { App } from '../../app/app.js'
import { viewingOf } from '../../http/stream/send-file.js'
import { Visits } from '../../playback/probing.js'
import type { MediaSource } from '../media-routes.js'

/** What the folders list. A set that is watching is any outside player, and until then nothing hears of its reads. */
export function listedFilms(context: App): MediaSource {
  return {
    offers: async ({ torrent, file }, signal) =>
      (await context.handleOf(torrent).contents.playables({ signal })).includes(file),

    viewing(found, { req: request }) {
      const handle = context.handleOf(found.torrent)
      const viewing = viewingOf(handle.film(found.file), request)
      const visit = handle.parts.get(Visits).of(request.socket.remoteAddress ?? '', found.file)
      let isWatching = false
      return {
        opened: () => undefined,
        served: span => isWatching && viewing.served(span),
        read: options =>
          visit.read(options, taken => {
            if (!isWatching) viewing.opened()
            isWatching = true
            if (taken) viewing.served(taken)
          })
      }
    }
  }
}
