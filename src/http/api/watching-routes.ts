import type { Router } from 'express'
import { MAX_SUBTITLE_BYTES } from '../../common/subtitle-size.js'
import { parseSubtitleFile } from '../../media/subtitles/subtitle-file.js'
import { continueWatching } from '../../playback/continue-watching.js'
import type { RouteContext } from '../context.js'
import { findPlayable, findTorrent, untilClosed } from '../lookup.js'
import { readBytes, readJson, readQuery } from './input.js'
import * as requests from './requests.js'
import type { ContinueWatching, ConvertedSubtitles, PositionList } from './types.js'

/** What a player needs beside the film: where to go on from, what to fetch for a seek, and a viewer's own subtitles. */
export function addWatchingRoutes(router: Router, context: RouteContext): void {
  const { client, films, positions, seekPrefetch } = context

  router.get('/continue-watching', async (_, response) => {
    const found = await continueWatching(client.torrents, films, positions, untilClosed(response))
    const listed = found.map(({ torrent, file, ...place }) => {
      return { infoHash: torrent.infoHash, fileIndex: file.index, name: file.name, ...place }
    })
    response.json({ films: listed } satisfies ContinueWatching)
  })

  router.get('/torrents/:infoHash/positions', async (request, response) => {
    const listed = await positions.list(findTorrent(client, request.params.infoHash))
    response.json({ positions: [...listed] } satisfies PositionList)
  })

  router
    .route('/torrents/:infoHash/files/:fileIndex/position')
    .patch(async (request, response) => {
      const change = await readJson(request, requests.positionChanges)
      const { torrent, file } = await findPlayable(context, request.params, untilClosed(response))
      response.json(await positions.set(torrent, file.index, change))
    })
    .delete(async (request, response) => {
      const { torrent, file } = await findPlayable(context, request.params, untilClosed(response))
      await positions.clear(torrent, file.index)
      response.status(204).end()
    })

  router.post('/torrents/:infoHash/files/:fileIndex/film/prefetch', async (request, response) => {
    const { time } = await readJson(request, requests.seekPrefetch)
    const signal = untilClosed(response)
    const { torrent, file } = await findPlayable(context, request.params, signal)
    await seekPrefetch.fetch(torrent, file, time, { signal })
    response.status(204).end()
  })

  router.post('/subtitles', async (request, response) => {
    const { name = 'Subtitles' } = readQuery(request, requests.subtitlesQuery)
    const bytes = await readBytes(request, MAX_SUBTITLE_BYTES)
    const { language, webVtt } = await parseSubtitleFile(name, bytes, untilClosed(response))
    response.json({ language, webVtt } satisfies ConvertedSubtitles)
  })
}
