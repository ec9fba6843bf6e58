import { type Request, type Response, Router } from 'express'
import type { Torrent } from '../../engine/index.js'
import type { RouteContext } from '../context.js'
import { findPlayable, type FoundFile, untilClosed } from '../lookup.js'
import type { MainFile } from '../main-file.js'
import { sendPlaylist } from '../playlist-routes.js'
import type { Links } from '../types.js'
import { sendFile } from './send-file.js'
import { viewingOf } from './viewing.js'

/** Every route that leads a player to a file's bytes: ours, and peerflix's for the main torrent. */
export function streamRouter(context: RouteContext, main: MainFile): Router {
  function send(request: Request, response: Response, found: FoundFile): Promise<void> {
    return sendFile(request, response, found, viewingOf(context, request, found))
  }

  const router = Router()

  // The name after the index is for players and people. It is not even decoded, so no request can name a path.
  router.get(/^\/stream\/(?<infoHash>\w+)\/(?<fileIndex>\d+)(?:\/|$)/, async (request, response) => {
    const { infoHash = '', fileIndex = '' } = request.params
    await send(request, response, await findPlayable(context, { infoHash, fileIndex }, untilClosed(response)))
  })

  router.get('/', async (request, response) => {
    await send(request, response, await main.find(untilClosed(response)))
  })

  router.get(/^\/\d+$/, async (request, response) => {
    const signal = untilClosed(response)
    const { infoHash } = await main.torrent(signal)
    await send(request, response, await findPlayable(context, { infoHash, fileIndex: request.path.slice(1) }, signal))
  })

  router.get('/.m3u', async (_, response) => {
    await sendPlaylist(context, await main.torrent(untilClosed(response)), response)
  })

  router.get('/.json', async (request, response) => {
    response.json(peerflixStats(await main.torrent(untilClosed(response)), context.links(request)))
  })

  return router
}

function peerflixStats(torrent: Torrent, links: Links): object {
  const { downloaded, uploaded, downloadRate, uploadRate, peers } = torrent.stats()
  return {
    totalLength: torrent.files.reduce((sum, file) => sum + file.length, 0),
    downloaded,
    uploaded,
    downloadSpeed: Math.floor(downloadRate),
    uploadSpeed: Math.floor(uploadRate),
    totalPeers: peers.length,
    activePeers: peers.filter(peer => !peer.choking).length,
    files: torrent.files.map(file => ({ name: file.name, url: links.stream(torrent, file), length: file.length }))
  }
}
