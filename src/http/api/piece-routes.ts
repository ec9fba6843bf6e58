import { PlayheadError } from '../../common/errors.js'
import type { Torrent } from '../../engine/index.js'
import { piecesOf } from '../../playback/playable.js'
import { findHandle, type ServerCall, wholeNumber } from '../context.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import type { ApiPiece } from './types.js'
import { foldPieceMap } from './views.js'

interface FoundPiece {
  torrent: Torrent
  index: number
}

export const getPieceMap = operation({
  summary: 'What is held, coming and due, and how many peers have it',
  query: requests.piecesQuery,
  result: schemas.pieceMap,
  async run(call) {
    const { query, signal } = call
    const { torrent, contents } = findHandle(call)
    await torrent.ready({ signal })
    const file = query.file === undefined ? undefined : await contents.at(query.file, { signal })
    const { map, range } = piecesOf(torrent, file)
    return foldPieceMap(map, range, query.cells)
  }
})

export const getPiece = operation({
  summary: 'Whether a piece is held, and its priority',
  result: schemas.piece,
  run: async call => pieceOf(await findPiece(call))
})

export const changePiece = operation({
  summary: "Set a piece's priority, or its deadline in milliseconds; null resets that",
  body: requests.pieceChanges,
  result: schemas.piece,
  async run(call) {
    const { priority, deadline } = await call.body()
    const { torrent, index } = await findPiece(call)
    if (priority !== undefined) torrent.setPiecePriority(index, priority)
    if (deadline === null) torrent.resetPieceDeadline(index)
    else if (deadline !== undefined) torrent.setPieceDeadline(index, deadline)
    return pieceOf({ torrent, index })
  }
})

export const readPiece = operation({
  summary: "A piece's bytes, once they are verified",
  result: 'application/octet-stream',
  async run(call) {
    const { request, response, signal } = call
    const { torrent, index } = await findPiece(call)
    response.type('application/octet-stream')
    if (request.method === 'HEAD') response.end()
    else response.send(await torrent.readPiece(index, { signal }))
  }
})

export const clearDeadlines = operation({
  summary: 'Clear the deadlines set on pieces',
  run(call) {
    const { torrent } = findHandle(call)
    if (torrent.isReady) torrent.clearPieceDeadlines()
  }
})

async function findPiece(call: ServerCall): Promise<FoundPiece> {
  const { torrent } = findHandle(call)
  await torrent.ready({ signal: call.signal })
  const index = wholeNumber(call.params.pieceIndex)
  if (index < torrent.pieceCount) return { torrent, index }
  throw new PlayheadError('NOT_FOUND', `The torrent has no such piece; they run from 0 to ${torrent.pieceCount - 1}.`)
}

function pieceOf({ torrent, index }: FoundPiece): ApiPiece {
  return { index, held: torrent.hasPiece(index), priority: torrent.piecePriority(index) }
}
