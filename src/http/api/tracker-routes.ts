import { editAllTrackers, editTrackers as edit } from '../../app/trackers.js'
import { findHandle } from '../context.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'

export const editTrackers = operation({
  summary: 'Remove, replace or add trackers',
  body: requests.trackerEdit,
  result: schemas.trackerList,
  async run(call) {
    const handle = findHandle(call)
    await edit(handle, await call.body())
    return { trackers: handle.torrent.trackers }
  }
})

export const editEveryTorrentsTrackers = operation({
  summary: 'The same in every torrent, but that it adds only to those known to be public',
  body: requests.trackerEdit,
  result: schemas.changedTorrents,
  run: async ({ app, body }) => ({ changed: (await editAllTrackers(app, await body())).map(each => each.infoHash) })
})

export const announce = operation({
  summary: 'Announce to its trackers now, without waiting for their answers',
  run: call => findHandle(call).announce()
})

export const announceAll = operation({
  summary: 'The same for every torrent',
  run({ app }) {
    for (const torrent of app.client.torrents) app.handleOf(torrent).announce()
  }
})
