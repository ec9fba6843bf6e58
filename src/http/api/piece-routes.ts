import type { Request, Response, Router } from 'express'
import { PlayheadError } from '../../common/errors.js'
import type { Torrent } from '../../engine/index.js'
import { piecesOf } from '../../playback/playable.js'
import type { RouteContext } from '../context.js'
import { findReadyTorrent, findTorrent, untilClosed } from '../lookup.js'
import { readJson, readQuery } from './input.js'
import { foldPieceMap } from './piece-map.js'
import * as requests from './requests.js'
import type { ApiPiece } from './types.js'

interface FoundPiece {
  torrent: Torrent
  index: number
}

export function addPieceRoutes(router: Router, { client, films }: RouteContext): void {
  async function findPiece(
    { params }: Request<{ infoHash: string; pieceIndex: string }>,
    response: Response
  ): Promise<FoundPiece> {
    const torrent = await findReadyTorrent(client, params.infoHash, untilClosed(response))
    const index = Number(params.pieceIndex)
    if (/^\d+$/.test(params.pieceIndex) && index < torrent.pieceCount) return { torrent, index }
    throw new PlayheadError('NOT_FOUND', `The torrent has no such piece; they run from 0 to ${torrent.pieceCount - 1}.`)
  }

  router.get('/torrents/:infoHash/pieces', async (request, response) => {
    const { file, cells } = readQuery(request, requests.piecesQuery)
    const signal = untilClosed(response)
    const torrent = await findReadyTorrent(client, request.params.infoHash, signal)
    const { map, range } = piecesOf(
      torrent,
      file === undefined ? file : await films.playableAt(torrent, file, { signal })
    )
    response.json(foldPieceMap(map, range, cells))
  })

  router
    .route('/torrents/:infoHash/pieces/:pieceIndex')
    .get(async (request, response) => {
      response.json(pieceOf(await findPiece(request, response)))
    })
    .patch(async (request, response) => {
      const { priority, deadline } = await readJson(request, requests.pieceChanges)
      const { torrent, index } = await findPiece(request, response)
      if (priority !== undefined) torrent.setPiecePriority(index, priority)
      if (deadline === null) torrent.resetPieceDeadline(index)
      else if (deadline !== undefined) torrent.setPieceDeadline(index, deadline)
      response.json(pieceOf({ torrent, index }))
    })

  router.get('/torrents/:infoHash/pieces/:pieceIndex/data', async (request, response) => {
    const { torrent, index } = await findPiece(request, response)
    response.type('application/octet-stream')
    if (request.method === 'HEAD') response.end()
    else response.send(await torrent.readPiece(index, { signal: untilClosed(response) }))
  })

  router.delete('/torrents/:infoHash/deadlines', (request, response) => {
    const torrent = findTorrent(client, request.params.infoHash)
    if (torrent.isReady) torrent.clearPieceDeadlines()
    response.status(204).end()
  })
}

function pieceOf({ torrent, index }: FoundPiece): ApiPiece {
  return { index, held: torrent.hasPiece(index), priority: torrent.piecePriority(index) }
}
