import type { ApiFile, Watchable } from '../../src/http/api/types.js'

export function isPlayable({ isVideo, isAudio, length }: ApiFile): boolean {
  return length > 0 && (isVideo || isAudio)
}

/** The files in archives follow the torrent's own, with gaps between their indexes. */
export function fileAt({ files }: Watchable, index: number | undefined): ApiFile | undefined {
  return files.find(file => file.index === index)
}

/** What there is to watch comes first, in the order to watch it in. The rest keep the torrent's order. */
export function listingOrder({ files, viewingOrder }: Watchable): ApiFile[] {
  const byIndex = new Map(files.map(file => [file.index, file]))
  return [...new Set([...viewingOrder.flatMap(index => byIndex.get(index) ?? []), ...files])]
}

/** Without the torrent's own folder, which every file shares. */
export function folderOf({ path }: ApiFile): string {
  return path.split('/').slice(1, -1).join('/')
}
