import { formatMagnet } from './magnet.js'
import type { Metainfo } from './metainfo.js'

/** What `playhead info --json` prints. A hash or comment that the torrent lacks is left out. */
export interface TorrentInfo {
  name: string
  infoHash?: string
  infoHashV2?: string
  magnet: string
  /** Of the files, without padding. */
  length: number
  pieceLength: number
  pieceCount: number
  private: boolean
  comment?: string
  trackers: string[]
  webSeeds: string[]
  /** Without padding. `path` is where the file goes under the download folder. */
  files: { index: number; path: string; length: number }[]
}

export function describeTorrent(metainfo: Metainfo): TorrentInfo {
  const { name, infoHash, infoHashV2, pieceLength, comment, files } = metainfo
  return {
    name,
    ...(infoHash === undefined ? {} : { infoHash }),
    ...(infoHashV2 === undefined ? {} : { infoHashV2 }),
    magnet: formatMagnet(metainfo),
    length: files.reduce((sum, file) => sum + file.length, 0),
    pieceLength,
    pieceCount: Math.ceil(metainfo.length / pieceLength),
    private: metainfo.private,
    ...(comment === undefined ? {} : { comment }),
    trackers: [...metainfo.trackers],
    webSeeds: [...metainfo.webSeeds],
    files: files.map(({ index, path, length }) => ({ index, path, length }))
  }
}
