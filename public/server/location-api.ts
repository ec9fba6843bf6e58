import { describeKept } from '../../src/common/kept-files.js'
import type { ApiLocation, UsableFolders, KeptFiles } from '../../src/http/api/types.js'
import { notify } from '../common/notices.js'
import { getJson, request, sendJson } from './api.js'

/** Those that delete files tell the user of any that were kept. */
export const locationApi = {
  folders: (signal: AbortSignal): Promise<UsableFolders> => getJson('api/folders', { signal }),

  get: (infoHash: string, signal: AbortSignal): Promise<ApiLocation> =>
    getJson(`api/torrents/${infoHash}/location`, { signal }),

  set: (infoHash: string, folder: string, move: boolean): Promise<void> =>
    sendJson<KeptFiles>('POST', `api/torrents/${infoHash}/location`, { folder, move }).then(tellOfKept),

  ownFiles: (infoHash: string): Promise<ApiLocation> => sendJson('POST', `api/torrents/${infoHash}/own-files`, {}),

  async remove(infoHash: string, withFiles: boolean): Promise<void> {
    const response = await request(`api/torrents/${infoHash}?files=${String(withFiles)}`, { method: 'DELETE' })
    if (response.status !== 204) await response.json().then(tellOfKept)
  }
}

function tellOfKept({ kept }: KeptFiles): void {
  if (kept.length > 0) notify(describeKept(kept), 'problem')
}
