import { printable } from '../common/printable.js'

export interface PlaylistEntry {
  title: string
  url: string
}

/** It has no subtitles: M3U has no standard for them, and VLC ignores their URLs in a playlist. */
export function* formatM3u(entries: Iterable<PlaylistEntry>): Generator<string> {
  yield '#EXTM3U\n'
  for (const { title, url } of entries) yield `#EXTINF:-1,${printable(title)}\n${url}\n`
}
