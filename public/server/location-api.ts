import { describeKept, type KeptFile } from '../../src/common/kept-files.js'
import type { ApiLocation, BatchResult, UsableFolders, KeptFiles } from '../../src/http/api/types.js'
import { notify } from '../common/notices.js'
import { getJson, sendJson } from './api.js'

/** Those that delete files give any that were kept. */
export const locationApi = {
  folders: (signal: AbortSignal): Promise<UsableFolders> => getJson('api/folders', { signal }),

  get: (infoHash: string, signal: AbortSignal): Promise<ApiLocation> =>
    getJson(`api/torrents/${infoHash}/location`, { signal }),

  set: (infoHash: string, folder: string, move: boolean): Promise<KeptFile[]> =>
    sendJson<KeptFiles>('POST', `api/torrents/${infoHash}/location`, { folder, move }).then(({ kept }) => kept),

  ownFiles: (infoHash: string): Promise<ApiLocation> => sendJson('POST', `api/torrents/${infoHash}/own-files`, {}),

  async remove(infoHash: string, withFiles: boolean): Promise<KeptFile[]> {
    const body = { infoHashes: [infoHash], files: withFiles }
    const { failed, kept } = await sendJson<BatchResult & KeptFiles>('POST', 'api/removals', body)
    if (failed[0]) throw new Error(failed[0].message)
    return kept
  }
}

export function tellOfKept(kept: readonly KeptFile[]): void {
  if (kept.length > 0) notify(describeKept(kept), 'problem')
}
