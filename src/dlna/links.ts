// A set may choke on a long or escaped URL, so these hold no name. Some guess that of the subtitles from the film's.
import { extname } from 'node:path'
import type { FoundFile } from '../playback/playable.js'
import { isWatchable } from '../media/catalogue.js'
import type { App } from '../app/app.js'

/** `/<hash>/3.mkv` is a film, and `/<hash>/3.srt` and `/<hash>/3.1.srt` are its first two subtitles. */
export const MEDIA_PATH = /^\/(?<infoHash>[\da-f]{40})\/(?<fileIndex>\d+)(?:\.(?<track>\d+))?(?<extension>\.\w+)$/
export const SUBTITLE_EXTENSION = '.srt'

/** A film in RAR volumes may have a name that hides what it is. Most are Matroska, and sets go by the content. */
export function extensionOf(name: string): string {
  return isWatchable({ path: name }) ? extname(name).toLowerCase() : '.mkv'
}

export function filmUrl(root: string, { torrent, file }: FoundFile): string {
  return `${root}${torrent.infoHash}/${file.index}${extensionOf(file.name)}`
}

export function subtitleUrls(root: string, { torrent, file }: FoundFile, app: App): string[] {
  const tracks = app.handleOf(torrent).subtitles.tracksOf(file)
  const stem = `${root}${torrent.infoHash}/${file.index}`
  return tracks.map((_, track) => `${stem}${track === 0 ? '' : `.${track}`}${SUBTITLE_EXTENSION}`)
}
