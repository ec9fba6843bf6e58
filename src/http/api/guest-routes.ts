// What a watch-only link's page is told. Each answer names its fields, so a field that the API gains stays the owner's.
import { piecesOf } from '../../playback/playable.js'
import { findHandle } from '../context.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import { detailsOf, foldPieceMap } from './views.js'

export const getTorrent = operation({
  summary: 'The name and files, once they are known',
  result: schemas.watchable,
  async run(call) {
    const handle = findHandle(call)
    await handle.torrent.ready({ signal: call.signal })
    await handle.contents.prepare({ signal: call.signal })
    const { infoHash, name, pieceLength, mainFile, viewingOrder, mayHaveArchives, files } = detailsOf(
      handle,
      call.links
    )
    return { infoHash, name, pieceLength, mainFile, viewingOrder, mayHaveArchives, files }
  }
})

export const getStatus = operation({
  summary: 'Whether it has stopped, and how much of a file is here',
  query: requests.piecesQuery,
  result: schemas.guestStatus,
  run(call) {
    const { torrent, contents } = findHandle(call)
    const isStopped = ['paused', 'blocked', 'failed'].includes(torrent.state)
    const file = call.query.file === undefined || !torrent.isReady ? undefined : contents.known(call.query.file)
    if (!file) return { isStopped }
    const { index, priority, verifiedBytes } = file
    const { map, range } = piecesOf(torrent, file)
    return { isStopped, file: { index, priority, verifiedBytes }, pieces: foldPieceMap(map, range, call.query.cells) }
  }
})
