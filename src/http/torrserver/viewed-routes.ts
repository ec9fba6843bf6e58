import { Router } from 'express'
import type { Torrent } from '../../engine/index.js'
import { untilClosed } from '../lookup.js'
import type { Parts } from './context.js'
import { readAction, viewedRequest } from './requests.js'

const EVERY_FILE = -1

/** `/viewed`. To TorrServer a file is viewed once it has been opened, so any file with a position is listed. */
export function viewedRouter({ context: { positions }, torrents, fileIds }: Parts): Router {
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
    const indexOf = async (id: number): Promise<number> => (await fileIds.at(torrent, id, untilClosed(response))).index
    if (body.action === 'set') {
      const change = body.timecode === undefined ? { seen: true } : { time: body.timecode }
      await positions.set(torrent, await indexOf(body.file_index), change)
    } else {
      await positions.clear(torrent, body.file_index === EVERY_FILE ? undefined : await indexOf(body.file_index))
    }
    response.end()
  })
}
