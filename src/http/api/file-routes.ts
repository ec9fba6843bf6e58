import type { Request, Router } from 'express'
import { PlayheadError } from '../../common/errors.js'
import { nextEpisode } from '../../media/catalogue.js'
import { untilSubtitlesListed } from '../../playback/contents.js'
import type { Films } from '../../playback/films.js'
import type { RouteContext } from '../context.js'
import { findPlayable, type FoundFile, untilClosed } from '../lookup.js'
import { readJson } from './input.js'
import * as requests from './requests.js'
import type { FileDetails } from './types.js'
import { fileOf, filmOf } from './views.js'

export function addFileRoutes(router: Router, context: RouteContext, films: Films): void {
  function detailsOf({ torrent, file }: FoundFile, request: Request): FileDetails {
    return {
      ...fileOf(torrent, file, films, context.links(request)),
      nextEpisode: nextEpisode(file, torrent.files)?.index
    }
  }

  router
    .route('/torrents/:infoHash/files/:fileIndex')
    .get(async (request, response) => {
      const signal = untilClosed(response)
      const found = await findPlayable(context, request.params, signal)
      await untilSubtitlesListed(found.torrent, found.file, signal)
      // Only a file in an archive waits for the header of the next.
      const packed = found.file.packing && {
        nextEpisode: (await films.next(found.torrent, found.file, { signal }))?.index
      }
      response.json({ ...detailsOf(found, request), ...packed })
    })
    .patch(async (request, response) => {
      const { priority } = await readJson(request, requests.fileChanges)
      const found = await findPlayable(context, request.params, untilClosed(response))
      found.file.setPriority(priority)
      response.json(detailsOf(found, request))
    })

  router.get('/torrents/:infoHash/files/:fileIndex/film', async (request, response) => {
    const signal = untilClosed(response)
    const { torrent, file } = await findPlayable(context, request.params, signal)
    const index = await films.index(torrent, file, { signal })
    if (!index) {
      throw new PlayheadError('UNSUPPORTED', 'The file has no MP4 or Matroska index; a player may still stream it.')
    }
    response.json(filmOf(index))
  })

  router.post('/torrents/:infoHash/files/:fileIndex/prefetch', async (request, response) => {
    const range = await readJson(request, requests.prefetch)
    const signal = untilClosed(response)
    const { file } = await findPlayable(context, request.params, signal)
    await file.prefetch({ ...range, signal })
    response.status(204).end()
  })
}
