import type { Router } from 'express'
import { isRefusal } from '../../media/bundle.js'
import { contentsOf, isPlayable, type Listing } from '../../playback/contents.js'
import type { RouteContext } from '../context.js'
import { findTorrent, untilClosed } from '../lookup.js'
import { readQuery } from './input.js'
import * as requests from './requests.js'
import type { ApiContents } from './types.js'
import { fileOf } from './views.js'

export function addContentsRoute(router: Router, context: RouteContext): void {
  router.get('/torrents/:infoHash/contents', async (request, response) => {
    const { only } = readQuery(request, requests.contentsQuery)
    const signal = untilClosed(response)
    const torrent = findTorrent(context.client, request.params.infoHash)
    const contents = await contentsOf(torrent, { signal })
    const main = await contents.main({ signal }).catch((error: unknown) => {
      if (isRefusal(error)) return error
      throw error
    })

    let listing: Listing = isRefusal(main) ? { playables: [], problems: [main] } : { playables: [main], problems: [] }
    if (!only) [listing] = await Promise.all([contents.list({ signal }), contents.listSubtitles(undefined, { signal })])
    const files = new Set([...listing.playables, ...contents.members.filter(isPlayable)])
    const links = context.links(request)
    response.json({
      mainFile: isRefusal(main) ? undefined : main.index,
      viewingOrder: listing.playables.map(playable => playable.index),
      files: [...files].map(file => fileOf(torrent, file, context.films, links)),
      problems: listing.problems.map(problem => problem.message)
    } satisfies ApiContents)
  })
}
