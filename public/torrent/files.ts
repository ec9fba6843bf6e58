import type { ApiFile, TorrentDetails } from '../../src/http/api/types.js'

export function isPlayable({ isVideo, contentType, length }: ApiFile): boolean {
  // A playlist counts as sound by its type.
  return length > 0 && (isVideo || /^audio\/(?!.*(mpegurl|scpls))/.test(contentType))
}

/** What there is to watch comes first, in the order to watch it in. The rest keep the torrent's order. */
export function listingOrder({ files, viewingOrder }: TorrentDetails): ApiFile[] {
  const first = new Set(viewingOrder)
  return [...viewingOrder.flatMap(index => files[index] ?? []), ...files.filter(file => !first.has(file.index))]
}

/** Without the torrent's own folder, which every file shares. */
export function folderOf({ path }: ApiFile): string {
  return path.split('/').slice(1, -1).join('/')
}
