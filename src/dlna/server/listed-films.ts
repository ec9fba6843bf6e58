import type { RouteContext } from '../../http/context.js'
import { viewingOf } from '../../http/stream/viewing.js'
import { Visits } from '../../playback/probing.js'
import type { MediaSource } from '../media-routes.js'

/** What the folders list. A set that is watching is any outside player, and until then nothing hears of its reads. */
export function listedFilms(context: RouteContext): MediaSource {
  const visits = new Visits()
  return {
    offers: async ({ torrent, file }, signal) => (await context.films.playables(torrent, { signal })).includes(file),

    viewing(found, { req: request }) {
      const viewing = viewingOf(context, request, found)
      const visit = visits.of(request.socket.remoteAddress ?? '', found.file)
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
