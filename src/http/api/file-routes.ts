import type { Router } from 'express'
import { PlayheadError } from '../../common/errors.js'
import type { Films } from '../../playback/films.js'
import type { RouteContext } from '../context.js'
import { findFile, untilClosed } from '../lookup.js'
import { readJson } from './input.js'
import * as requests from './requests.js'
import { fileDetailsOf, filmOf } from './views.js'

export function addFileRoutes(router: Router, context: RouteContext, films: Films): void {
  const { client } = context

  router
    .route('/torrents/:infoHash/files/:fileIndex')
    .get(async (request, response) => {
      const { torrent, file } = await findFile(client, request.params, untilClosed(response))
      response.json(fileDetailsOf(torrent, file, films, context.links(request)))
    })
    .patch(async (request, response) => {
      const { priority } = await readJson(request, requests.fileChanges)
      const { torrent, file } = await findFile(client, request.params, untilClosed(response))
      file.setPriority(priority)
      response.json(fileDetailsOf(torrent, file, films, context.links(request)))
    })

  router.get('/torrents/:infoHash/files/:fileIndex/film', async (request, response) => {
    const signal = untilClosed(response)
    const { torrent, file } = await findFile(client, request.params, signal)
    const index = await films.index(torrent, file, { signal })
    if (!index) {
      throw new PlayheadError('UNSUPPORTED', 'The file has no MP4 or Matroska index; a player may still stream it.')
    }
    response.json(filmOf(index))
  })

  router.post('/torrents/:infoHash/files/:fileIndex/prefetch', async (request, response) => {
    const range = await readJson(request, requests.prefetch)
    const signal = untilClosed(response)
    const { file } = await findFile(client, request.params, signal)
    await file.prefetch({ ...range, signal })
    response.status(204).end()
  })
}
