import { Router } from 'express'
import type { Torrent } from '../../engine/index.js'
import type { Playable } from '../../playback/playable.js'
import { untilClosed } from '../../http/lookup.js'
import type { TorrServerContext } from './context.js'
import { EVERY_FILE, readAction, viewedRequest } from './requests.js'

/** `/viewed`. To TorrServer a file is viewed once it has been opened, so any file with a position is listed. */
export function viewedRouter({ positions, outsidePlayers, torrents, fileIds }: TorrServerContext): Router {
  async function viewedIn(torrent: Torrent): Promise<object[]> {
    const times = new Map((await positions.list(torrent)).map(({ fileIndex, time }) => [fileIndex, time]))
    return fileIds.known(torrent).flatMap(({ id, playable }) => {
      const timecode = times.get(playable.index)
      return timecode === undefined ? [] : { hash: torrent.infoHash, file_index: id, timecode }
    })
  }

  return Router().post('/viewed', async (request, response) => {
    const body = await readAction(request, viewedRequest)
    if (body.action === 'list') {
      const asked = body.hash ? [torrents.find(body.hash) ?? []].flat() : torrents.all()
      response.json((await Promise.all(asked.map(viewedIn))).flat())
      return
    }

    const torrent = torrents.get(body.hash)
    const fileAt = (id: number): Promise<Playable> => fileIds.at(torrent, id, untilClosed(response))
    if (body.action === 'set') {
      const file = await fileAt(body.file_index)
      outsidePlayers.reported(file, request.socket.remoteAddress ?? '')
      await positions.set(torrent, file.index, body.timecode === undefined ? { seen: true } : { time: body.timecode })
    } else {
      const file = body.file_index === EVERY_FILE ? undefined : await fileAt(body.file_index)
      await positions.clear(torrent, file?.index)
    }
    response.end()
  })
}
