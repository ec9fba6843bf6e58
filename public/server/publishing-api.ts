import type { Creation, FolderList, HashingList, TorrentDetails } from '../../src/http/api/types.js'
import { getJson, withJson } from './api.js'

export const publishingApi = {
  folder: (path: string, signal: AbortSignal): Promise<FolderList> =>
    getJson(`api/folder?${new URLSearchParams({ path }).toString()}`, { signal }),

  create: (creation: Creation, signal: AbortSignal): Promise<TorrentDetails> =>
    getJson('api/create', { ...withJson('POST', creation), signal }),

  hashing: (signal: AbortSignal): Promise<HashingList> => getJson('api/create', { signal })
}
