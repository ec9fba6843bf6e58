import type { ChangedTorrents, TrackerEdit } from '../../src/http/api/types.js'
import { request, sendJson } from './api.js'

export const trackersApi = {
  edit: (infoHash: string, edit: TrackerEdit): Promise<unknown> =>
    sendJson('PATCH', `api/torrents/${infoHash}/trackers`, edit),

  editAll: (edit: TrackerEdit): Promise<ChangedTorrents> => sendJson('PATCH', 'api/trackers', edit),

  announce: (infoHash: string): Promise<Response> => request(`api/torrents/${infoHash}/announce`, { method: 'POST' })
}
